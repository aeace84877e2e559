"""The settings of the two methods that cut the year into segments."""

from typing import Literal

from pydantic import Field

from gridfold._config.base import NonNegative, Positive, Section


class _Segments(Section):
    segment_hours: int = Field(default=336, ge=1)
    """The length of a segment. The last one of a year also takes the hours that remain."""
    iterations_per_round: int = Field(default=6, ge=1)
    """How often a round solves all segments. A run that is killed resumes from its last round."""


class LagrangianSettings(_Segments):
    """The `lagrangian` method."""

    start: Literal["prices", "equal"] = "prices"
    """The first multipliers. `prices` takes them from a small LP of the whole year. With `equal`,
    all segments pay alike for capacity and nothing else has a price."""
    step_factor: Positive = 0.3
    """The first factor on Polyak's step length. It adapts after every third step."""
    averaging_power: NonNegative = 4.0
    """Iteration s has the weight s to this power in the averages from which the plan is made."""


class ConsensusSettings(_Segments):
    """The `consensus` method."""

    max_iterations: int = Field(default=10, ge=0)
    """How often, at most, the capacity-cost curves are drawn again."""
    years: Literal["in_turn", "together"] = "in_turn"
    """`in_turn` plans a pathway's years one after another, each with the later rise in running
    costs added to its own. `together` puts all years into each segment."""
