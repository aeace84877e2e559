"""`gridfold.optimize` and `gridfold.solve_model`, which stand in for PyPSA's calls."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import pypsa
from pypsa.optimization.optimize import _resolve_include_objective_constant

from gridfold._base.errors import GridfoldError, InfeasibleStudy, UnboundedStudy
from gridfold._base.log import logger
from gridfold._config.solve import SolveSettings
from gridfold._interface.api import network_settings, require_threads
from gridfold._plan.claim import Claim
from gridfold._plan.in_place import fill_in_place, plain_problem
from gridfold._plan.own_model import fill_from_model
from gridfold._plan.result import summary_of, summary_without_plan
from gridfold._system.load import quiet_pypsa
from gridfold._system.model.build import enforce_carbon_caps, model_snapshots
from gridfold._system.pypsa_eur import carbon_faults, left_out, missing_carbon_caps

_MODEL_ARGUMENTS = (
    "committable_big_m",
    "meshed_thresholds",
    "piecewise_options",
    "cycle_basis_method",
)
_CONDITIONS = {"certified": "optimal", "time_limit": "time_limit", "round_limit": "iteration_limit"}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _settings(
    n: object, threads: int | None, unused: dict[str, Any], **given: Any
) -> tuple[SolveSettings, int]:
    if not isinstance(n, pypsa.Network):
        raise GridfoldError(f"n is a {type(n).__name__}. It should be a pypsa.Network.")
    logging.basicConfig(level=logging.INFO)
    if names := [name for name, value in unused.items() if value is not None]:
        logger.warning("gridfold has its own solver, so it does not use: %s.", ", ".join(names))
    return network_settings({"solve": given}).solve, require_threads(
        _cores() if threads is None else threads
    )


def _solve(
    n: pypsa.Network, fill: Callable[[], Claim], settings: SolveSettings, notes: list[str]
) -> tuple[str, str]:
    try:
        claim = fill()
    except (InfeasibleStudy, UnboundedStudy) as error:
        logger.warning("%s", error)
        condition = "infeasible" if isinstance(error, InfeasibleStudy) else "unbounded"
        summary, status = summary_without_plan(condition, str(error), settings), "warning"
    else:
        summary = summary_of(
            n, replace(claim, notes=tuple(dict.fromkeys([*claim.notes, *notes]))), settings
        )
        has_plan = summary["cost"] is not None
        status = "ok" if has_plan else "warning"
        condition = _CONDITIONS.get(summary["status"], "suboptimal" if has_plan else "unknown")
    n.meta = {**n.meta, "gridfold": summary}
    if n._model is not None:
        n.model.status, n.model.termination_condition = status, condition
    return status, condition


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
    the model are passed on, and options for a solver are noted and not used. With none of them
    but the periods and the constant, no `n.model` is built. `assign_all_duals=True` builds one.

    Parameters
    ----------
    gap, time_limit, resolution, stop_at_gap
        As in the `solve` section of a study.
    threads
        How many cores to use. By default, all.

    Returns
    -------
    tuple[str, str]
        PyPSA's status and condition. The status is "ok" if `n` holds a checked plan, and the
        condition is "optimal" if that is certified. ``n.meta["gridfold"]`` has the summary.

    Raises
    ------
    GridfoldError
        If the model is not linear, or has no structure in time.
    """
    if isinstance(snapshots, float):
        gap, snapshots = snapshots, None
    shaping = {name: others.pop(name) for name in _MODEL_ARGUMENTS if name in others}
    settings, threads = _settings(
        n,
        threads,
        others,
        gap=gap,
        time_limit=time_limit,
        resolution=resolution,
        stop_at_gap=stop_at_gap,
    )
    n._multi_invest, n._linearized_uc = int(multi_investment_periods), linearized_unit_commitment
    is_plain = not (extra_functionality or assign_all_duals or shaping or transmission_losses)
    is_whole = snapshots is None and bool(multi_investment_periods) == n.has_periods
    if is_plain and is_whole:
        with quiet_pypsa():
            if problem := plain_problem(
                n, _resolve_include_objective_constant(include_objective_constant)
            ):
                n._model = None
                return _solve(
                    n, partial(fill_in_place, n, problem, settings, threads), settings, []
                )
    n.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])
    n.optimize.create_model(
        snapshots,
        multi_investment_periods,
        transmission_losses,
        linearized_unit_commitment,
        consistency_check=False,
        include_objective_constant=include_objective_constant,
        **shaping,
        **(pypsa.options.params.optimize.model_kwargs if model_kwargs is None else model_kwargs),
    )
    if extra_functionality:
        extra_functionality(n, model_snapshots(n)[1])
    enforce_carbon_caps(n)
    notes = left_out(n, bool(transmission_losses), extra_functionality is not None)
    return _solve(
        n, partial(fill_from_model, n, settings, threads, assign_all_duals), settings, notes
    )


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
    settings, threads = _settings(
        n,
        threads,
        others,
        gap=gap,
        time_limit=time_limit,
        resolution=resolution,
        stop_at_gap=stop_at_gap,
    )
    if n._model is None:
        raise GridfoldError("The network has no model. Call n.optimize.create_model() first.")
    if extra_functionality:
        extra_functionality(n, model_snapshots(n)[1])
    caps = [] if any(carbon_faults(n)) else missing_carbon_caps(n, model_snapshots(n)[0])
    notes = [
        f"The model lacks the GlobalConstraint {cap.name!r}, whose type PyPSA passes over. "
        "Add it as PyPSA-Eur does, or call gridfold.optimize, which adds it."
        for cap in caps
    ]
    return _solve(
        n, partial(fill_from_model, n, settings, threads, assign_all_duals), settings, notes
    )
