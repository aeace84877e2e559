"""The hourly check of a round: one job's share of the subproblems."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from gridfold._base.isolate import within
from gridfold._config.solve import SolveSettings
from gridfold._dispatch.margins import with_margin
from gridfold._dispatch.passes import pinned_pass, rolling_pass
from gridfold._dispatch.targets import StorageTargets
from gridfold._lp.candidate import Candidate
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.problem import TwoStageLP
from gridfold._methods.rounds.clock import seconds_to_the_end
from gridfold._methods.rounds.state import Check, Checked, State, for_rounds

# Shares of the allowed gap.
PINNED_MARGIN = 0.25
ROLLING_MARGINS = (0.3, 0.7)
"""What a window lacks is cheaper to repair than to cover by a margin, so a small one goes first."""
ROLL_BELOW = 3.0
"""The rolling pass is tried once the pinned pass's excess is below this."""

LAST_RESORT = (0.02, 0.1, 0.5, 1.0)
"""Margins, as shares of the cost, to try in the last round while there is no plan."""


def _targets(
    problem: TwoStageLP, candidate: Candidate, number: int, margin: float
) -> StorageTargets:
    operation = Operation(
        problem.subproblems[number], with_margin(problem, candidate.first_stage, margin)
    )
    return StorageTargets(problem, candidate, number, operation)


def _attempts(
    problem: TwoStageLP, settings: SolveSettings, state: State, checks: Sequence[Check]
) -> list[tuple[float, float]]:
    """The margin, and the money for repairs, of each rolling pass to try until one holds."""
    assert state.latest is not None
    size = abs(state.latest.candidate.objective)
    allowance = settings.gap * size
    if state.ending is not None or state.latest.insist:
        margins = [share * settings.gap for share in ROLLING_MARGINS]
        margins += LAST_RESORT if state.best is None else ()
        return [(share * size, float("inf")) for share in margins]
    # A scenario of little weight must hold all the same, so each is judged as if it stood alone.
    excess = sum(subproblem.weight for subproblem in problem.subproblems) * max(
        check.excess for check in checks
    )
    if excess >= ROLL_BELOW * allowance + TOLERANCE:
        return []
    return [(share * allowance, allowance) for share in ROLLING_MARGINS]


def _rolled(
    problem: TwoStageLP, settings: SolveSettings, state: State, checks: Sequence[Check]
) -> list[Check]:
    """A plan needs every subproblem, so the likeliest to fail goes first."""
    assert state.latest is not None
    candidate, attempts = state.latest.candidate, _attempts(problem, settings, state, checks)
    done = sorted(checks, key=lambda check: -check.excess)
    for at, check in enumerate(done):
        passes = (
            rolling_pass(
                problem, _targets(problem, candidate, check.number, margin), check.bases, money
            )
            for margin, money in attempts
        )
        if (rolled := next(filter(None, passes), None)) is None:
            break
        done[at] = replace(check, rolled=rolled)
    return done


def _checks(
    problem: TwoStageLP,
    settings: SolveSettings,
    state: State,
    numbers: Iterable[int],
    threads: int,
    roll: bool,
) -> tuple[Check, ...]:
    assert state.latest is not None
    candidate = state.latest.candidate
    margin = PINNED_MARGIN * settings.gap * abs(candidate.objective)
    checks = []
    for number in numbers:
        bases = dict(state.bases.get(number, {}))
        cuts, excess = pinned_pass(_targets(problem, candidate, number, margin), bases, threads)
        checks.append(Check(number, cuts, excess, bases, None))
    if roll:
        sets = [[check] for check in checks] if state.latest.each_subproblem else [checks]
        checks = [check for own in sets for check in _rolled(problem, settings, state, own)]
    return tuple(sorted(checks, key=lambda check: check.number))


def check_subproblems(
    problem: TwoStageLP,
    settings: SolveSettings,
    state: State,
    numbers: Iterable[int],
    threads: int,
    roll: bool = True,
) -> Checked:
    """Check the latest candidate in these subproblems. Out of time, there are no checks."""
    started = time.monotonic()
    work = partial(_checks, problem, for_rounds(problem, settings), state, numbers, threads, roll)
    try:
        checks = within(seconds_to_the_end(settings, state), work)
    except TimeoutError:
        checks = ()
    return Checked(checks, time.monotonic() - started)
