"""The `scenarios` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridfold._config.base import Positive, Section

ModelName = Literal["joint", "paper"]
MarginalKind = Literal["parametric", "empirical"]

MOST_SAMPLED_YEARS = 1500
"""Below any year of history, so that `train: 2010` is not taken for a count."""


class ScenarioSettings(Section):
    """The weather years that the plan is built on, and those that it is tested on."""

    source: Literal["sampled", "history"] = "sampled"
    """`sampled` draws years from a model of the history. `history` takes real years as they are."""
    model: ModelName = "joint"
    """`joint` couples all zones and series. `paper` fits each zone alone, as published."""
    marginals: MarginalKind = "parametric"
    """The `joint` model's hourly distributions: corrected Weibull and Beta, or history's own."""
    train: int | list[int] = 2
    """The years to plan on: a count if they are sampled, a list of years if they are history."""
    test: int | list[int] = 0
    """The years to test the plan on, given like `train`. None by default."""
    seed: int = Field(default=0, ge=0)
    """The same seed gives the same sampled years."""
    hours: int = Field(default=8760, ge=1, le=8760)
    """Use only the first hours of each year."""
    weights: list[Positive] | None = None
    """One weight for each training year, scaled to a sum of 1. Equal by default."""
    evidence_years: int = Field(default=100, ge=2, le=MOST_SAMPLED_YEARS)
    """How many years of each model the `weather` target compares with history."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        for key, years in (("train", self.train), ("test", self.test)):
            if years:
                (_check_listed if self.source == "history" else _check_counted)(key, years)
        if not self.train:
            raise ValueError(f"train is {self.train}, and a plan needs at least one year")
        if self.weights is not None and len(self.weights) != self.train_count:
            raise ValueError(
                f"weights is {self.weights}: give one weight for each of the "
                f"{self.train_count} training years"
            )
        return self

    @property
    def train_count(self) -> int:
        """The number of training scenarios."""
        return self.train if isinstance(self.train, int) else len(self.train)

    @property
    def test_count(self) -> int:
        """The number of test scenarios."""
        return self.test if isinstance(self.test, int) else len(self.test)

    def history_years(self) -> list[int] | None:
        """The real years that the study uses, or None if it samples."""
        if self.source == "sampled":
            return None
        return sorted({*self.listed("train"), *self.listed("test")})

    def listed(self, key: Literal["train", "test"]) -> list[int]:
        """The real years of one set, in the order given."""
        years = self.train if key == "train" else self.test
        return years if isinstance(years, list) else []

    def training_names(self) -> list[str]:
        """The names of the training scenarios."""
        sampled = (f"train-{number + 1}" for number in range(self.train_count))
        return list(map(str, self.listed("train") or sampled))

    def train_weights(self) -> list[float]:
        """The probability of each training scenario."""
        weights = self.weights or [1.0] * self.train_count
        return [weight / sum(weights) for weight in weights]

    def training_only(self) -> Self:
        """These settings without those that have no bearing on the training years."""
        return self.model_copy(update={"test": 0, "evidence_years": 2})


def _check_listed(key: str, years: int | list[int]) -> None:
    if isinstance(years, int):
        raise ValueError(
            f"{key} is {years}, but with source: history it is a list of years, such as "
            "[2010, 2016]. A count needs source: sampled"
        )
    for year in years:
        if years.count(year) > 1:
            raise ValueError(f"{key} lists {year} more than once: list each year once")


def _check_counted(key: str, count: int | list[int]) -> None:
    if isinstance(count, list) or not 0 <= count <= MOST_SAMPLED_YEARS:
        raise ValueError(
            f"{key} is {count}, but with source: sampled it is a count of years, up to "
            f"{MOST_SAMPLED_YEARS}. Real years go in a list, with source: history"
        )
