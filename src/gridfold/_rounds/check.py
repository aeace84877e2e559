"""The hourly check of a proposal: one job's share of the blocks."""

import time
from collections.abc import Sequence

from gridfold._config.solve import SolveSettings
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.program import Program
from gridfold._rounds.passes import pinned_pass, rolling_pass
from gridfold._rounds.sizing import with_margin
from gridfold._rounds.state import Check, Checked, State
from gridfold._rounds.steering import Guide

# Shares of the allowed gap.
PINNED_MARGIN = 0.25
ROLLING_MARGIN = 0.6
ROLL_BELOW = 3.0
"""The rolling pass is tried once the pinned pass's excess is below this."""

LAST_RESORT = (0.02, 0.1, 0.5, 1.0)
"""Margins, as shares of the cost, to try in the last round while there is no plan."""


def _check_block(
    program: Program, settings: SolveSettings, state: State, number: int, threads: int
) -> Check:
    assert state.proposal is not None
    draft, block = state.proposal.draft, program.blocks[number]
    size = abs(draft.objective)
    allowance = settings.gap * size

    def guide(margin: float) -> Guide:
        operation = Operation(block, with_margin(program, draft.shared, margin))
        return Guide(program, draft, number, operation)

    bases = dict(state.bases.get(number, {}))
    cuts, excess = pinned_pass(guide(PINNED_MARGIN * allowance), bases, threads)
    # A scenario of little weight must hold all the same, so each is judged as if it stood alone.
    total_weight = sum(other.weight for other in program.blocks)
    attempts = []
    insist = state.ending is not None or state.proposal.insist
    if insist or total_weight * excess < ROLL_BELOW * allowance + TOLERANCE:
        attempts.append((ROLLING_MARGIN * allowance, float("inf") if insist else allowance))
    if insist and state.best is None:
        attempts += [(share * size, float("inf")) for share in LAST_RESORT]
    rolled = None
    for margin, money in attempts:
        rolled = rolled or rolling_pass(program, guide(margin), bases, money)
    return Check(number, cuts, excess, bases, rolled)


def check_blocks(
    program: Program, settings: SolveSettings, state: State, numbers: Sequence[int], threads: int
) -> Checked:
    """Check the state's proposal, hour by hour, in these blocks."""
    started = time.monotonic()
    checks = tuple(_check_block(program, settings, state, number, threads) for number in numbers)
    return Checked(checks, time.monotonic() - started)
