"""The `alternatives` section."""

from typing import Annotated, Literal

from pydantic import Field

from gridfold._config.base import Section


class AlternativesSettings(Section):
    """Which ranges of capacity the target `alternatives` proves."""

    slack: float = Field(default=0.05, gt=0, le=10)
    """The share by which a plan may cost more than the study's own plan, such as 0.05."""
    by: Literal["technology", "node"] = "technology"
    """A group is all of one technology, or all of one technology at one node."""
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    """Groups of your own, in place of those of `by`. Each lists technologies, or assets by their
    `name` in capacities.csv."""
    precision: float = Field(default=0.02, ge=1e-6, lt=1)
    """Each end is proven to within this share of its distance from the plan's own capacity."""
