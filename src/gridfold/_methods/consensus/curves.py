"""The capacity-cost curves through which the segments of `consensus` share an investment."""

from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Floats


class Terms(NamedTuple):
    """One line of table 4.1 in Granfeldt's thesis."""

    invested: float
    """The factor on the cost, for a segment that has built the capacity."""
    rebate: float
    """The same for one that has built none of it, while others have."""
    steepness: float
    """At 0 all segments pay for every step, and at 1 only those that have built it."""


SCHEDULE = (
    Terms(0.5, 0.1, 0.5),
    Terms(0.6, 0.1, 0.6),
    Terms(0.7, 0.2, 0.7),
    Terms(0.8, 0.2, 0.8),
    Terms(0.8, 0.3, 0.9),
    Terms(0.8, 0.4, 1.0),
    Terms(0.8, 0.5, 1.0),
    Terms(0.8, 0.6, 1.0),
)
"""From the first curve on. The last line holds for all later ones."""


class Curve(NamedTuple):
    """Steps of rising cost. A tie between two segments leaves a step of no length."""

    ends: Floats
    """The capacity at which each step ends."""
    sharing: Floats
    """The weight of the segments that have built each step, of 1 in all."""

    @classmethod
    def of(cls, built: Floats, weights: Floats) -> "Curve":
        """From what each segment has built, and the segments' weights."""
        order = np.argsort(built, kind="stable")
        return cls(built[order], weights[order][::-1].cumsum()[::-1])

    @property
    def lengths(self) -> Floats:
        """The last step has no end, so that a segment can always build more."""
        return np.diff(np.r_[0.0, self.ends[:-1], np.inf])

    def shares(self, weight: float, built: float, terms: Terms) -> Floats:
        """The share of the capacity's cost that one segment pays on each step."""
        factor = terms.rebate if built <= 0 < self.ends[-1] else terms.invested
        # Segments of unequal weight must not pay more than the whole between them.
        return factor * np.minimum(weight / (1 - terms.steepness * (1 - self.sharing)), 1.0)
