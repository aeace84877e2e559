"""A plan as the operator gets it: capacities, the training years' levels, and names for things.

All of it is by key, and in MWh and EUR, since each test year has a problem and units of its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Floats, Key, TwoStageLP

ELECTRICITY, HYDROGEN = "electricity", "hydrogen"


class Place(NamedTuple):
    """What a bus stands for."""

    node: str
    carrier: str
    """`ELECTRICITY`, `HYDROGEN`, or else the bus's own."""


class WeatherYear(NamedTuple):
    """One scenario, as it is operated."""

    name: str
    problem: TwoStageLP
    """With this scenario's subproblems alone."""
    times: dict[int | None, list[str]]
    """The snapshots of each modelled year."""


def resampled(values: Floats, old: Floats, new: Floats) -> Floats:
    """Return values at the ends of snapshots of the `old` lengths at those of the `new` ones."""
    if np.array_equal(old, new):
        return values
    return np.interp(np.cumsum(new) / new.sum(), np.cumsum(old) / old.sum(), values)


@dataclass(frozen=True)
class Training:
    """What the plan does in the training scenarios of one modelled year."""

    targets: dict[Key, Floats]
    """The mean of each state column, over the hours."""
    starts: dict[Key, Floats]
    """Each store's level in the last hour, which is where it starts, over the scenarios."""
    schedules: dict[Key, Floats]
    """The mean that is taken of each budget by the end of each hour."""
    weight: float
    """The factor on this modelled year's costs."""
    duration: Floats
    """The length of each of these hours. Other years may be divided otherwise."""

    def at(self, values: Floats, duration: Floats) -> Floats:
        """Return values over these hours at the ends of others, by the share of the year gone."""
        return resampled(values, self.duration, duration)


@dataclass(frozen=True)
class FixedPlan:
    """All that a job needs to operate a plan in any year."""

    first_stage: dict[Key, float]
    periods: dict[int | None, Training]
    places: dict[str, Place]
    """By bus."""
    shedding: dict[Key, str]
    """The generators that stand for lost load, with their buses."""
    mean_price: float
    """EUR per MWh of demand."""
    capital_cost: float
    planned_cost: float | None
    """None if no dispatch is known that meets all demand in the training years."""
    planned_running: dict[str, float]
    """By training scenario, where `planned_cost` is known."""
    probability: dict[str, float]
    """By training scenario, in their order."""
    brought: bool
    synthetic: bool

    def place(self, bus: str) -> Place:
        """A model that ties its scenarios together has a balance for each, which names no bus."""
        return self.places.get(bus) or Place(bus, ELECTRICITY)
