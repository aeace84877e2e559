"""The hourly check of a proposal: one job's share of the blocks."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from gridfold._config.solve import SolveSettings
from gridfold._isolate import within
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.program import Program
from gridfold._rounds.clock import seconds_to_the_end
from gridfold._rounds.passes import pinned_pass, rolling_pass
from gridfold._rounds.sizing import with_margin
from gridfold._rounds.state import Check, Checked, Draft, State
from gridfold._rounds.steering import Guide

# Shares of the allowed gap.
PINNED_MARGIN = 0.25
ROLLING_MARGINS = (0.3, 0.7)
"""What a window lacks is cheaper bought than met by a margin, so the small one is tried first."""
ROLL_BELOW = 3.0
"""The rolling pass is tried once the pinned pass's excess is below this."""

LAST_RESORT = (0.02, 0.1, 0.5, 1.0)
"""Margins, as shares of the cost, to try in the last round while there is no plan."""


def _guide(program: Program, draft: Draft, number: int, margin: float) -> Guide:
    operation = Operation(program.blocks[number], with_margin(program, draft.shared, margin))
    return Guide(program, draft, number, operation)


def _attempts(
    program: Program, settings: SolveSettings, state: State, checks: Sequence[Check]
) -> list[tuple[float, float]]:
    """The margin, and the money for purchases, of each rolling pass to try until one holds."""
    assert state.proposal is not None
    size = abs(state.proposal.draft.objective)
    allowance = settings.gap * size
    if state.ending is not None or state.proposal.insist:
        margins = [share * settings.gap for share in ROLLING_MARGINS]
        margins += LAST_RESORT if state.best is None else ()
        return [(share * size, float("inf")) for share in margins]
    # A scenario of little weight must hold all the same, so each is judged as if it stood alone.
    excess = sum(block.weight for block in program.blocks) * max(check.excess for check in checks)
    if excess >= ROLL_BELOW * allowance + TOLERANCE:
        return []
    return [(share * allowance, allowance) for share in ROLLING_MARGINS]


def _rolled(
    program: Program, settings: SolveSettings, state: State, checks: Sequence[Check]
) -> list[Check]:
    """A plan needs every block, so the likeliest to fail goes first, and its failure ends it."""
    assert state.proposal is not None
    draft, attempts = state.proposal.draft, _attempts(program, settings, state, checks)
    done = sorted(checks, key=lambda check: -check.excess)
    for at, check in enumerate(done):
        passes = (
            rolling_pass(program, _guide(program, draft, check.number, margin), check.bases, money)
            for margin, money in attempts
        )
        if (rolled := next(filter(None, passes), None)) is None:
            break
        done[at] = replace(check, rolled=rolled)
    return done


def _checks(
    program: Program,
    settings: SolveSettings,
    state: State,
    numbers: Iterable[int],
    threads: int,
    roll: bool,
) -> tuple[Check, ...]:
    assert state.proposal is not None
    draft = state.proposal.draft
    margin = PINNED_MARGIN * settings.gap * abs(draft.objective)
    checks = []
    for number in numbers:
        bases = dict(state.bases.get(number, {}))
        cuts, excess = pinned_pass(_guide(program, draft, number, margin), bases, threads)
        checks.append(Check(number, cuts, excess, bases, None))
    if roll:
        sets = [[check] for check in checks] if state.proposal.each_block else [checks]
        checks = [check for own in sets for check in _rolled(program, settings, state, own)]
    return tuple(sorted(checks, key=lambda check: check.number))


def check_blocks(
    program: Program,
    settings: SolveSettings,
    state: State,
    numbers: Iterable[int],
    threads: int,
    roll: bool = True,
) -> Checked:
    """Check the state's proposal, hour by hour, in these blocks. Out of time, it has no checks."""
    started = time.monotonic()
    work = partial(_checks, program, settings, state, numbers, threads, roll)
    try:
        checks = within(seconds_to_the_end(settings, state), work)
    except TimeoutError:
        checks = ()
    return Checked(checks, time.monotonic() - started)
