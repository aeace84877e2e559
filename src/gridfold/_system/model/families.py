"""One family of a model's hourly rows, read as terms with a lag."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from gridfold._lp.problem import Floats, Ints, Key, RowKind, Term
from gridfold._system.model.matrix import Name

NEAR = 2
"""A term within so many hours of its row always counts as a lag."""
LONGEST_LAG = 168


@dataclass(frozen=True)
class Places:
    """Where each of the model's columns stands in the two-stage LP."""

    subproblem: Ints
    """-1 in the first stage."""
    column: Ints
    """Its number in the subproblem, or in the first stage."""
    hour: Ints


class Entries:
    """The entries of some rows of the model, which are one family in one subproblem."""

    def __init__(
        self, part: sparse.csr_array, hour: Ints, places: Places, number: int, hours: int
    ) -> None:
        self.hours, self.value, self.place = hours, part.data, part.indices
        self.hour = np.repeat(hour, np.diff(part.indptr))
        self.column, owner = places.column[self.place], places.subproblem[self.place]
        self.is_first_stage = owner < 0
        # The shorter way round the horizon. It is negative for a later hour.
        back = (self.hour - places.hour[self.place] + (hours - 1) // 2) % hours - (hours - 1) // 2
        self.lag = np.where(owner == number, back, 0)
        self.is_far = (owner >= 0) & (owner != number)
        if (distant := np.abs(self.lag) > NEAR).any():
            codes = pd.factorize(self.column[distant] * 2 * hours + self.lag[distant])[0]
            is_rare = np.bincount(codes)[codes] <= NEAR
            self.is_far[distant] = is_rare | (np.abs(self.lag[distant]) > LONGEST_LAG)
        self.is_near = ~(self.is_far | self.is_first_stage)

    @property
    def reach(self) -> int:
        """How many hours lie between the earliest and the latest term."""
        return int(np.ptp(self.lag[~self.is_first_stage])) if not self.is_first_stage.all() else 0

    @property
    def delay(self) -> int:
        """A row with terms in later hours counts as a row of the last of them."""
        return -int(self.lag[self.is_near].min(initial=0))

    def series(self, chosen: np.ndarray, keys: Ints, delay: int) -> dict[int, Floats]:
        """The chosen entries as one series over the hours for each of their `keys`."""
        codes, distinct = pd.factorize(keys)
        table = np.zeros((len(distinct), self.hours))
        table[codes, (self.hour[chosen] + delay) % self.hours] = self.value[chosen]
        return dict(zip(distinct.tolist(), table, strict=True))

    def terms(self, delay: int) -> list[Term]:
        near, span = self.is_near, 2 * self.hours
        found = self.series(near, self.column[near] * span + self.lag[near] + delay, delay)
        return [Term(key // span, series, key % span) for key, series in found.items()]


def key_of(name: Name) -> Key:
    """PyPSA names its items "<component>-<attribute>". Buses and risk mean more to the solvers."""
    component, _, attribute = name.item.partition("-")
    if component == "Bus" and attribute.endswith("nodal_balance"):
        return Key("Bus", "balance", name.label)
    if component == "CVaR":
        return Key("Risk", attribute, name.label)
    if component == "GlobalConstraint":
        return Key(component, "limit", ", ".join(filter(None, (attribute, name.label))))
    if not attribute or component in ("Bus", "Risk"):
        return Key("Model", name.item, name.label or name.item)
    return Key(component, attribute, name.label or name.item)


def kind_of(key: Key, terms: tuple[Term, ...], is_equation: bool) -> RowKind:
    """A row that its user has changed counts as a bus or a store only if it still has that form."""
    lagged = [term for term in terms if term.lag]
    if is_equation and key.component == "Bus" and not lagged:
        return RowKind.BALANCE
    if is_equation and key.attribute == "energy_balance" and [t.lag for t in lagged] == [1]:
        now = [t.coefficient for t in terms if t.column == lagged[0].column and not t.lag]
        if now and np.all(now[0] == -1) and np.all(lagged[0].coefficient >= 0):
            return RowKind.STORAGE
    return RowKind.OTHER
