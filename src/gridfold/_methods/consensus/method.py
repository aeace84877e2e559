"""The `consensus` method: segments that share the cost of what they all build. It has no bound."""

import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridfold._base.log import logger
from gridfold._lp.candidate import Candidate
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import Floats, RowKind, TwoStageLP
from gridfold._methods.consensus.curves import SCHEDULE
from gridfold._methods.consensus.subproblems import ConsensusSubproblems, SegmentOptima
from gridfold._methods.rounds.state import RoundResult, Status
from gridfold._methods.rounds.task import Task
from gridfold._methods.segments.coarse_lp import (
    first_coarse_lp,
    joined,
    nearest_allowed,
    refuse_risk,
)


@dataclass(frozen=True)
class ConsensusMemory:
    coarse_lp: Candidate
    stage: int
    """The number of years that are planned. All count as one if they are planned together."""
    standing: Floats
    """The first-stage variables after those years."""
    settled: NDArray[np.bool_]
    """Which of them the segments have bid for."""
    optima: SegmentOptima | None
    """The last ones in the year at hand."""


def _stages(task: Task) -> list[list[int]]:
    """The numbers of the subproblems that are planned at a time."""
    stages: dict[int | None, list[int]] = {}
    for number, subproblem in enumerate(task.problem.subproblems):
        year = subproblem.period if task.settings.consensus.years == "in_turn" else None
        stages.setdefault(year, []).append(number)
    return list(stages.values())


def _agreed(task: Task, optima: SegmentOptima, last: SegmentOptima | None) -> bool:
    """Whether the curves would stay as they are. Their terms change until the schedule ends."""
    if optima.iteration >= task.settings.consensus.max_iterations:
        return True
    if last is None:
        return np.allclose(optima.built, optima.built[0], 1e-4, TOLERANCE)
    return optima.iteration >= len(SCHEDULE) and np.allclose(
        optima.built, last.built, 1e-4, TOLERANCE
    )


def _store_sizes(problem: TwoStageLP) -> NDArray[np.bool_]:
    sizes = np.zeros(len(problem.first_stage.keys), bool)
    for subproblem in problem.subproblems:
        for row in subproblem.rows:
            if row.kind is RowKind.STORAGE:
                sizes[list(subproblem.columns[row.level.column].upper.first_stage)] = True
    return sizes


def _seasonal_notes(problem: TwoStageLP, wanted: Floats, candidate: Candidate) -> tuple[str, ...]:
    """A sentence on each store that the whole year needs more of than any segment does."""
    first_stage = problem.first_stage
    units = np.array([problem.units.of(key) for key in first_stage.keys])
    grown = _store_sizes(problem) & (candidate.first_stage > 1.01 * wanted + 1e3 * TOLERANCE)
    return tuple(
        f"Seasonal storage was sized afterwards: {first_stage.keys[k].name} grew from "
        f"{wanted[k] * units[k]:,.0f} to {candidate.first_stage[k] * units[k]:,.0f} "
        f"{'MWh' if first_stage.keys[k].attribute == 'e_nom' else 'MW'}."
        for k in np.flatnonzero(grown & (first_stage.cost > 0))
    )


def _start(task: Task) -> ConsensusMemory | Status:
    refuse_risk(task)
    coarse_lp, lower = first_coarse_lp(task), task.problem.first_stage.lower
    if isinstance(coarse_lp, Status):
        return coarse_lp
    return ConsensusMemory(coarse_lp, 0, lower, np.zeros(len(lower), bool), None)


def run_round(task: Task) -> RoundResult | Status:
    problem, last, started = task.problem, task.state.latest, time.monotonic()
    memory: ConsensusMemory | Status = last.memory if last else _start(task)
    if isinstance(memory, Status):
        return memory
    stages = _stages(task)
    if memory.stage == len(stages):
        return Status.HALTED

    segments = ConsensusSubproblems(task, stages[memory.stage], memory.standing, memory.coarse_lp)
    optima, agreed, iterations = memory.optima, False, 0
    # The first round knows no time limit, so it is kept short.
    for count in range(task.settings.consensus.iterations_per_round if last else 1):
        found = segments.optima(optima)
        if isinstance(found, Status):
            if not count:
                return found
            break
        optima, agreed = found, _agreed(task, found, optima)
        iterations += found.solver_iterations
        years = f"Year {memory.stage + 1} of {len(stages)}, i" if len(stages) > 1 else "I"
        logger.info(f"  {years}teration {found.iteration + 1}")
        if agreed:
            break
    assert optima is not None

    # Every segment must get through, so the plan has the most that any of them builds.
    wanted, settled = memory.standing.copy(), memory.settled.copy()
    wanted[segments.offered] += optima.built.max(axis=0)
    settled[segments.offered] = True
    wanted = np.where(settled, wanted, memory.coarse_lp.first_stage)
    wanted = nearest_allowed(problem.first_stage, wanted, settled)
    candidate = joined(task, wanted, settled, at_cost=_store_sizes(problem))
    if isinstance(candidate, Status):
        return candidate
    if agreed:
        standing = np.where(settled, wanted, memory.standing)
        memory = ConsensusMemory(memory.coarse_lp, memory.stage + 1, standing, settled, None)
    else:
        memory = replace(memory, optima=optima)
    return RoundResult(
        candidate,
        None,
        check=False,
        solver_seconds=time.monotonic() - started,
        iterations=iterations,
        memory=memory,
        notes=_seasonal_notes(problem, np.where(settled, wanted, np.inf), candidate),
    )
