"""The `validation` and `reliability` sections."""

from typing import Literal

from pydantic import Field

from gridfold._config.base import ConfigPath, NonNegative, Positive, Section, Share
from gridfold._config.scenarios import MOST_SAMPLED_YEARS


class OperationSettings(Section):
    """How a plan is operated without foresight."""

    controller: Literal["rolling_horizon", "rule"] = "rolling_horizon"
    """`rolling_horizon` optimises each day. `rule` runs a single node with no forecast at all."""
    look_ahead: int = Field(default=24, ge=24, le=336)
    """The hours that each day's dispatch knows. It keeps the first 24, and then looks again."""
    start_level: Literal["highest", "mean", "lowest"] | Share = "highest"
    """Where each store starts: among its starts in the training years, or a share of its size."""
    loss_weight: float = Field(default=2.0, ge=0, le=1000)
    """The cost of ending a day below the training level, in refilling costs. 0 turns it off."""
    reward_weight: float = Field(default=1.1, ge=0, le=1000)
    """The reward on stored energy, in costs of storing spare power. 0 turns it off."""
    reserve_weight: float = Field(default=1.0, ge=0, le=1000)
    """How much dearer a store's energy gets as it runs low. 0 turns it off."""
    shedding_price: Positive = 30_000
    """EUR per MWh of unserved energy in the reported costs, where no value of lost load is set."""
    foresight: bool = False
    """Also find the least shortfall of each failing year if all of it were known in advance."""


class ValidationSettings(OperationSettings):
    """How the plan is operated without foresight, in the training and test years."""

    capacities: ConfigPath | None = None
    """A `capacities.csv` to validate in place of the study's own plan."""
    standard: NonNegative = 3.0
    """The hours of lost load a year that are acceptable, as a mean over the test years. The report
    says at its top whether the plan meets this."""
    events: int = Field(default=20, ge=0)
    """How many of the worst events to list, for each carrier."""
    confidence: float = Field(default=0.95, ge=0.5, lt=1)
    """The level of the confidence intervals."""

    def operation(self) -> OperationSettings:
        """The settings that bear on a year's result."""
        return OperationSettings(**self.model_dump(include=set(OperationSettings.model_fields)))


class ReliabilitySettings(Section):
    """Plan again with the worst of a pool of sampled years, until a reliability target holds."""

    lole: NonNegative
    """The target: expected hours a year in which electricity or hydrogen demand is not met."""
    pool: int = Field(default=100, ge=2, le=MOST_SAMPLED_YEARS)
    """How many newly sampled years each plan is screened on."""
    add: int = Field(default=2, ge=1, le=20)
    """How many of the pool's worst years join the training years at each step."""
    max_steps: int = Field(default=5, ge=1, le=50)
    """Stop after this many plans, even if the target does not hold."""
    fresh: int = Field(default=100, ge=2, le=MOST_SAMPLED_YEARS)
    """How many further years measure the last plan. They have no part in the choice."""
