"""The hourly LP, described by families of columns and rows. No matrix of it is ever built.

    minimise    constant + shared.cost @ x + sum over blocks of weight * sum(cost[j, t] * y[j, t])
    subject to  the limits and rows of `Shared` on x alone, and, in each block,
                the `Limit`s of each column, the `Row`s in each hour, and the `Budget`s.

`x` holds the shared variables, which are mostly capacities. A block is one scenario in one
modelled year, with its own dispatch `y[column, hour]`. Blocks meet only through `x`.
An "hour" is one snapshot of the network, whatever its length.

All values are in the program's units, see `Units`. This module imports neither PyPSA nor pandas,
so that the jobs of a round start quickly.
"""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

Series = Floats | float
"""One value for each hour of the block, or one value for all of them."""


class Key(NamedTuple):
    """What a column or row stands for in the network, such as ("Link", "p", "FR electrolyser")."""

    component: str
    attribute: str
    name: str


@dataclass(frozen=True)
class Limit:
    """A bound on a column: `constant[t] + sum of shared[k][t] * x[k]`.

    Where the constant is infinite, in some hours or all, the column has no bound.
    """

    constant: Series
    shared: dict[int, Series] = field(default_factory=dict)

    def at(self, shared: Floats) -> Series:
        return self.constant + sum(series * shared[k] for k, series in self.shared.items())


@dataclass(frozen=True)
class Column:
    """One variable in each hour: the energy that flows during it, or a level at its end."""

    key: Key
    lower: Limit
    upper: Limit
    cost: Series = 0.0


class Term(NamedTuple):
    """`coefficient[t] * y[column, (t - lag) % hours]` in the row of hour t.

    What does not wrap around the horizon has a coefficient of 0 in its first `lag` hours.
    """

    column: int
    coefficient: Series
    lag: int = 0


class RowKind(Enum):
    BALANCE = "balance"
    """A bus: `supply - use = demand`. No term has a lag."""
    STORAGE = "storage"
    """`inflow - outflow + retention * level[t - 1] - level[t] = constant`.

    It has exactly one term with a lag. That lag is 1, and its column is the level.
    """
    OTHER = "other"
    """Anything else: Kirchhoff's voltage law, ramps, hot capacity."""


@dataclass(frozen=True)
class Row:
    """In each hour t: `lower[t] <= sum of terms + sum of shared[k][t] * x[k] <= upper[t]`.

    Both bounds are infinite in the hours in which the row does not apply.
    """

    key: Key
    kind: RowKind
    terms: tuple[Term, ...]
    lower: Series
    upper: Series
    shared: dict[int, Series] = field(default_factory=dict)

    @property
    def reach(self) -> int:
        """How many hours the row looks back."""
        return max((term.lag for term in self.terms), default=0)

    @property
    def level(self) -> Term:
        """The lagged term of a storage row."""
        return next(term for term in self.terms if term.lag)


@dataclass(frozen=True)
class Budget:
    """One row over the whole block, such as a CO2 cap.

    `lower <= sum of columns[j][t] * y[j, t] + sum of shared[k] * x[k] <= upper`
    """

    key: Key
    columns: dict[int, Series]
    lower: float
    upper: float
    shared: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Block:
    """One scenario in one modelled year."""

    scenario: str
    period: int | None
    weight: float
    """The factor on this block's running cost: probability times the period's weight."""
    duration: Floats
    """The length of each hour (snapshot), in hours."""
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    budgets: tuple[Budget, ...] = ()

    @property
    def hours(self) -> int:
        return len(self.duration)


@dataclass(frozen=True)
class SharedRow:
    """`lower <= sum of terms[k] * x[k] <= upper`, such as a limit that two wind classes share."""

    key: Key
    terms: dict[int, float]
    lower: float
    upper: float


@dataclass(frozen=True)
class Shared:
    """The variables that all blocks share, with one entry each in `keys` and the arrays.

    What ties blocks together is a shared variable too: the level that a store hands from one
    modelled year to the next, or one year's part of a budget that spans several.
    """

    keys: tuple[Key, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    rows: tuple[SharedRow, ...] = ()
    constant: float = 0.0


@dataclass(frozen=True)
class Units:
    """The program's units, chosen so that its numbers lie near 1.

    For a system of countries they are GW, GWh and million EUR.
    """

    energy: float
    """MWh, or MW, in one unit."""
    money: float
    """EUR in one unit."""


@dataclass(frozen=True)
class Risk:
    """The running cost counts as `(1 - omega) * expectation + omega * CVaR(alpha)`."""

    alpha: float
    omega: float
    probability: dict[str, float]
    """By scenario."""

    def weight_in_scenario(self, block: Block) -> float:
        """The factor on a block's running cost within its scenario's."""
        probability = self.probability[block.scenario]
        return block.weight / probability if probability else 0.0


@dataclass(frozen=True)
class Program:
    shared: Shared
    blocks: tuple[Block, ...]
    units: Units
    risk: Risk | None = None


@dataclass(frozen=True)
class Solution:
    """A plan with its hourly dispatch, in the program's units."""

    shared: Floats
    dispatch: tuple[Floats, ...]
    """For each block, an array over (column, hour)."""
    prices: tuple[Floats, ...] | None = None
    """For each block, an array over (row, hour): what one more unit on a row's bounds costs,
    without the block's weight."""
