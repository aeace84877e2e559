"""The `direct` method: the whole hourly LP, through PyPSA and linopy."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import highspy
import linopy
import pandas as pd
import pypsa
from linopy.constants import Result

from gridfold._base.errors import GridfoldError
from gridfold._base.isolate import Crashed, within
from gridfold._base.log import logger
from gridfold._config.solve import SolverSettings
from gridfold._lp.bound import prove
from gridfold._lp.fallback import answers
from gridfold._lp.problem import Prices, TwoStageLP
from gridfold._lp.solvers import SIMPLEX_COLUMNS, Outcome
from gridfold._methods.direct.duals import read_prices
from gridfold._methods.direct.own_units import use_own_units
from gridfold._system.extra_rows import ExtraRows
from gridfold._system.load import quiet_pypsa, restore_risk
from gridfold._system.model.build import enforce_carbon_caps
from gridfold._system.model.mended import create_model
from gridfold._system.translate import to_problem
from gridfold._system.translate.tables import Tables
from gridfold._system.translate.units import choose_units

LOGGED_COLUMNS = 150_000
"""From this size on a solve takes minutes, so the solver's own log shows its progress."""

GRACE = 3.0
"""Seconds past the time limit in which an optimum may still be proved and written."""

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
    """What `proof` proves, whatever the cost. None without one."""
    seconds: float
    solver: str = ""
    """What gave the answer, such as "HiGHS's HiPO"."""
    columns: int = 0
    rows: int = 0
    proof: tuple[TwoStageLP, Prices] | None = None
    """The network as `to_problem` gives it, and the prices that prove `lower_bound` for it."""


_Frames = dict[str, tuple[pd.DataFrame, dict[str, pd.DataFrame]]]
"""Each component's static and time-varying data."""


class _Attempt(NamedTuple):
    label: str
    solver: str
    options: dict[str, Any]


class _Answer(NamedTuple):
    condition: str
    result: Result | None = None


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
    return _Answer(condition, Result(solver.status, solver.solution))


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
    runs = {attempt.label: partial(_run, model, attempt) for attempt in attempts}
    try:
        for label, answer in answers(
            runs, None if deadline is None else deadline - time.monotonic()
        ):
            if answer and answer.condition in _OUTCOMES:
                return _OUTCOMES[answer.condition], answer, label
    except TimeoutError:
        return Outcome.TIME_LIMIT, _Answer("time_limit"), ""
    return Outcome.FAILED, _Answer("failed"), ""


def _write_results(network: pypsa.Network, extras: ExtraRows, has_duals: bool) -> None:
    model, limits = network.model, network.components["GlobalConstraint"].static
    network.optimize.assign_solution()
    extras.store_cycling()
    # With scenarios, PyPSA skips the duals of global constraints, or fails on them.
    limits["mu"] = float("nan")
    for name in limits.index.unique("name") if has_duals else ():
        if (constraint := f"GlobalConstraint-{name}") in model.constraints:
            dual = model.constraints[constraint].dual
            own = limits.index[limits.index.get_level_values("name") == name]
            if network.has_scenarios:
                dual = dual.reindex(scenario=own.get_level_values("scenario"))
            limits.loc[own, "mu"] = dual.values
            model.remove_constraints(constraint)
    network.optimize.assign_duals()
    if not network.has_scenarios:
        # PyPSA needs the sub-networks for voltage angles, and those from a file are only names.
        network.determine_network_topology()
    network.optimize.post_processing()


def _with_bound(result: DirectResult, problem: TwoStageLP, prices: Prices | None) -> DirectResult:
    if proof := prices and prove(problem, prices):
        bound = proof.bound * problem.units.money
        return replace(result, lower_bound=bound, proof=(problem, proof.prices))
    reason = "no duals" if prices is None else "duals that prove nothing"
    logger.warning(f"{result.solver} gave {reason}, so there is no lower bound.")
    return result


def _build_and_solve(
    network: pypsa.Network, settings: SolverSettings, threads: int | None, deadline: float | None
) -> tuple[DirectResult, _Frames]:
    """The result, without its seconds, and the tables of the network if it was solved."""
    problem = to_problem(network)
    if problem.first_stage.steps:
        raise GridfoldError(
            "solve.method: `direct` proves no bound for capacities in whole units. Use `adaptive`."
        )
    restore_risk(network)
    model, extras = create_model(network), ExtraRows(network)
    extras.add()
    enforce_carbon_caps(network)
    use_good_units(network)
    use_own_units(model, problem)
    status, answer, label = _solve(model, _attempts(settings, model.nvars, threads), deadline)
    result, frames = DirectResult(status, None, None, 0.0, label, model.nvars, model.ncons), {}
    if answer.result is not None and answer.result.solution is not None:
        model.assign_result(answer.result)
        has_duals = len(answer.result.solution.dual) > 0
        prices = read_prices(network, extras, problem) if has_duals else None
        _write_results(network, extras, has_duals)
        result = _with_bound(replace(result, cost=float(network.objective or 0.0)), problem, prices)
        solved = (source for source in network.components if source.name != "SubNetwork")
        frames = {source.name: (source.static, dict(source.dynamic)) for source in solved}
    del network.model
    return result, frames


def _take_over(network: pypsa.Network, frames: _Frames, cost: float) -> None:
    """Fill in the network as another process has filled in its copy."""
    restore_risk(network)
    for component, (static, dynamic) in frames.items():
        network.components[component].static = static
        network.components[component].dynamic.update(dynamic)
    # PyPSA has no public way to set these, and exports them under these names.
    network._objective, network._objective_constant = cost, 0.0
    network._multi_invest = int(network.has_periods)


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
    deadline = None if time_limit is None else start + time_limit
    seconds = None if deadline is None else deadline + GRACE - time.monotonic()
    with quiet_pypsa():
        try:
            work = partial(_build_and_solve, network, settings, threads, deadline)
            result, frames = within(seconds, work)
        except TimeoutError:
            return DirectResult(Outcome.TIME_LIMIT, None, None, time.monotonic() - start)
        except Crashed as crash:
            logger.warning(f"PyPSA crashed ({crash}).")
            return DirectResult(Outcome.FAILED, None, None, time.monotonic() - start)
        if result.cost is not None:
            _take_over(network, frames, result.cost)
    return replace(result, seconds=time.monotonic() - start)
