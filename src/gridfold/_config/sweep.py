"""The `sweep` section."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gridfold._config.base import Section

MAX_VARIANTS = 500


class SweepSettings(Section):
    """Variants of the study. A setting is named by its dotted key, such as `co2.price`."""

    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """The values to try for each setting. Every combination is a variant."""
    variants: list[dict[str, Any]] = Field(default_factory=list)
    """Variants one by one: the settings that each changes, and a `name` if you like.
    With a `grid` too, each of them is tried at every point of the grid."""

    @model_validator(mode="after")
    def _is_of_a_workable_size(self) -> Self:
        if not self.grid and not self.variants:
            raise ValueError(
                "give a `grid`, such as {co2.price: [0, 100]}, or a list of `variants`."
            )
        count = max(len(self.variants), 1) * math.prod(map(len, self.grid.values()))
        if count > MAX_VARIANTS:
            raise ValueError(f"it has {count:,} variants, and the limit is {MAX_VARIANTS}.")
        return self
