"""`gridfold.optimize` and `gridfold.solve_model`, which stand in for PyPSA's calls."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from gridfold._base.errors import GridfoldError
from gridfold._interface.drop_in import Outcome, call
from gridfold._interface.solver_options import DEFAULTS, arguments_of
from gridfold._system.model.build import build_as_pypsa, enforce_carbon_caps, model_snapshots
from gridfold._system.pypsa_eur import carbon_faults, left_out, missing_carbon_caps

_FOR_THE_SOLVER = {
    "solver_name",
    "solver_options",
    "log_to_console",
    "compute_infeasibilities",
    "assign_all_duals",
}


def _for_the_model(arguments: dict[str, Any]) -> dict[str, Any]:
    """Take out those of PyPSA's arguments that shape the model."""
    names = set(arguments_of(OptimizationAccessor.__call__)) - _FOR_THE_SOLVER
    return {name: arguments.pop(name) for name in names & arguments.keys()}


def _lacking_caps(n: pypsa.Network) -> list[str]:
    caps = [] if any(carbon_faults(n)) else missing_carbon_caps(n, model_snapshots(n)[0])
    return [
        f"The model lacks the GlobalConstraint {cap.name!r}, whose type PyPSA passes over. "
        "Add it as PyPSA-Eur does, or call gridfold.optimize, which adds it."
        for cap in caps
    ]


def optimize(
    n: pypsa.Network | Mapping[Any, pypsa.Network],
    snapshots: Sequence | None = None,
    multi_investment_periods: bool = False,
    transmission_losses: bool | int | dict = False,
    linearized_unit_commitment: bool = False,
    model_kwargs: dict | None = None,
    extra_functionality: Callable | None = None,
    assign_all_duals: bool = False,
    *,
    include_objective_constant: bool | None = None,
    gap: float = 0.001,
    time_limit: float | None = None,
    resolution: Literal["auto", "hours", "groups"] = "auto",
    threads: int | None = None,
    stop_at_gap: bool = False,
    **others: Any,
) -> tuple[str, str]:
    """Do what ``n.optimize(...)`` does, with a plan that is checked and a gap that is proven.

    The arguments up to `include_objective_constant` are PyPSA's. Its other arguments that shape
    the model are passed on, and options for another solver are noted and not used. With none of
    them but the periods and the constant, a solved network has no `n.model`, which saves time.
    `assign_all_duals=True` builds one.

    Parameters
    ----------
    n
        A network, or a mapping from weather years to networks with the same assets. The years get
        the same capacities, and each its own dispatch, prices and objective. They are equally
        likely, unless `weights` gives a number for each. ``risk={"alpha": 0.9, "omega": 0.5}``
        weighs the dearest years more, as PyPSA's risk preference does.
    gap, time_limit, resolution, stop_at_gap
        As in the `solve` section of a study.
    threads
        How many cores to use. By default, those of `OMP_NUM_THREADS`, or else all.

    Returns
    -------
    tuple[str, str]
        PyPSA's status and condition. The status is "ok" if `n` holds a checked plan, and the
        condition is "optimal" if that is certified. ``n.meta["gridfold"]`` has the summary.

    Raises
    ------
    GridfoldError
        If the model is not linear or has no structure in time, or an argument is unknown.
    """
    if isinstance(snapshots, float):
        gap, snapshots = snapshots, None
    shaping: dict[str, Any] = _for_the_model(others) | {
        "snapshots": snapshots,
        "multi_investment_periods": multi_investment_periods,
        "transmission_losses": transmission_losses,
        "linearized_unit_commitment": linearized_unit_commitment,
        "model_kwargs": model_kwargs,
        "extra_functionality": extra_functionality,
        "include_objective_constant": include_objective_constant,
    }

    def build(network: pypsa.Network) -> None:
        build_as_pypsa(network, **shaping)
        enforce_carbon_caps(network)

    own = dict(zip(DEFAULTS, (gap, time_limit, resolution, threads, stop_at_gap), strict=True))
    with call("optimize", n, own, others | {"assign_all_duals": assign_all_duals}) as this:
        notes = left_out(this.first, bool(transmission_losses), extra_functionality is not None)
        if outcome := this.solve_without_models(shaping, notes, build):
            return outcome
        for network in this.networks.values():
            build(network)
        return this.solve_models(notes)


def optimize_by_name(n: pypsa.Network, **arguments: Any) -> Outcome:
    """Solve exactly the model that ``n.optimize(...)`` would hand to any other solver."""
    shaping = _for_the_model(arguments)
    with call("optimize", n, {}, arguments) as this:
        build_as_pypsa(n, **shaping)
        return this.solve_models(_lacking_caps(n))


def solve_model(
    n: pypsa.Network | Mapping[Any, pypsa.Network],
    extra_functionality: Callable | None = None,
    *,
    assign_all_duals: bool = False,
    gap: float = 0.001,
    time_limit: float | None = None,
    resolution: Literal["auto", "hours", "groups"] = "auto",
    threads: int | None = None,
    stop_at_gap: bool = False,
    **others: Any,
) -> tuple[str, str]:
    """Do what ``n.optimize.solve_model(...)`` does, for `n.model` exactly as it is.

    The arguments and the result are those of `optimize`. The models of weather years share each
    variable that has no snapshot.
    """
    if isinstance(extra_functionality, float):
        gap, extra_functionality = extra_functionality, None
    own = dict(zip(DEFAULTS, (gap, time_limit, resolution, threads, stop_at_gap), strict=True))
    with call("solve_model", n, own, others | {"assign_all_duals": assign_all_duals}) as this:
        for name, network in this.networks.items():
            if network._model is None:
                which = f"The network of {name}" if name else "The network"
                raise GridfoldError(f"{which} has no model. Call n.optimize.create_model() first.")
        for network in this.networks.values() if extra_functionality else ():
            extra_functionality(network, model_snapshots(network)[1])  # type: ignore[misc]
        return this.solve_models(_lacking_caps(this.first))
