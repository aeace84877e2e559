"""Find the two-stage structure of a model from its dimensions, and lead a solution back to it.

What has a snapshot belongs to that hour, and what has none is first stage. A row on one variable
and capacities is a limit. A row over many hours is a budget. A term that lies far from its row,
such as a level at the end of the last period, is handed over through a first-stage variable.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridfold._base.errors import InfeasibleStudy
from gridfold._lp.problem import (
    Budget,
    Column,
    FirstStage,
    FirstStageRow,
    Floats,
    Ints,
    Key,
    Limit,
    Prices,
    Row,
    RowKind,
    Series,
    Solution,
    Subproblem,
    Term,
    TwoStageLP,
    Units,
    compact,
)
from gridfold._lp.units import in_units
from gridfold._system.model.families import NEAR, Entries, Places, key_of, kind_of
from gridfold._system.model.limits import LOWER, UPPER, Owners, implied, tightened
from gridfold._system.model.matrix import OBJECTIVE_CONSTANT, Axis, ModelMatrix, refuse
from gridfold._system.model.timeline import Timeline
from gridfold._system.translate.storage import HANDOVER

MOST_FIRST_STAGE = 20_000
MOST_LINKS = 3_000
"""Budgets and handed-over values. Each adds a row and a column to the solver's dense border."""
MOST_BUDGET_VALUES = 2e8


@dataclass
class _Part:
    """A subproblem in the making."""

    scenario: str
    period: int | None
    period_weight: float
    duration: Floats
    keys: list[Key] = field(default_factory=list)
    limits: list[list[Limit]] = field(default_factory=list)
    costs: list[Series] = field(default_factory=list)
    model_columns: list[Ints] = field(default_factory=list)
    """For each column, the model's in each hour, or -1."""
    rows: list[Row] = field(default_factory=list)
    model_rows: list[Ints] = field(default_factory=list)
    budgets: list[Budget] = field(default_factory=list)
    model_budgets: list[int] = field(default_factory=list)

    def spread(self, hours: Ints, values: np.ndarray, elsewhere: float) -> np.ndarray:
        series = np.full(len(self.duration), elsewhere, values.dtype)
        series[hours] = values
        return series

    def finish(self) -> Subproblem:
        parts = zip(self.keys, self.limits, self.costs, strict=True)
        columns = tuple(Column(key, lower, upper, cost) for key, (lower, upper), cost in parts)
        rows, budgets = tuple(self.rows), tuple(self.budgets)
        return Subproblem(
            self.scenario,
            self.period,
            1.0,
            self.duration,
            columns,
            rows,
            budgets,
            self.period_weight,
            has_flows_in_power=True,
        )


def _families(axis: Axis, part: Ints) -> Iterator[tuple[int, int, Ints]]:
    """Each hourly family in each subproblem, in the model's order, with its members."""
    members = np.flatnonzero(part >= 0)
    codes = part[members] * len(axis.names) + axis.family[members]
    for code, own in sorted(pd.Series(members).groupby(codes).indices.items()):
        yield *divmod(int(code), len(axis.names)), members[own]


class Structure:
    """`problem` has the model's optimum. Its units are powers of two, so no digit changes.

    `shared` has the model's columns without a snapshot, and `bounds` theirs over (side, variable).
    """

    def __init__(self, model: ModelMatrix, timeline: Timeline) -> None:
        self.model, self.owners = model, Owners(len(model.cost))
        self._links: Counter[str] = Counter()
        self._budget_values = 0
        self._handed_over: dict[int, int] = {}
        self._rows: list[FirstStageRow] = []
        self.model_rows: list[int] = []
        """For each first-stage row, the row of the model, or -1."""
        self._lay_out(timeline)
        self._add_columns()
        rows = self.model.rows
        applies = np.isfinite(rows.lower) | np.isfinite(rows.upper)
        for row in np.flatnonzero(applies & (rows.snapshot < 0)).tolist():
            self._add_sum(row)
        part, hour = self._locate(rows)
        self.bounds = np.array([v[2:] for v in self._variables], float).reshape(-1, 2).T
        for number, family, members in _families(rows, np.where(applies, part, -1)):
            self._add_family(number, key_of(rows.names[family]), members, hour[members])
        for own in self._parts:
            self._limit_free_columns(own)
        self.problem = self._finish()

    def _lay_out(self, timeline: Timeline) -> None:
        """One subproblem for each scenario and period, unless the hours tie the scenarios."""
        rows, columns = self.model.rows, self.model.columns
        scenarios = list(map(str, timeline.scenarios))
        self._is_split = len(scenarios) > 1 and not self._ties_scenarios()
        if len(scenarios) > 1 and not self._is_split:
            self.model = replace(
                self.model,
                rows=_by_scenario(rows, scenarios),
                columns=_by_scenario(columns, scenarios),
            )
        self._period, periods = pd.factorize(np.array([p or 0 for p in timeline.periods]))
        self._hour = pd.Series(self._period).groupby(self._period).cumcount().to_numpy()
        self._period_count = len(periods)
        self._parts = [
            _Part(
                scenario,
                int(period) or None,
                timeline.period_weights.get(period, 1.0),
                timeline.duration[self._period == number],
            )
            for scenario in (scenarios if self._is_split else [""])
            for number, period in enumerate(periods)
        ]

    def _ties_scenarios(self) -> bool:
        rows, columns, matrix = self.model.rows, self.model.columns, self.model.matrix
        if any(((axis.snapshot >= 0) & (axis.scenario < 0)).any() for axis in (rows, columns)):
            return True
        of_row, of_column = (
            np.repeat(rows.scenario, np.diff(matrix.indptr)),
            columns.scenario[matrix.indices],
        )
        return bool(((of_row >= 0) & (of_column >= 0) & (of_row != of_column)).any())

    def _locate(self, axis: Axis) -> tuple[Ints, Ints]:
        """The subproblem, or -1, and the hour of each entry."""
        first = axis.scenario * self._period_count if self._is_split else 0
        part = np.where(axis.snapshot >= 0, first + self._period[axis.snapshot], -1)
        return part, self._hour[axis.snapshot]

    def _add_columns(self) -> None:
        columns, cost = self.model.columns, self.model.cost
        owner, hour = self._locate(columns)
        self._places = Places(owner, np.zeros(len(cost), int), hour)
        self.shared = np.flatnonzero(owner < 0)
        self._places.column[self.shared] = np.arange(len(self.shared))
        names = [columns.names[family] for family in columns.family[self.shared]]
        if len(names) > MOST_FIRST_STAGE:
            item, count = Counter(name.item for name in names).most_common(1)[0]
            fault = f"{len(names):,} variables have no dimension `snapshot`, and the limit is "
            raise refuse([f"{fault}{MOST_FIRST_STAGE:,}. {count:,} are in {item!r}."])
        self._variables = [
            [key_of(name), cost[j], columns.lower[j], columns.upper[j]]
            for name, j in zip(names, self.shared, strict=True)
        ]
        if len(crossed := np.flatnonzero(columns.lower > columns.upper)):
            raise _contradiction(columns, crossed[0])
        for number, family, members in _families(columns, owner):
            part, hours = self._parts[number], hour[members]
            self._places.column[members] = len(part.keys)
            lower, upper, price = (
                compact(part.spread(hours, values[members], 0.0))
                for values in (columns.lower, columns.upper, cost)
            )
            part.keys.append(key_of(columns.names[family]))
            part.limits.append([Limit(lower), Limit(upper)])
            part.costs.append(price)
            part.model_columns.append(part.spread(hours, members, -1))

    def _link(self, key: Key, count: int = 1, values: int = 0) -> None:
        self._links[f"{key.component}-{key.attribute}".removeprefix("Model-")] += count
        self._budget_values += values
        if self._links.total() > MOST_LINKS or self._budget_values > MOST_BUDGET_VALUES:
            item = self._links.most_common(1)[0][0]
            fault = f"The constraint {item!r} ties too many hours that lie far apart"
            raise refuse([f"{fault}. All rows together may have {MOST_LINKS:,} such ties."])

    def _new_variable(self, key: Key) -> int:
        name = f"{key.name} ({len(self._variables)})"
        self._variables.append([key._replace(name=name), 0.0, -np.inf, np.inf])
        return len(self._variables) - 1

    def _bound_variable(self, row: int, place: int, coefficient: float) -> None:
        rows, variable = self.model.rows, self._variables[self._places.column[place]]
        lower, upper = sorted([rows.lower[row] / coefficient, rows.upper[row] / coefficient])
        for side, sign, bound in ((LOWER, 1, lower), (UPPER, -1, upper)):
            if np.isfinite(bound) and sign * bound >= sign * variable[2 + side]:
                variable[2 + side] = bound + 0.0
                self.owners.row[side, place], self.owners.coefficient[side, place] = (
                    row,
                    coefficient,
                )
        if variable[2] > variable[3] + 1e-9 * abs(variable[3]):
            raise _contradiction(self.model.columns, place)
        variable[2] = min(variable[2:])

    def _add_sum(self, row: int, may_bound: bool = True) -> None:
        """A row that belongs to no hour: a bound, a first-stage row, or a budget."""
        rows, matrix, places = self.model.rows, self.model.matrix, self._places
        span = slice(*matrix.indptr[row : row + 2])
        place, value = matrix.indices[span], matrix.data[span]
        owner, key = places.subproblem[place], key_of(rows.names[rows.family[row]])
        lower, upper = float(rows.lower[row]), float(rows.upper[row])
        if not len(place):
            if not lower <= 0 <= upper:
                raise _contradiction(rows, row)
            return
        if may_bound and len(place) == 1 and owner[0] < 0 and place[0] not in self.model.integers:
            return self._bound_variable(row, place[0], value[0])
        terms = dict(zip(places.column[place[owner < 0]].tolist(), value[owner < 0], strict=True))
        numbers = np.unique(owner[owner >= 0])
        for number in numbers:
            part, own = self._parts[number], place[owner == number]
            codes, columns = pd.factorize(places.column[own])
            self._link(key, values=len(columns) * len(part.duration))
            table = np.zeros((len(columns), len(part.duration)))
            table[codes, places.hour[own]] = value[owner == number]
            spent = dict(zip(columns.tolist(), map(compact, table), strict=True))
            if len(numbers) == 1:
                part.budgets.append(Budget(key, spent, lower, upper, terms))
                return part.model_budgets.append(row)
            share = self._new_variable(key)
            least, most = (bound if np.isinf(bound) else 0.0 for bound in (lower, upper))
            part.budgets.append(Budget(key, spent, least, most, {share: -1.0}))
            part.model_budgets.append(-1)
            terms[share] = 1.0
        self._rows.append(FirstStageRow(key, terms, lower, upper))
        self.model_rows.append(row)

    def _hand_over(self, place: int) -> int:
        """The first-stage variable that equals one of the model's hourly columns."""
        if place not in self._handed_over:
            places = self._places
            part, column = self._parts[places.subproblem[place]], int(places.column[place])
            key, hour = part.keys[column]._replace(attribute=HANDOVER), places.hour[[place]]
            variable = self._handed_over[place] = self._new_variable(key)
            lower, upper = (part.spread(hour, np.zeros(1), side) for side in (-np.inf, np.inf))
            copy: dict[int, Series] = {variable: part.spread(hour, -np.ones(1), 0.0)}
            part.rows.append(Row(key, RowKind.OTHER, (Term(column, 1.0),), lower, upper, copy))
            part.model_rows.append(np.full(len(part.duration), -1))
        return self._handed_over[place]

    def _add_family(self, number: int, key: Key, members: Ints, hour: Ints) -> None:
        part, rows = self._parts[number], self.model.rows
        hours = len(part.duration)
        entries = Entries(self.model.matrix[members], hour, self._places, number, hours)
        if entries.reach > NEAR and len(members) * entries.reach <= hours:
            # Sums over days or weeks that carry the date of one of their hours.
            for row in members:
                self._add_sum(row, may_bound=False)
            return
        far, delay = entries.is_far, entries.delay
        self._link(key, len({*entries.place[far].tolist()} - self._handed_over.keys()))
        entries.column[far] = [self._hand_over(place) for place in entries.place[far].tolist()]
        tied = entries.series(~entries.is_near, entries.column[~entries.is_near], delay)
        terms, hour = entries.terms(delay), (hour + delay) % hours
        lower = part.spread(hour, rows.lower[members], -np.inf)
        upper = part.spread(hour, rows.upper[members], np.inf)
        model_rows = part.spread(hour, members, -1)
        row = Row(key, RowKind.OTHER, tuple(terms), lower, upper, dict(tied))
        if not (terms or tied):
            if len(broken := members[(rows.lower[members] > 0) | (rows.upper[members] < 0)]):
                raise _contradiction(rows, broken[0])
        elif far.any() or not self._takes_as_limit(part, row, model_rows):
            kept = tuple(term._replace(coefficient=compact(term.coefficient)) for term in terms)
            kind = kind_of(key, kept, bool(np.all(lower == upper)))
            series = {k: compact(own) for k, own in tied.items()}
            part.rows.append(Row(key, kind, kept, compact(lower), compact(upper), series))
            part.model_rows.append(model_rows)

    def _takes_as_limit(self, part: _Part, row: Row, model_rows: Ints) -> bool:
        if len(row.terms) != 1 or row.terms[0].lag:
            return False
        column, applies = row.terms[0].column, model_rows >= 0
        coefficient = np.broadcast_to(row.terms[0].coefficient, applies.shape)
        has_upper = np.isfinite(row.upper) & applies
        if not applies.any():
            return False
        sides = np.unique((has_upper == (coefficient > 0))[applies])
        if (
            len(sides) > 1
            or (has_upper & np.isfinite(row.lower)).any()
            or not coefficient[applies].all()
        ):
            return False
        side, divisor = int(sides[0]), np.where(applies, coefficient, 1.0)
        constant = np.where(has_upper, row.upper, row.lower) / divisor
        offered = Limit(
            compact(np.where(applies, constant, np.inf if side == UPPER else -np.inf)),
            {k: compact(-series / divisor) for k, series in row.first_stage.items()},
        )
        if (found := tightened(part.limits[column], side, offered, self.bounds)) is None:
            return False
        part.limits[column][side], binds = found[0], found[1] & applies
        self.owners.note(
            side, part.model_columns[column][binds], model_rows[binds], coefficient[binds]
        )
        return True

    def _limit_free_columns(self, part: _Part) -> None:
        """Give them the limits that the rows imply, such as on a committed plant's output.

        A column that only rows hold at 0 would drown those rows' other terms in rounding.
        """
        given = [list(limits) for limits in part.limits]
        is_free = [all(np.isinf(limit.constant).any() for limit in own) for own in given]
        for row, model_rows in zip(part.rows, part.model_rows, strict=True):
            for column in (term.column for term in row.terms if is_free[term.column]):
                if (found := implied(row, column, given)) and self._takes_as_limit(
                    part, found, model_rows
                ):
                    own = part.model_columns[column]
                    self.owners.is_implied[own[own >= 0]] = True

    def _finish(self) -> TwoStageLP:
        keys = tuple(variable[0] for variable in self._variables)
        cost, lower, upper = np.array([v[1:] for v in self._variables], float).reshape(-1, 3).T
        whole = self._places.column[self.model.integers]
        lower[whole], upper[whole] = np.ceil(lower[whole] - 1e-9), np.floor(upper[whole] + 1e-9)
        steps = {keys[k]: 1.0 for k in whole}
        own = frozenset([*keys[len(self.shared) :], key_of(OBJECTIVE_CONSTANT)])
        first_stage = FirstStage(keys, cost, lower, upper, tuple(self._rows), 0.0, steps, own)
        subproblems = tuple(part.finish() for part in self._parts)
        loads = (
            np.max(np.abs(row.lower))
            for s in subproblems
            for row in s.rows
            if row.kind is RowKind.BALANCE
        )
        self._energy = 2.0 ** round(np.log2((max(loads, default=0.0) or 32.0) / 32))
        self._money = 1024 * self._energy
        families = (*(s.columns + s.rows + s.budgets for s in subproblems), first_stage.rows)
        factors = dict.fromkeys(
            [*keys, *(one.key for family in families for one in family)], self._energy
        )
        plain = TwoStageLP(first_stage, subproblems, Units(1.0, 1.0))
        return replace(
            in_units(plain, factors, self._money), units=Units(self._energy, self._money)
        )

    def values(self, solution: Solution) -> Floats:
        """The model's variables."""
        values = np.zeros(len(self.model.cost) + 1)
        values[self.shared] = solution.first_stage[: len(self.shared)]
        for part, dispatch in zip(self._parts, solution.dispatch, strict=True):
            values[np.array(part.model_columns, int).reshape(dispatch.shape)] = dispatch
        return values[:-1] * self._energy + 0.0

    def solution(self, values: Floats) -> Solution:
        """Return the problem's solution for these values of the model's variables."""
        scaled, first_stage = np.r_[values, 0.0] / self._energy, np.zeros(len(self._variables))
        first_stage[: len(self.shared)] = scaled[self.shared]
        first_stage[list(self._handed_over.values())] = scaled[list(self._handed_over)]
        dispatch = []
        for part, subproblem in zip(self._parts, self.problem.subproblems, strict=True):
            dispatch.append(scaled[np.array(part.model_columns, int)].reshape(-1, subproblem.hours))
            for budget, row in zip(subproblem.budgets, part.model_budgets, strict=True):
                if row < 0:
                    spent = (np.sum(own * dispatch[-1][j]) for j, own in budget.columns.items())
                    first_stage[list(budget.first_stage)] = sum(spent)
        return Solution(first_stage, tuple(dispatch))

    def hourly_duals(self, prices: Prices, cost: Floats) -> Floats:
        """Return the duals of the model's rows, but for those that only bound a shared variable."""
        duals = np.zeros(len(self.model.rows.lower) + 1)
        duals[self.model_rows] = prices.first_stage_rows
        for part, rows, budgets in zip(self._parts, prices.rows, prices.budgets, strict=True):
            duals[np.array(part.model_rows, int).reshape(rows.shape)] = rows
            duals[part.model_budgets] = budgets
        duals = duals[:-1] * (self._money / self._energy)
        self.owners.complete(self.model, cost, duals)
        return duals


def _by_scenario(axis: Axis, scenarios: list[str]) -> Axis:
    """With a family of its own for each scenario."""
    family, pairs = pd.factorize(axis.family.astype(int) * (len(scenarios) + 1) + axis.scenario + 1)
    names = []
    for old, scenario in zip(*divmod(pairs, len(scenarios) + 1), strict=True):
        name = axis.names[old]
        names.append(
            name._replace(label=f"{name.label}, {scenarios[scenario - 1]}") if scenario else name
        )
    return replace(axis, names=tuple(names), family=family)


def _contradiction(axis: Axis, place: int) -> InfeasibleStudy:
    name = axis.names[axis.family[place]]
    return InfeasibleStudy(f"The model is infeasible: no value meets the bounds of {name}.")
