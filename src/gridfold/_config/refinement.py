"""The `solve.refinement` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfold._config.base import Section


class RefinementSettings(Section):
    """The intervals of the methods `random`, `rho` and `rolling_horizon`."""

    start: Literal["day_night", "blocks", "peaks", "breakpoints"] = "day_night"
    """The first intervals: day and night, equal `blocks`, from one of each day's two `peaks` of net
    load (its highest and its lowest) to the next, or between your own `breakpoints`."""
    block_hours: int = Field(default=12, ge=1)
    """The length of a block. With `start: peaks`, a longer interval is cut into equal parts."""
    breakpoints: list[Annotated[int, Field(ge=0)]] = Field(default_factory=list)
    """With `start: breakpoints`, the hours (snapshots, from 0) at which an interval starts."""
    days_per_round: int = Field(default=1, ge=1)
    """How many days each round refines, in every scenario."""
    parts: int | None = Field(default=None, ge=2)
    """Cut each interval of a chosen day into this many parts. By default, into hours."""
    seed: int = Field(default=0, ge=0)
    """Sets the order in which `random` takes the days."""
    score: Literal["variance", "sign_changes"] = "variance"
    """`rho` takes the day with the largest variance of rho, or with the most sign changes of net
    production inside its intervals."""
    warm_start: bool = True
    """Solve each round by simplex from the last round's basis. If false, by interior point anew."""
    check_every: int = Field(default=20, ge=1)
    """Look for a plan that holds in every hour after this many rounds, and after the last."""

    @model_validator(mode="after")
    def _breakpoints_are_used(self) -> Self:
        if self.start == "breakpoints" and not self.breakpoints:
            raise ValueError("`start: breakpoints` needs `breakpoints`, such as [168, 336, 504].")
        if self.breakpoints and self.start != "breakpoints":
            raise ValueError(
                f"`breakpoints` has no effect with `start: {self.start}`. "
                "Write `start: breakpoints`, or leave them out."
            )
        return self
