"""What a caller may ask of the solver. The method's own constants are in `constants`."""

from dataclasses import dataclass

from gridfold._solver import constants


@dataclass(frozen=True)
class Settings:
    gap: float = 1e-3
    """The relative gap to prove, between the cost of a checked solution and a lower bound."""
    stop_at_gap: bool = False
    """Whether to end once the gap is proven, without going on to a clean solution."""
    threads: int = 1
    seconds: float | None = None
    """No iteration starts that would end after so many seconds."""
    grace: float = 0.0
    """Further seconds in which the last point may be turned into a solution."""
    max_iterations: int = constants.MAX_ITERATIONS
    keeps_warm_start: bool = False
    """Whether the result is to have a warm start, which takes a sixth more memory."""


def tie_break_for(gap: float) -> float:
    """Return the tie-breaking cost, as a share of the mean cost of energy.

    What it adds to the true cost grows with about its square, and must stay well within the gap.
    """
    return min(constants.TIE_BREAK, constants.TIGHT_TIE_BREAK * gap**0.5)
