"""Solve a sparse LP with PIQP or HiGHS, each a fallback for the other."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from typing import Any

import highspy
import numpy as np
from highspy._core import _Highs
from numpy.typing import NDArray

from gridfold._base.isolate import Crashed, isolated
from gridfold._lp.fallback import answers
from gridfold._lp.interior import run_piqp
from gridfold._lp.linear import LinearProgram
from gridfold._lp.problem import Floats

SIMPLEX_COLUMNS = 1000
"""Up to this size simplex is as quick as an interior point method, and exact."""


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "out of time"
    FAILED = "failed"


@dataclass(frozen=True)
class Basis:
    """HiGHS's status of each column and row: 0 at the lower bound, 1 basic, 2 at the upper."""

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


@dataclass(frozen=True)
class Answer:
    outcome: Outcome
    values: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    """What one more unit on each row's bounds costs."""
    iterations: int = 0
    basis: Basis | None = None


_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], dtype=object)
_EXACT_PRICES: dict[str, Any] = {"dual_feasibility_tolerance": 1e-10}
"""A capacity's reduced cost adds up the errors of all its hours, and the bound pays for them."""
_OUTCOMES = {
    highspy.HighsModelStatus.kOptimal: Outcome.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Outcome.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Outcome.UNBOUNDED,
}


def _highs_with(lp: LinearProgram, options: dict[str, Any], starts_workers: bool = False) -> _Highs:
    highs = _Highs()  # `highspy.Highs` prints a banner before it can be silenced
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    if starts_workers:
        highs.run()  # Crossover crashes unless a run, here of no LP, has started the workers.
    rows, columns = lp.matrix.shape
    highs.passModel(
        *(columns, rows, lp.matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
        *(lp.matrix.indptr, lp.matrix.indices, lp.matrix.data, np.zeros(columns, np.int32)),
    )
    return highs


def _run_highs(
    lp: LinearProgram, basis: Basis | Floats | None = None, **options: str | float
) -> Answer:
    highs = _highs_with(lp, options, isinstance(basis, np.ndarray))
    rows, columns = lp.matrix.shape
    if isinstance(basis, np.ndarray):
        point = highspy.HighsSolution()
        point.col_value, point.row_value, point.value_valid = basis, lp.matrix @ basis, True
        highs.crossover(point)
    elif basis is not None and (len(basis.rows), len(basis.columns)) == (rows, columns):
        start = highspy.HighsBasis()
        start.col_status = _STATUSES[basis.columns].tolist()
        start.row_status = _STATUSES[basis.rows].tolist()
        # HiGHS completes an "alien" basis that has too few or too many basic variables.
        start.alien = int((basis.columns == 1).sum() + (basis.rows == 1).sum()) != rows
        highs.setBasis(start)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses another number of threads than an earlier solve in this thread had.
        highs.setOptionValue("threads", 0)
        highs.run()
    outcome = _OUTCOMES.get(highs.getModelStatus(), Outcome.FAILED)
    if outcome is not Outcome.OPTIMAL:
        return Answer(outcome)
    solution, info = highs.getSolution(), highs.getInfo()
    values = np.array(solution.col_value)
    answer = Answer(outcome, values, np.array(solution.row_dual), info.simplex_iteration_count)
    if options["solver"] != "simplex" or not lp.matrix.nnz:
        return answer
    # Reading the statuses one by one would take longer than a warm solve.
    activity = lp.matrix @ values
    column_status = (2 * (lp.upper - values < values - lp.lower)).astype(np.int8)
    row_status = (2 * (lp.row_upper - activity < activity - lp.row_lower)).astype(np.int8)
    basic = highs.getBasicVariables()[1]  # type: ignore[attr-defined]
    column_status[basic[basic >= 0]] = 1
    row_status[-1 - basic[basic < 0]] = 1
    return replace(answer, basis=Basis(column_status, row_status))


def simplex(lp: LinearProgram, basis: Basis | None = None, primal: bool = False) -> Answer:
    """Solve with HiGHS's simplex, from `basis` if it fits. A failure is tried again another way.

    `primal` is the quicker way where little but the costs has changed since `basis`.
    """
    run = partial(_run_highs, lp, basis, solver="simplex", presolve="off")
    # After a large change, primal simplex can stall for minutes.
    if primal and (answer := run(simplex_strategy=4, simplex_iteration_limit=1000)).basis:
        return answer
    # A sound solve takes fewer steps than this. One that stalls would never end.
    steps = 5000 + sum(lp.matrix.shape)
    answer = run(simplex_dual_edge_weight_strategy=1, simplex_iteration_limit=steps)
    if answer.outcome is Outcome.FAILED:
        answer = _run_highs(lp, solver="simplex", simplex_iteration_limit=steps)
    if answer.outcome is Outcome.FAILED:
        answer = _run_highs(lp, solver="ipx")
    return answer


def vertex(lp: LinearProgram, seconds: float | None = None) -> Answer:
    """Solve with presolve and simplex, which is quick where most variables are fixed."""
    steps = 5000 + sum(lp.matrix.shape)
    limits = {
        "simplex_iteration_limit": steps,
        "time_limit": np.inf if seconds is None else max(seconds, 0.0),
    }
    return _run_highs(lp, None, solver="simplex", **limits, **_EXACT_PRICES)


def conflicting_rows(lp: LinearProgram, seconds: float) -> NDArray[np.int_] | None:
    """Return the rows of an irreducible infeasible subsystem, or None if none is found in time."""

    def find() -> NDArray[np.int_] | None:
        ways = highspy.IisStrategy
        strategy = int(ways.kIisStrategyFromLp) | int(ways.kIisStrategyIrreducible)
        _, found = _highs_with(lp, {"iis_strategy": strategy}).getIis()  # type: ignore[misc, call-arg]
        return np.array(found.row_index_, int) if found.valid_ else None

    try:
        return isolated(find, seconds)
    except (TimeoutError, Crashed):
        return None


def _run_piqp(lp: LinearProgram, tolerance: float) -> Answer:
    # PIQP's word that an LP is infeasible or unbounded is a guess, so it counts as a failure.
    found = run_piqp(lp, tolerance)
    return Answer(Outcome.OPTIMAL, *found) if found else Answer(Outcome.FAILED)


def _attempts(lp: LinearProgram, tolerance: float) -> dict[str, Callable[[], Answer]]:
    attempts: dict[str, Callable[[], Answer]] = {
        "PIQP": partial(_run_piqp, lp, tolerance),
        "HiGHS's HiPO": partial(_run_highs, lp, solver="hipo", **_EXACT_PRICES),
        "HiGHS's IPX": partial(_run_highs, lp, solver="ipx", **_EXACT_PRICES),
        "HiGHS's simplex": partial(simplex, lp),
    }
    if len(lp.cost) <= SIMPLEX_COLUMNS:
        return {"HiGHS's simplex": attempts.pop("HiGHS's simplex"), **attempts}
    return attempts


def _proven(lp: LinearProgram, answer: Answer, tolerance: float) -> bool:
    """Whether an answer that calls itself optimal has a dual objective to match."""
    size = abs(lp.constant) + float(np.abs(lp.cost * answer.values).sum())
    gap = lp.constant + lp.cost @ answer.values - lp.dual_objective(answer.duals, answer.values)
    return bool(abs(gap) <= 100 * tolerance * size + 1e-7)


def warm_simplex(lp: LinearProgram, start: Basis | Floats, seconds: float | None = None) -> Answer:
    """Solve with primal simplex, from a basis or from a vertex near the feasible values `start`.

    It fails unless it ends at a proven optimum. From a basis it can stall, so it gives up after
    about as long as an interior point method takes.
    """
    steps = 3000 + len(lp.cost) // (25 if isinstance(start, Basis) else 4)
    options: dict[str, str | float] = {
        "presolve": "off",
        "simplex_strategy": 4,
        "simplex_iteration_limit": steps,
    }
    # Near the optimum, perturbed bounds only add steps: twice as many on a year.
    options["primal_simplex_bound_perturbation_multiplier"] = 0.0
    try:
        answer = isolated(lambda: _run_highs(lp, start, solver="simplex", **options), seconds)
    except TimeoutError:
        return Answer(Outcome.TIME_LIMIT)
    except Crashed:
        return Answer(Outcome.FAILED)
    proven = answer.outcome is Outcome.OPTIMAL and _proven(lp, answer, 1e-8)
    return answer if proven else Answer(Outcome.FAILED)


def solve(
    lp: LinearProgram,
    tolerance: float = 1e-8,
    seconds: float | None = None,
    explain: Callable[[], None] | None = None,
) -> Answer:
    """Solve to a relative duality gap of `tolerance`, with one solver after another if need be.

    After the first failure, `explain` is called. It may raise the reason why the LP has no
    optimum, which can be much quicker than the next solver.
    """
    # Interior point methods need room in every column and a coefficient in every row.
    columns = np.flatnonzero(lp.lower != lp.upper)
    filled = lp.matrix[:, columns].getnnz(axis=1) > 0
    rows = np.flatnonzero(filled & (np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)))
    settled = lp.restricted(columns, np.flatnonzero(~filled))
    if (lp.lower > lp.upper + 1e-9).any() or (
        (settled.row_lower > 1e-7).any() or (settled.row_upper < -1e-7).any()
    ):
        return Answer(Outcome.INFEASIBLE)
    values, duals = lp.lower.copy(), np.zeros(len(filled))
    if not len(columns):
        return Answer(Outcome.OPTIMAL, values, duals)

    inner = lp.restricted(columns, rows)
    try:
        for _, answer in answers(_attempts(inner, tolerance), seconds):
            if answer and answer.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
                return answer
            if answer and answer.outcome is Outcome.OPTIMAL and _proven(inner, answer, tolerance):
                values[columns], duals[rows] = answer.values, answer.duals
                return Answer(Outcome.OPTIMAL, values, duals, answer.iterations)
            if explain:
                explain()
            explain = None
    except TimeoutError:
        return Answer(Outcome.TIME_LIMIT)
    return Answer(Outcome.FAILED)
