"""The `rho` method: refine the day whose rows disagree most on how to share out their intervals."""

import sys
from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.operation import TOLERANCE, Operation, total_cost
from gridfold._lp.program import Floats, Ints, Program
from gridfold._lp.relaxation import Relaxation
from gridfold._rounds.chronological.intervals import coarse_days
from gridfold._rounds.chronological.ratios import Ratios
from gridfold._rounds.chronological.step import next_round
from gridfold._rounds.method import Task
from gridfold._rounds.state import Proposal, Resolution, Status
from gridfold._validation.days import day_numbers


@dataclass(frozen=True)
class RhoSolution(Relaxation):
    """An optimum on intervals, with the hourly dispatch that rho makes of it."""

    hourly: tuple[Floats, ...] = ()

    def dispatch(self, program: Program, number: int) -> Floats:
        return self.hourly[number]


def _ratios(program: Program, proposal: Proposal, number: int) -> Ratios:
    operation = Operation(program.blocks[number], proposal.draft.shared)
    return Ratios(operation, proposal.partitions[number])


def _choose(task: Task, last: Proposal) -> tuple[Ints, None]:
    program, settings = task.program, task.settings.refinement
    coarse = coarse_days(program.blocks, last.partitions)
    variance, changes = np.zeros((2, len(coarse)))
    for number, block in enumerate(program.blocks):
        ratios, day = _ratios(program, last, number), day_numbers(block)
        variance += np.bincount(day, ratios.variance(), coarse[-1] + 1)[coarse]
        changes += np.bincount(day, ratios.sign_changes(), coarse[-1] + 1)[coarse]
    # Each score settles the ties of the other: a single row has no variance.
    keys = (-variance, -changes) if settings.score == "sign_changes" else (-changes, -variance)
    return coarse[np.lexsort(keys)[: settings.days_per_round]], None


def _rho_solution(program: Program, proposal: Proposal) -> RhoSolution | None:
    """The hourly optimum, if rho is constant and not negative, and its solution keeps all else."""
    draft, hourly, running = proposal.draft, [], []
    for number in range(len(program.blocks)):
        ratios = _ratios(program, proposal, number)
        if not ratios.check():
            return None
        hourly.append(ratios.rho_solution(draft.dispatch(program, number)))
        if not ratios.operation.holds(hourly[-1]):
            return None
        running.append(ratios.operation.running_cost(hourly[-1]))
    excess = total_cost(program, draft.shared, running) - draft.objective
    if excess > TOLERANCE * (abs(draft.objective) + 0.01):
        return None
    return RhoSolution(**vars(draft), hourly=tuple(hourly))


def propose(task: Task) -> Proposal | Status:
    proposal = next_round(task, _choose)
    if isinstance(proposal, Status) or proposal.exact:
        return proposal
    if (solution := _rho_solution(task.program, proposal)) is None:
        return proposal
    print("Rho is constant and not negative: these intervals lose nothing.", file=sys.stderr)
    return replace(proposal, draft=solution, resolution=Resolution.WHOLE)
