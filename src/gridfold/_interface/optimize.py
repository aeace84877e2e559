"""`gridfold.optimize` and `gridfold.solve_model`, which stand in for PyPSA's calls."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Literal

import pandas as pd
import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from gridfold._base.errors import GridfoldError, InfeasibleStudy, UnboundedStudy
from gridfold._base.log import logger, redirected
from gridfold._config.solve import SolveSettings
from gridfold._interface.solver_options import DEFAULTS, Options, arguments_of, read_options
from gridfold._lp.blas import one_blas_thread
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._plan.claim import Claim
from gridfold._plan.conflict import offer_conflict
from gridfold._plan.in_place import fill_in_place, plain_problem
from gridfold._plan.own_model import solve_own_model
from gridfold._plan.result import summary_of, summary_without_plan
from gridfold._system.model.assign import assign
from gridfold._system.model.build import (
    build_as_pypsa,
    enforce_carbon_caps,
    model_snapshots,
    timeline_of,
)
from gridfold._system.pypsa_eur import carbon_faults, left_out, missing_carbon_caps

_FOR_THE_SOLVER = {
    "solver_name",
    "solver_options",
    "log_to_console",
    "compute_infeasibilities",
    "assign_all_duals",
}
_CONDITIONS = {"certified": "optimal", "time_limit": "time_limit", "round_limit": "iteration_limit"}

Outcome = tuple[str, str]
"""PyPSA's status and condition."""


@contextmanager
def _call(name: str, n: object, own: dict[str, Any], others: dict[str, Any]) -> Iterator[Options]:
    if not isinstance(n, pypsa.Network):
        raise GridfoldError(f"n is a {type(n).__name__}. It should be a pypsa.Network.")
    # As in PyPSA. It does nothing where the caller has set logging up.
    logging.basicConfig(level=logging.INFO)
    options = read_options(name, own, others)
    with redirected(options.log_file, options.log_to_console), one_blas_thread():
        yield options


def _for_the_model(arguments: dict[str, Any]) -> dict[str, Any]:
    """Take out those of PyPSA's arguments that shape the model."""
    names = set(arguments_of(OptimizationAccessor.__call__)) - _FOR_THE_SOLVER
    return {name: arguments.pop(name) for name in names & arguments.keys()}


def _concluded(n: pypsa.Network, solve: Callable[[], Claim], settings: SolveSettings) -> Outcome:
    """Solve, and give the network the summary."""
    try:
        summary = summary_of(n, solve(), settings)
    except (InfeasibleStudy, UnboundedStudy) as error:
        logger.warning("%s", error)
        condition = "infeasible" if isinstance(error, InfeasibleStudy) else "unbounded"
        summary, outcome = (
            summary_without_plan(condition, str(error), settings),
            ("warning", condition),
        )
    else:
        status, otherwise = (
            ("warning", "unknown") if summary["cost"] is None else ("ok", "suboptimal")
        )
        outcome = status, _CONDITIONS.get(summary["status"], otherwise)
    n.meta = {**n.meta, "gridfold": summary}
    return outcome


def _mark_model(n: pypsa.Network, outcome: Outcome, log_conflict: bool) -> None:
    """Leave the model as linopy's own solve does before it has a solution."""
    n.model.solver = None
    n.model.reset_solution()
    n.model.status, n.model.termination_condition = outcome
    if outcome[1] == "infeasible":
        offer_conflict(n.model, timeline_of(n))
        if log_conflict:
            logger.info("%s", n.model.format_infeasibilities())


def _solve_model(
    n: pypsa.Network, options: Options, notes: list[str], assign_all_duals: bool, log_conflict: bool
) -> Outcome:
    found: list[tuple[Claim, Floats | None]] = []

    def solve() -> Claim:
        found.append(solve_own_model(n, options.settings, options.threads))
        return replace(found[0][0], notes=(*found[0][0].notes, *notes))

    status, condition = outcome = _concluded(n, solve, options.settings)
    _mark_model(n, outcome, log_conflict)
    if status == "ok":
        ((claim, duals),), cost = found, n.meta["gridfold"]["cost"]
        assert claim.model is not None
        assign(n, claim.model.values, duals, cost, condition, assign_all_duals)
    return outcome


def _lacking_caps(n: pypsa.Network) -> list[str]:
    caps = [] if any(carbon_faults(n)) else missing_carbon_caps(n, model_snapshots(n)[0])
    return [
        f"The model lacks the GlobalConstraint {cap.name!r}, whose type PyPSA passes over. "
        "Add it as PyPSA-Eur does, or call gridfold.optimize, which adds it."
        for cap in caps
    ]


def _without_model(n: pypsa.Network, shaping: dict[str, Any]) -> TwoStageLP | None:
    """Return the network's LP, if it can be solved with no linopy model.

    PyPSA still builds one for the first snapshot of each period. That gives its warnings, its
    constant in the objective, and all else that building a model leaves in a network.
    """
    plain = {
        "multi_investment_periods",
        "linearized_unit_commitment",
        "include_objective_constant",
        "model_kwargs",
    }
    is_shaped = shaping["snapshots"] is not None or any(
        shaping[name] for name in shaping.keys() - plain - {"snapshots"}
    )
    if is_shaped or bool(shaping["multi_investment_periods"]) != n.has_periods:
        return None
    if (problem := plain_problem(n)) is None:
        return None
    periods = n.snapshots.get_level_values(0) if n.has_periods else pd.Index([0] * len(n.snapshots))
    # Whatever fails here either fails for the whole model too, or has no meaning for it.
    with suppress(Exception):
        build_as_pypsa(n, **shaping | {"snapshots": n.snapshots[~periods.duplicated()]})
        n._model = None
        return problem
    return None


def optimize(
    n: pypsa.Network,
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
    own = dict(zip(DEFAULTS, (gap, time_limit, resolution, threads, stop_at_gap), strict=True))
    log_conflict = others.pop("compute_infeasibilities", False)
    with _call("optimize", n, own, others) as options:
        if not assign_all_duals and (problem := _without_model(n, shaping)):
            settings = options.settings
            outcome = _concluded(
                n, lambda: fill_in_place(n, problem, settings, options.threads), settings
            )
            if outcome[0] != "ok":
                # A script may go on to ask the model what is wrong with it.
                build_as_pypsa(n, **shaping)
                enforce_carbon_caps(n)
                _mark_model(n, outcome, log_conflict)
            return outcome
        build_as_pypsa(n, **shaping)
        enforce_carbon_caps(n)
        notes = left_out(n, bool(transmission_losses), extra_functionality is not None)
        return _solve_model(n, options, notes, assign_all_duals, log_conflict)


def optimize_by_name(n: pypsa.Network, **arguments: Any) -> Outcome:
    """Solve exactly the model that ``n.optimize(...)`` would hand to any other solver."""
    shaping = _for_the_model(arguments)
    flags = [arguments.pop(name, False) for name in ("assign_all_duals", "compute_infeasibilities")]
    with _call("optimize", n, {}, arguments) as options:
        build_as_pypsa(n, **shaping)
        return _solve_model(n, options, _lacking_caps(n), *flags)


def solve_model(
    n: pypsa.Network,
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

    The arguments and the result are those of `optimize`.
    """
    if isinstance(extra_functionality, float):
        gap, extra_functionality = extra_functionality, None
    own = dict(zip(DEFAULTS, (gap, time_limit, resolution, threads, stop_at_gap), strict=True))
    log_conflict = others.pop("compute_infeasibilities", False)
    with _call("solve_model", n, own, others) as options:
        if n._model is None:
            raise GridfoldError("The network has no model. Call n.optimize.create_model() first.")
        if extra_functionality:
            extra_functionality(n, model_snapshots(n)[1])
        return _solve_model(n, options, _lacking_caps(n), assign_all_duals, log_conflict)
