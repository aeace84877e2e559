"""The hourly LP, described by families of columns and rows. No matrix of it is ever built.

    minimise    constant + cost @ x + sum over subproblems of weight * sum(cost[j, t] * y[j, t])
    subject to  the limits and rows of `FirstStage` on x alone, and, in each subproblem,
                the `Limit`s of each column, the `Row`s in each hour, and the `Budget`s.

`x` holds the first-stage variables, which are mostly capacities. A subproblem is one scenario in
one modelled year, with its own dispatch `y[column, hour]`. Subproblems meet only through `x`. An
"hour" is one snapshot of the network, whatever its length.

All values are in the problem's units, see `Units`. This module imports neither PyPSA nor pandas,
so that the jobs of a round start quickly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.ranks import ALONE, Ranks

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

Series = Floats | float
"""One value for each hour of the subproblem, or one value for all of them."""


class Key(NamedTuple):
    """What a column or row stands for in the network, such as ("Link", "p", "FR electrolyser")."""

    component: str
    attribute: str
    name: str


@dataclass(frozen=True)
class Limit:
    """A bound on a column: `constant[t] + sum of first_stage[k][t] * x[k]`.

    Where the constant is infinite, in some hours or all, the column has no bound.
    """

    constant: Series
    first_stage: dict[int, Series] = field(default_factory=dict)

    def at(self, first_stage: Floats) -> Series:
        return self.constant + sum(
            series * first_stage[k] for k, series in self.first_stage.items()
        )

    def __sub__(self, other: "Limit") -> "Limit":
        terms = {
            k: np.subtract(self.first_stage.get(k, 0.0), other.first_stage.get(k, 0.0))
            for k in self.first_stage.keys() | other.first_stage.keys()
        }
        return Limit(np.subtract(self.constant, other.constant), terms)

    def least(self, lower: Floats, upper: Floats) -> Floats:
        """Return the least value in each hour, with the first stage within these bounds."""
        least = np.array(self.constant, float)
        for k, slope in self.first_stage.items():
            least = least + slope * np.select([slope > 0, slope < 0], (lower[k], upper[k]))
        return least


def compact(series: Series) -> Series:
    """One float in place of a series whose values differ by no more than rounding."""
    if not isinstance(series, np.ndarray) or series.ndim == 0:
        return float(series)
    low, high = series.min(), series.max()
    if low == high or (np.isfinite(low) and high - low <= 4e-16 * abs(low)):
        return float(series[0])
    return series


def rolled(series: Series, hours: int) -> Series:
    """The series so many hours later, around the horizon."""
    return np.roll(series, hours) if hours and np.ndim(series) else series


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
    """In each hour t: `lower[t] <= sum of terms + sum of first_stage[k][t] * x[k] <= upper[t]`.

    Both bounds are infinite in the hours in which the row does not apply.
    """

    key: Key
    kind: RowKind
    terms: tuple[Term, ...]
    lower: Series
    upper: Series
    first_stage: dict[int, Series] = field(default_factory=dict)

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
    """One row over the whole subproblem, such as a CO2 cap.

    `lower <= sum of columns[j][t] * y[j, t] + sum of first_stage[k] * x[k] <= upper`
    """

    key: Key
    columns: dict[int, Series]
    lower: float
    upper: float
    first_stage: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Subproblem:
    """One scenario in one modelled year."""

    scenario: str
    period: int | None
    weight: float
    """The factor on this subproblem's running cost: probability times the period's weight."""
    duration: Floats
    """The length of each hour (snapshot), in hours."""
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    budgets: tuple[Budget, ...] = ()
    period_weight: float = 1.0
    """The factor on all the costs of its period. It is already in `weight`, or in the costs."""
    has_flows_in_power: bool = False
    """Whether flows and balances are in MW, as in a linopy model, and not in MWh."""

    @property
    def hours(self) -> int:
        return len(self.duration)


@dataclass(frozen=True)
class FirstStageRow:
    """`lower <= sum of terms[k] * x[k] <= upper`, such as a limit that two wind classes share."""

    key: Key
    terms: dict[int, float]
    lower: float
    upper: float


@dataclass(frozen=True)
class FirstStage:
    """The variables that all subproblems share, with one entry each in `keys` and the arrays.

    What ties subproblems together is a first-stage variable too: the level that a store hands from
    one modelled year to the next, or one year's part of a budget that spans several.
    """

    keys: tuple[Key, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    rows: tuple[FirstStageRow, ...] = ()
    constant: float = 0.0
    steps: dict[Key, float] = field(default_factory=dict)
    """The variables that come in whole units, with the size of one in MW or MWh. It is in no unit
    of the problem. The rounds ignore this, and `_methods.whole_units` sees to it after them."""
    own: frozenset[Key] = frozenset()
    """The variables that belong to one weather year alone, such as a level that it hands over."""
    slacks: range = range(0)
    """The variables that the solver has added, to make an equation of a row or a budget."""

    def extended(self, added: Sequence[tuple[Key, float, float, float]]) -> "FirstStage":
        """With further variables at the end, each given as key, cost, lower and upper bound."""
        cost, lower, upper = np.array([numbers for _, *numbers in added], float).reshape(-1, 3).T
        return replace(
            self,
            keys=(*self.keys, *(key for key, *_ in added)),
            cost=np.r_[self.cost, cost],
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
        )


@dataclass(frozen=True)
class Units:
    """The problem's units, chosen so that its numbers lie near 1.

    For a system of countries they are GW, GWh and million EUR.
    """

    energy: float
    """MWh, or MW, in one unit."""
    money: float
    """EUR in one unit."""
    factors: dict[Key, float] = field(default_factory=dict)
    """For a family with a unit of its own, how many units of `energy` that is."""

    def factor(self, key: Key) -> float:
        return self.factors.get(key, 1.0)

    def of(self, key: Key) -> float:
        """MWh, or MW, in one unit of a family."""
        return self.energy * self.factor(key)


@dataclass(frozen=True)
class Risk:
    """The running cost counts as `(1 - omega) * expectation + omega * CVaR(alpha)`."""

    alpha: float
    omega: float
    probability: dict[str, float]
    """By scenario."""

    def weight_in_scenario(self, subproblem: Subproblem) -> float:
        """The factor on a subproblem's running cost within its scenario's."""
        probability = self.probability[subproblem.scenario]
        return subproblem.weight / probability if probability else 0.0


@dataclass(frozen=True)
class TwoStageLP:
    first_stage: FirstStage
    subproblems: tuple[Subproblem, ...]
    units: Units
    risk: Risk | None = None
    ranks: Ranks = field(default=ALONE, repr=False)
    """Those that solve it together. A subproblem's dispatch and prices are on one of them, and are
    arrays of 0 hours on the others."""

    @property
    def owners(self) -> list[int]:
        """The rank of each subproblem. All periods of a scenario are on the same one."""
        names = list(dict.fromkeys(subproblem.scenario for subproblem in self.subproblems))
        return [self.ranks.owner(names.index(b.scenario), len(names)) for b in self.subproblems]

    @property
    def held(self) -> list[int]:
        """The numbers of this rank's subproblems."""
        return [n for n, owner in enumerate(self.owners) if owner == self.ranks.rank]

    @property
    def held_hours(self) -> list[int]:
        """For each subproblem, the hours that its arrays have on this rank."""
        pairs = zip(self.subproblems, self.owners, strict=True)
        return [b.hours if owner == self.ranks.rank else 0 for b, owner in pairs]

    def on_first_rank(self, hourly: Sequence[Floats]) -> tuple[Floats, ...]:
        """Return an array of each subproblem on rank 0. The other ranks keep what they have."""
        pairs = zip(hourly, self.owners, strict=True)
        return tuple(self.ranks.handed(own, owner, 0) for own, owner in pairs)


@dataclass(frozen=True)
class Prices:
    """What one more unit on the bounds of each row adds to the objective, weights included.

    Under a risk preference, they belong to `risk.linearised(problem)`, whose further budgets and
    first-stage rows come after the problem's own.
    """

    rows: tuple[Floats, ...]
    """For each subproblem, an array over (row, hour)."""
    budgets: tuple[Floats, ...]
    """For each subproblem, an array over its budgets."""
    first_stage_rows: Floats


@dataclass(frozen=True)
class Solution:
    """A plan with its hourly dispatch, in the problem's units."""

    first_stage: Floats
    dispatch: tuple[Floats, ...]
    """For each subproblem, an array over (column, hour)."""
    prices: Prices | None = None


def zero_prices(problem: TwoStageLP) -> Prices:
    pairs = zip(problem.subproblems, problem.held_hours, strict=True)
    return Prices(
        tuple(np.zeros((len(b.rows), hours)) for b, hours in pairs),
        tuple(np.zeros(len(b.budgets)) for b in problem.subproblems),
        np.zeros(len(problem.first_stage.rows)),
    )


def hourly_columns(problem: TwoStageLP) -> int:
    return sum(len(subproblem.columns) * subproblem.hours for subproblem in problem.subproblems)


def variables_in(subproblem: Subproblem) -> set[int]:
    """Return the first-stage variables that a subproblem depends on."""
    limits = (limit for column in subproblem.columns for limit in (column.lower, column.upper))
    parts: list[Limit | Row | Budget] = [*limits, *subproblem.rows, *subproblem.budgets]
    return {k for part in parts for k in part.first_stage}


def renumbered(subproblem: Subproblem, numbers: Sequence[int]) -> Subproblem:
    """Return the subproblem with `numbers[k]` in place of each first-stage variable k."""
    return with_first_stage_terms(subproblem, lambda own: {numbers[k]: a for k, a in own.items()})


def with_first_stage_terms(subproblem: Subproblem, changed: Callable[[dict], dict]) -> Subproblem:
    """Return the subproblem with the first-stage terms of each limit, row and budget changed."""

    def moved(part: Any) -> Any:
        return replace(part, first_stage=changed(part.first_stage)) if part.first_stage else part

    columns = (replace(c, lower=moved(c.lower), upper=moved(c.upper)) for c in subproblem.columns)
    rows, budgets = tuple(map(moved, subproblem.rows)), tuple(map(moved, subproblem.budgets))
    return replace(subproblem, columns=tuple(columns), rows=rows, budgets=budgets)
