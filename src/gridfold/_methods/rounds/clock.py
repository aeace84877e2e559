"""How a time limit is shared out among the steps of the loop."""

from collections.abc import Sequence

from gridfold._config.solve import SolveSettings
from gridfold._methods.rounds.state import Checked, State

GRACE = 5.0
"""Seconds past the limit in which a step that is under way may end, and its plan be checked."""
LAST_CHECK = 2.0
"""The check that insists on a plan takes about so many times as long as a usual one."""


def seconds_to_the_end(settings: SolveSettings, state: State) -> float | None:
    """After these, whatever still runs is stopped."""
    return None if settings.time_limit is None else settings.time_limit + GRACE - state.seconds


def seconds_for_round(
    settings: SolveSettings, state: State, checked: Sequence[Checked]
) -> float | None:
    """The first round gets some time under any limit. Later ones leave time for a last check."""
    if settings.time_limit is None:
        return None
    if state.latest is None:
        return max(settings.time_limit, GRACE / 2)
    last_check = LAST_CHECK * max((job.seconds for job in checked), default=0.0)
    return settings.time_limit - state.seconds - (0 if state.best else max(last_check - GRACE, 0))
