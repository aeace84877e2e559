"""The `consensus` method: segments that share the cost of what they all build. It has no bound."""

import sys
import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.operation import TOLERANCE
from gridfold._lp.program import Floats, Program, RowKind
from gridfold._rounds.method import Task
from gridfold._rounds.segments.curves import SCHEDULE
from gridfold._rounds.segments.market import Bids, Market
from gridfold._rounds.segments.outline import (
    first_outline,
    joined,
    nearest_allowed,
    refuse_risk,
)
from gridfold._rounds.state import Draft, Proposal, Status


@dataclass(frozen=True)
class Memory:
    outline: Draft
    stage: int
    """The number of years that are planned. All count as one if they are planned together."""
    standing: Floats
    """The shared variables after those years."""
    settled: NDArray[np.bool_]
    """Which of them the segments have bid for."""
    bids: Bids | None
    """The last ones in the year at hand."""


def _stages(task: Task) -> list[list[int]]:
    """The numbers of the blocks that are planned at a time."""
    stages: dict[int | None, list[int]] = {}
    for number, block in enumerate(task.program.blocks):
        year = block.period if task.settings.consensus.years == "in_turn" else None
        stages.setdefault(year, []).append(number)
    return list(stages.values())


def _agreed(task: Task, bids: Bids, last: Bids | None) -> bool:
    """Whether the curves would stay as they are. Their terms change until the schedule ends."""
    if bids.iteration >= task.settings.consensus.max_iterations:
        return True
    if last is None:
        return np.allclose(bids.built, bids.built[0], 1e-4, TOLERANCE)
    return bids.iteration >= len(SCHEDULE) and np.allclose(bids.built, last.built, 1e-4, TOLERANCE)


def _store_sizes(program: Program) -> NDArray[np.bool_]:
    sizes = np.zeros(len(program.shared.keys), bool)
    for block in program.blocks:
        for row in block.rows:
            if row.kind is RowKind.STORAGE:
                sizes[list(block.columns[row.level.column].upper.shared)] = True
    return sizes


def _seasonal_notes(program: Program, wanted: Floats, draft: Draft) -> tuple[str, ...]:
    """A sentence on each store that the whole year needs more of than any segment does."""
    shared = program.shared
    units = np.array([program.units.of(key) for key in shared.keys])
    grown = _store_sizes(program) & (draft.shared > 1.01 * wanted + 1e3 * TOLERANCE)
    return tuple(
        f"Seasonal storage was sized afterwards: {shared.keys[k].name} grew from "
        f"{wanted[k] * units[k]:,.0f} to {draft.shared[k] * units[k]:,.0f} "
        f"{'MWh' if shared.keys[k].attribute == 'e_nom' else 'MW'}."
        for k in np.flatnonzero(grown & (shared.cost > 0))
    )


def _start(task: Task) -> Memory | Status:
    refuse_risk(task)
    outline, lower = first_outline(task), task.program.shared.lower
    if isinstance(outline, Status):
        return outline
    return Memory(outline, 0, lower, np.zeros(len(lower), bool), None)


def propose(task: Task) -> Proposal | Status:
    program, last, started = task.program, task.state.proposal, time.monotonic()
    memory: Memory | Status = last.memory if last else _start(task)
    if isinstance(memory, Status):
        return memory
    stages = _stages(task)
    if memory.stage == len(stages):
        return Status.HALTED

    market = Market(task, stages[memory.stage], memory.standing, memory.outline)
    bids, agreed, iterations = memory.bids, False, 0
    # The first round knows no time limit, so it is kept short.
    for count in range(task.settings.consensus.iterations_per_round if last else 1):
        found = market.bids(bids)
        if isinstance(found, Status):
            if not count:
                return found
            break
        bids, agreed = found, _agreed(task, found, bids)
        iterations += found.solver_iterations
        years = f"Year {memory.stage + 1} of {len(stages)}, i" if len(stages) > 1 else "I"
        print(f"  {years}teration {found.iteration + 1}", file=sys.stderr, flush=True)
        if agreed:
            break
    assert bids is not None

    # Every segment must get through, so the plan has the most that any of them builds.
    wanted, settled = memory.standing.copy(), memory.settled.copy()
    wanted[market.offered] += bids.built.max(axis=0)
    settled[market.offered] = True
    wanted = np.where(settled, wanted, memory.outline.shared)
    wanted = nearest_allowed(program.shared, wanted, settled)
    draft = joined(task, wanted, settled, at_cost=_store_sizes(program))
    if isinstance(draft, Status):
        return draft
    if agreed:
        standing = np.where(settled, wanted, memory.standing)
        memory = Memory(memory.outline, memory.stage + 1, standing, settled, None)
    else:
        memory = replace(memory, bids=bids)
    return Proposal(
        draft,
        None,
        check=False,
        solver_seconds=time.monotonic() - started,
        iterations=iterations,
        memory=memory,
        notes=_seasonal_notes(program, np.where(settled, wanted, np.inf), draft),
    )
