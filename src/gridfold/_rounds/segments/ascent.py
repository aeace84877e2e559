"""Projected subgradient steps on the dual function, and the ergodic averages of its optima."""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.program import Floats
from gridfold._rounds.segments.dual import Dual, Evaluation, Multipliers
from gridfold._rounds.steering import mean_price

REVIEW_AFTER = 3
WILD = 0.5
TAME = 0.1
"""The spread of the last values, as a share of the open gap, above which the step factor is
halved and below which it grows by half."""
STAKE = 0.1
"""A disagreement counts as large once it is worth this share of a segment's cost."""


def adapted(factor: float, values: tuple[float, ...], gap: float) -> float:
    """The step factor after these values of the dual function, by the rule of Caprara et al."""
    if len(values) % REVIEW_AFTER:
        return factor
    spread = np.ptp(values[-REVIEW_AFTER:])
    if spread > WILD * gap:
        return factor / 2
    return factor * 1.5 if spread < TAME * gap else factor


@dataclass(frozen=True)
class Averages:
    """Ergodic averages over (segment, shared variable), in which iteration s weighs s ** power."""

    copies: Floats | float = 0.0
    prices: Floats | float = 0.0
    count: int = 0

    def including(self, copies: Floats, prices: Floats, power: float) -> "Averages":
        count = self.count + 1
        share = 1 / float(((np.arange(1, count + 1) / count) ** power).sum())
        return Averages(
            self.copies + share * (copies - self.copies),
            self.prices + share * (prices - self.prices),
            count,
        )

    def combined(self) -> Floats:
        """One value for each variable, in which a segment counts as much as it pays.

        A segment that gets a capacity for free has no opinion on its size.
        """
        return np.average(self.copies, axis=0, weights=np.abs(self.prices) + 1e-12)


@dataclass(frozen=True)
class Ascent:
    """Where the search for multipliers stands."""

    at: Multipliers
    found: Evaluation
    factor: float
    values: tuple[float, ...]
    """The dual function's value in each iteration so far."""
    averages: Averages

    def _scales(self, dual: Dual, slope: Multipliers, target: float) -> Multipliers:
        """How far each multiplier moves for each unit of its subgradient, relative to the others.

        A reservoir's level differs between segments by thousands of times what a turbine's size
        does. Each family is measured in its own disagreement, so that none sets the step for all.
        """
        stake = STAKE * abs(target) / len(dual.segments) or 1.0
        price = mean_price(dual.task.program, target)
        typical = np.where(dual.cost, np.abs(dual.cost) / len(dual.segments), price)
        family = dual.links.family
        squares = np.bincount(family, slope.charges**2) / np.bincount(family)
        return Multipliers(
            1 / ((slope.prices**2).mean(axis=0) + (stake / typical) ** 2),
            1 / (squares[family] + (stake * dual.links.unit / price) ** 2),
        )

    def next_multipliers(self, dual: Dual, target: float) -> Multipliers | None:
        """Step by Polyak's rule towards the value `target`. None if the segments all agree."""
        slope = dual.subgradient(self.at, self.found)
        scales = self._scales(dual, slope, target)
        prices, charges = scales.prices * slope.prices, scales.charges * slope.charges
        rise = float((prices * slope.prices).sum() + charges @ slope.charges)
        if rise <= 1e-18:
            return None
        length = self.factor * abs(target - self.found.value) / rise
        return dual.projected(
            Multipliers(self.at.prices + length * prices, self.at.charges + length * charges)
        )

    def moved(self, at: Multipliers, found: Evaluation, target: float, power: float) -> "Ascent":
        values = (*self.values, found.value)
        factor = adapted(self.factor, values, abs(target - max(values)))
        averages = self.averages
        if found.proven:
            averages = averages.including(found.copies, at.prices, power)
        return replace(self, at=at, found=found, factor=factor, values=values, averages=averages)
