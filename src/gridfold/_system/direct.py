"""The `direct` method: the whole hourly LP, through PyPSA and linopy."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import highspy
import linopy
import numpy as np
import pypsa
from linopy.constants import Result

from gridfold._config.solve import SolverSettings
from gridfold._errors import GridfoldError
from gridfold._isolate import Crashed, isolated
from gridfold._lp.linear import LinearProgram
from gridfold._lp.solvers import SIMPLEX_COLUMNS, Outcome
from gridfold._system.extra_rows import ExtraRows
from gridfold._system.load import quiet_pypsa, restore_risk
from gridfold._system.translate import screen
from gridfold._system.translate.tables import Tables
from gridfold._system.translate.units import choose_units

LOGGED_COLUMNS = 150_000
"""From this size on a solve takes minutes, so the solver's own log shows its progress."""

HIGHS_ALGORITHMS: dict[str, dict[str, Any]] = {
    "HiPO": {"solver": "hipo", "run_crossover": "choose"},
    "IPX": {"solver": "ipx", "run_crossover": "choose"},
    "simplex": {"solver": "simplex"},
}
"""The quickest on large LPs first."""

_THREADS_OPTION = {"highs": "threads", "gurobi": "Threads", "cplex": "threads", "copt": "Threads"}
_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "time_limit": Outcome.TIME_LIMIT,
}


@dataclass(frozen=True)
class DirectResult:
    """How the solve ended. The cost and the bound, in EUR, are None unless it is optimal."""

    status: Outcome
    cost: float | None
    lower_bound: float | None
    seconds: float
    solver: str = ""
    """What gave the answer, such as "HiGHS's HiPO"."""
    columns: int = 0
    rows: int = 0


class _Attempt(NamedTuple):
    label: str
    solver: str
    options: dict[str, Any]


class _Answer(NamedTuple):
    condition: str
    result: Result | None = None
    dual_objective: float | None = None
    """In the solver's units. None from a solver that gives no duals."""


def require_solver(settings: SolverSettings) -> None:
    """Refuse a solver that is not installed, and an option that HiGHS would pass over."""
    with _native_output(shown=False):
        installed = list(linopy.available_solvers)
    if settings.name not in installed:
        raise GridfoldError(
            f"solve.solver.name: {settings.name!r} is not installed, or linopy does not know it. "
            f"Install its Python package, or choose from: {', '.join(installed)}."
        )
    if settings.name == "highs" and settings.options:
        highs = highspy.Highs()
        for option, value in settings.options.items():
            highs.setOptionValue("output_flag", False)
            if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
                raise GridfoldError(
                    f"solve.solver.options.{option}: HiGHS has no such option, or it cannot be "
                    f"{value!r}. See https://ergo-code.github.io/HiGHS/stable/options/definitions/."
                )


def _attempts(settings: SolverSettings, columns: int, threads: int | None) -> list[_Attempt]:
    """The user's choice, then HiGHS's algorithms without the user's options."""

    def attempt(label: str, solver: str, options: dict[str, Any]) -> _Attempt:
        defaults: dict[str, Any] = {}
        if solver == "highs":
            defaults["output_flag"] = columns >= LOGGED_COLUMNS
        if threads and solver in _THREADS_OPTION:
            defaults[_THREADS_OPTION[solver]] = threads
        return _Attempt(label, solver, defaults | options)

    names = list(HIGHS_ALGORITHMS)
    if columns <= SIMPLEX_COLUMNS:
        names.sort(key=lambda name: name != "simplex")
    fallbacks = [attempt(f"HiGHS's {name}", "highs", HIGHS_ALGORITHMS[name]) for name in names]
    if settings.name != "highs":
        return [attempt(settings.name, settings.name, settings.options), *fallbacks]
    if settings.options:
        options = fallbacks[0].options | settings.options
        return [attempt("HiGHS with the given options", "highs", options), *fallbacks]
    return fallbacks


def _dual_objective(model: linopy.Model, solution: linopy.constants.Solution) -> float | None:
    if not len(solution.dual):
        return None
    arrays = model.matrices
    lp = LinearProgram(
        cost=arrays.c,
        lower=arrays.lb,
        upper=arrays.ub,
        matrix=arrays.A,
        row_lower=np.where(arrays.sense != "<", arrays.b, -np.inf),
        row_upper=np.where(arrays.sense != ">", arrays.b, np.inf),
    )
    duals = np.nan_to_num(solution.dual[arrays.clabels])
    return lp.dual_objective(duals, np.nan_to_num(solution.primal[arrays.vlabels]))


@contextmanager
def _native_output(shown: bool) -> Iterator[None]:
    """HiGHS prints its banner before linopy has passed it the option to be quiet."""
    kept = os.dup(1)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(kept if shown else nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _run(model: linopy.Model, attempt: _Attempt) -> _Answer:
    io_api = "direct" if attempt.solver in ("highs", "gurobi") else None
    with _native_output(shown=attempt.options.get("output_flag", True)):
        _, condition = model.solve(attempt.solver, io_api, progress=False, **attempt.options)
    # linopy's status "ok" also covers limits that were hit, and "unknown".
    if condition != "optimal":
        return _Answer(condition)
    solver: Any = model.solver
    result = Result(solver.status, solver.solution)
    return _Answer(condition, result, _dual_objective(model, solver.solution))


def _create_model(network: pypsa.Network) -> linopy.Model | None:
    """PyPSA's LP, or None if a bus has demand that nothing could ever supply."""
    try:
        network.optimize.create_model(
            multi_investment_periods=network.has_periods, include_objective_constant=False
        )
    except ValueError as error:
        if "Empty LHS with non-zero RHS" in str(error):
            return None
        if "Objective function could not be created" not in str(error):
            raise
        # Nothing has a cost in PyPSA's own terms. The objective is the last thing that it adds.
        _add_free_objective(network)
    return network.model


def _add_free_objective(network: pypsa.Network) -> None:
    model = network.model
    objective = 1 * model.add_variables(0, 0, name="nothing")
    if risk := network.risk_preference:
        threshold = model["CVaR-theta"]
        objective += risk["omega"] * threshold
        for scenario, weight in network.scenario_weightings["weight"].items():
            excess = model["CVaR-a"].sel(scenario=scenario, drop=True)
            model.add_constraints(excess + threshold, ">=", 0, name=f"CVaR-excess-{scenario}")
            objective += risk["omega"] * weight / (1 - risk["alpha"]) * excess
    model.add_objective(objective)


def use_good_units(network: pypsa.Network) -> None:
    """Hand the solver the LP in the units of the fast method, such as GW and million EUR."""
    units, model = choose_units(Tables(network)), network.model
    parts: tuple[Any, ...] = (model.variables, model.constraints)
    for items in parts:
        for name, item in items.items():
            item.scaling = 1 / (units.money if name.startswith("CVaR") else units.energy)
    model.objective.scaling = 1 / units.money


def _solve(
    model: linopy.Model, attempts: list[_Attempt], deadline: float | None
) -> tuple[Outcome, _Answer, str]:
    for attempt in attempts:
        seconds = None if deadline is None else deadline - time.monotonic()
        try:
            answer = isolated(partial(_run, model, attempt), seconds)
        except TimeoutError:
            return Outcome.TIME_LIMIT, _Answer("time_limit"), attempt.label
        except Crashed as crash:
            reason = f"crashed ({crash})"
        else:
            if answer.condition in _OUTCOMES:
                return _OUTCOMES[answer.condition], answer, attempt.label
            reason = f"found no optimum ({answer.condition})"
        then = "" if attempt is attempts[-1] else " Trying the next solver."
        print(f"{attempt.label} {reason}.{then}", file=sys.stderr, flush=True)
    return Outcome.FAILED, _Answer("failed"), ""


def solve_direct(
    network: pypsa.Network,
    solver: SolverSettings | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
) -> DirectResult:
    """Solve the hourly LP. If it ends optimal, the network gains capacities, dispatch and prices.

    `time_limit` is in seconds, for building the LP and all attempts together.
    """
    start = time.monotonic()
    settings = solver or SolverSettings()
    require_solver(settings)
    screen(network)
    restore_risk(network)
    with quiet_pypsa():
        model = _create_model(network)
        if model is None:
            return DirectResult(Outcome.INFEASIBLE, None, None, time.monotonic() - start)
        extras = ExtraRows(network)
        extras.add()
        use_good_units(network)
        columns, rows = model.nvars, model.ncons
        deadline = None if time_limit is None else start + time_limit
        status, answer, label = _solve(model, _attempts(settings, columns, threads), deadline)
        cost = bound = None
        if answer.result is not None:
            model.assign_result(answer.result)
            network.optimize.assign_solution()
            network.optimize.assign_duals()
            network.optimize.post_processing()
            extras.store_cycling()
            cost = bound = float(network.objective or 0.0)
            if answer.dual_objective is not None:
                bound = min(cost, answer.dual_objective / model.objective.scaling)
        del network.model
    return DirectResult(status, cost, bound, time.monotonic() - start, label, columns, rows)
