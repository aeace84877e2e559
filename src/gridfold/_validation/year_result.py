"""What operating one scenario in one modelled year has shown. Energy is in MWh, money in EUR."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Floats
from gridfold._validation.fixed_plan import Place

EVENT_GAP_HOURS = 24
"""Shortfalls with less than this between them are one event."""


class Loss(NamedTuple):
    """Unserved demand of one carrier."""

    hours: float = 0.0
    energy: float = 0.0
    peak: float = 0.0
    """MW."""


class Event(NamedTuple):
    carrier: str
    start: str
    end: str
    """The last hour with a shortfall."""
    loss: Loss
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class YearResult:
    scenario: str
    set_name: str
    period: int | None
    hours: float
    losses: dict[Place, Loss]
    """For each node and carrier with demand, and with a node of "" for the whole system."""
    events: tuple[Event, ...]
    shortfall_hours: float
    """The hours in which anything was unserved, or another rule was missed."""
    rules_missed: float
    first_failure: tuple[int, str] | None
    """The day, counted from 1, and the time."""
    storage_restored: bool
    storage_change: float
    overshoots: dict[str, float]
    """By how much each cap or target that was missed was missed, in its own unit."""
    operating_cost: float
    shedding_cost: float
    """Both with the modelled year's weight."""
    foresight: dict[str, float] | None = None
    """By carrier: what is unserved if the whole year is known."""

    def loss(self, carrier: str) -> Loss:
        """Of the whole system."""
        return self.losses.get(Place("", carrier), Loss())

    @property
    def budgets_kept(self) -> bool:
        return not self.overshoots

    @property
    def carriers(self) -> list[str]:
        """Those with demand."""
        return [place.carrier for place in self.losses if not place.node]

    @property
    def unserved(self) -> float:
        """Of all carriers."""
        return sum(loss.energy for place, loss in self.losses.items() if not place.node)


def _loss(unserved: Floats, duration: Floats) -> Loss:
    peak = (unserved / duration).max()
    return Loss(float(duration[unserved > 0].sum()), float(unserved.sum()), float(peak))


def tally(
    unserved: Floats, places: Sequence[Place], duration: Floats, times: Sequence[str]
) -> tuple[dict[Place, Loss], tuple[Event, ...]]:
    """The losses and events in what is unserved over (place, hour)."""
    losses = {place: _loss(row, duration) for place, row in zip(places, unserved, strict=True)}
    events, ends = [], np.cumsum(duration)
    for carrier in dict.fromkeys(place.carrier for place in places):
        own = [at for at, place in enumerate(places) if place.carrier == carrier]
        total = unserved[own].sum(axis=0)
        losses[Place("", carrier)] = _loss(total, duration)
        short = np.flatnonzero(total)
        gaps = (ends - duration)[short[1:]] - ends[short[:-1]]
        for hours in filter(len, np.split(short, np.flatnonzero(gaps >= EVENT_GAP_HOURS) + 1)):
            nodes = tuple(places[at].node for at in own if unserved[at, hours].any())
            loss = _loss(total[hours], duration[hours])
            events.append(Event(carrier, times[hours[0]], times[hours[-1]], loss, nodes))
    return losses, tuple(events)
