"""A dispatch becomes a plan once it is known to hold."""

from collections.abc import Sequence

from gridfold._lp.plans import checked
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._methods.rounds.state import Best, Resolution


def checked_plan(
    problem: TwoStageLP, first_stage: Floats, dispatch: Sequence[Floats], resolution: Resolution
) -> Best | None:
    """The trimmed plan with its cost, if it holds in every hour."""
    found = checked(problem, first_stage, dispatch)
    return Best(*found, resolution) if found else None
