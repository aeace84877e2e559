"""Projected subgradient steps on the dual function, and the ergodic averages of its optima."""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._dispatch.targets import mean_price
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import Floats
from gridfold._methods.lagrangian.dual import Dual, Evaluation, Multipliers

REVIEW_AFTER = 3
WILD = 0.5
TAME = 0.1
"""The spread of the last values, as a share of the open gap, above which the step factor is
halved and below which it grows by half."""
PACES = (0.03, 3.0)
"""The least and the greatest factor on one multiplier's step."""
STAKE = 0.003
"""A link's step is damped once its miss is worth more than this share of a segment's cost."""


def adapted(factor: float, values: tuple[float, ...], gap: float) -> float:
    """The step factor after these values of the dual function.

    This is the rule of Caprara et al., with limits that follow the gap. The target of the steps
    lies above the optimum, so the factor is also halved when the bound has ceased to rise.
    """
    if len(values) % REVIEW_AFTER:
        return factor
    last, earlier = values[-REVIEW_AFTER:], values[:-REVIEW_AFTER]
    spread = np.ptp(last)
    if spread > WILD * gap or max(last) <= max(earlier, default=-np.inf):
        return factor / 2
    return factor * 1.5 if spread < TAME * gap else factor


@dataclass(frozen=True)
class Averages:
    """Ergodic averages for each first-stage variable, in which iteration s weighs s ** power.

    A segment counts as much as it pays. One that gets a capacity for free builds up to its limit,
    which says nothing of the right size.
    """

    paid: Floats | float = 0.0
    price: Floats | float = 0.0
    count: int = 0

    def including(self, copies: Floats, prices: Floats, power: float) -> "Averages":
        """Take in one iteration. Its arrays are over (segment, first-stage variable)."""
        count, weights = self.count + 1, np.abs(prices) + 1e-12
        share = 1 / float(((np.arange(1, count + 1) / count) ** power).sum())
        return Averages(
            self.paid + share * ((weights * copies).sum(axis=0) - self.paid),
            self.price + share * (weights.sum(axis=0) - self.price),
            count,
        )

    def combined(self) -> Floats:
        return np.asarray(self.paid / self.price)


def _paced(pace: Floats, before: Floats, now: Floats) -> Floats:
    """Slow the multipliers whose subgradient has changed its sign, and hasten the others."""
    turn = np.sign(before * now)
    return np.clip(pace * np.select([turn < 0, turn > 0], [0.5, 1.2], 1.0), *PACES)


@dataclass(frozen=True)
class Ascent:
    """Where the search for multipliers stands."""

    at: Multipliers
    found: Evaluation
    factor: float
    values: tuple[float, ...] = ()
    """The dual function's value in each iteration so far."""
    averages: Averages = Averages()
    slope: Multipliers | None = None
    """The subgradient of the iteration before."""
    pace: Multipliers | None = None
    """Each multiplier's factor on its step."""
    best: tuple[Multipliers, Evaluation] | None = None
    """The multipliers with the highest value so far."""

    def _scales(self, dual: Dual, target: float) -> Multipliers:
        """How far each multiplier moves for each unit of its subgradient, relative to the others.

        A capacity that is a tenth too large is made a tenth dearer. A reservoir's level differs
        between segments by thousands of times more, and must not set the step for all.
        """
        price = mean_price(dual.task.problem, target)
        stake = STAKE * abs(target) / len(dual.segments) or 1.0
        size = np.sqrt((self.found.copies**2).mean(axis=0)) + 1e3 * TOLERANCE
        typical = np.where(dual.cost, np.abs(dual.equal_prices), price)
        family, unit = dual.links.family, dual.links.unit
        missed = np.sqrt(np.bincount(family, self.found.excess**2) / np.bincount(family))[family]
        money = price * missed / unit
        return Multipliers(
            (np.abs(self.at.prices) + 0.1 * typical) / size,
            price / unit / np.maximum(missed, 1e-3 * unit) / (1 + money / stake),
        )

    def stepped(self, dual: Dual, target: float) -> "Ascent | None":
        """Step by Polyak's rule towards the value `target`. None if the segments all agree."""
        scales = self._scales(dual, target)
        pace = self.pace or Multipliers(np.ones_like(scales.prices), np.ones_like(scales.charges))
        slope = dual.subgradient(self.at, self.found, scales.prices * pace.prices)
        if self.slope:
            pace = Multipliers(
                _paced(pace.prices, self.slope.prices, slope.prices),
                _paced(pace.charges, self.slope.charges, slope.charges),
            )
            slope = dual.subgradient(self.at, self.found, scales.prices * pace.prices)
        prices = scales.prices * pace.prices * slope.prices
        charges = scales.charges * pace.charges * slope.charges
        rise = float((prices * slope.prices).sum() + charges @ slope.charges)
        if rise <= 1e-12 * abs(target):
            return None
        length = self.factor * abs(target - self.found.value) / rise
        at = Multipliers(self.at.prices + length * prices, self.at.charges + length * charges)
        return replace(self, at=dual.projected(at), slope=slope, pace=pace)

    def evaluated(self, found: Evaluation, target: float, power: float) -> "Ascent":
        """Take in the segments' optima at these multipliers."""
        values = (*self.values, found.value)
        gap = abs(target - max(values))
        astray = found.value < max(values) - gap
        factor = self.factor / 2 if astray else adapted(self.factor, values, gap)
        averages = self.averages
        if found.proven and not astray:
            sane = ~found.runaway
            averages = averages.including(found.copies * sane, self.at.prices * sane, power)
        best = self.best
        if best is None or found.value > best[1].value:
            best = self.at, found
        ascent = replace(self, found=found, factor=factor, values=values, averages=averages)
        if factor >= self.factor or best[1] is found:
            return replace(ascent, best=best)
        # Shorter steps would take long to walk back from where the long ones led. The subgradient
        # there shows which multipliers went too far.
        slope = Multipliers(found.copies - found.copies.mean(axis=0), found.excess)
        return replace(ascent, at=best[0], found=best[1], slope=slope)
