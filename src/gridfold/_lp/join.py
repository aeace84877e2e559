"""Join the LPs of weather years into one, by the names of the variables that they share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridfold._lp.problem import (
    FirstStage,
    FirstStageRow,
    Floats,
    Key,
    Prices,
    Risk,
    Solution,
    Subproblem,
    TwoStageLP,
    renumbered,
)
from gridfold._lp.units import in_units

LEAST_WEIGHT = 1e-3
"""As a share of its probability. A risk preference can leave a year's running cost no weight."""


class Preference(NamedTuple):
    """As in `Risk`."""

    alpha: float
    omega: float


class _Member(NamedTuple):
    """Where a year's variables, rows and subproblems are in the joint LP."""

    variables: list[int]
    rows: list[int]
    subproblems: slice


def _in_units_of(problem: TwoStageLP, other: TwoStageLP) -> TwoStageLP:
    if (units := problem.units) == other.units:
        return problem
    first_stage = problem.first_stage
    families = (*(b.columns + b.rows + b.budgets for b in problem.subproblems), first_stage.rows)
    keys = [*first_stage.keys, *(one.key for own in families for one in own)]
    factors = dict.fromkeys(keys, other.units.energy / units.energy)
    return replace(in_units(problem, factors, other.units.money / units.money), units=other.units)


class Joined:
    """`problem` minimises the years' expected cost, or that with a risk preference.

    The years share each first-stage variable but their `own`, within the tightest of their bounds.
    A single year with no name is the problem itself, and may have scenarios of its own.
    """

    def __init__(
        self,
        years: Mapping[str, TwoStageLP],
        probability: Mapping[str, float],
        preference: Preference | None = None,
    ) -> None:
        self.years, self.probability = years, probability
        self._members: dict[str, _Member] = {}
        first = next(iter(years.values()))
        risk = Risk(*preference, dict(probability)) if preference else None
        if list(years) == [""]:
            self.problem = replace(first, risk=risk or first.risk)
            return
        self._numbers: dict[Key, int] = {}
        self._variables: list[Floats] = []
        self._rows: dict[Any, tuple[int, FirstStageRow]] = {}
        self._subproblems: list[Subproblem] = []
        constant, steps = 0.0, dict[Key, float]()
        for name, year in years.items():
            year = _in_units_of(year, first)
            self._add(name, year)
            constant += probability[name] * year.first_stage.constant
            steps |= year.first_stage.steps
        cost, lower, upper = np.reshape(self._variables, (-1, 3)).T
        rows = tuple(row for _, row in self._rows.values())
        first_stage = FirstStage(tuple(self._numbers), cost, lower, upper, rows, constant, steps)
        self.problem = TwoStageLP(first_stage, tuple(self._subproblems), first.units, risk)

    def _add(self, name: str, year: TwoStageLP) -> None:
        own, weight, variables, rows = year.first_stage, self.probability[name], [], []
        for key, cost, lower, upper in zip(own.keys, own.cost, own.lower, own.upper, strict=True):
            key = key._replace(name=f"{key.name}, {name}") if key in own.own else key
            variables.append(k := self._numbers.setdefault(key, len(self._numbers)))
            if k == len(self._variables):
                self._variables.append(np.array([0.0, -np.inf, np.inf]))
            known = self._variables[k]
            known[:] = known[0] + weight * cost, max(known[1], lower), min(known[2], upper)
        for row in own.rows:
            row = replace(row, terms={variables[k]: a for k, a in row.terms.items()})
            same = row.key, tuple(sorted(row.terms.items())), row.lower, row.upper
            rows.append(self._rows.setdefault(same, (len(self._rows), row))[0])
        start = len(self._subproblems)
        self._subproblems += (
            replace(renumbered(one, variables), scenario=name, weight=weight * one.weight)
            for one in year.subproblems
        )
        self._members[name] = _Member(variables, rows, slice(start, len(self._subproblems)))

    def running_weights(self, prices: Prices) -> dict[str, float]:
        """Return what one EUR of each year's running cost adds to the objective at these prices."""
        risk, tails = (
            self.problem.risk,
            prices.first_stage_rows[len(self.problem.first_stage.rows) :],
        )
        if not (risk and self._members and len(tails)):
            return dict(self.probability)
        pairs = zip(self.probability.items(), tails, strict=True)
        return {name: (1 - risk.omega) * share - float(tail) for (name, share), tail in pairs}

    def weighted_prices(self, name: str, prices: Prices) -> Prices:
        """Return a year's part of the prices, in its own units. The parts add up to the whole.

        The price of a first-stage row that several years have is divided by their probabilities.
        """
        if not self._members:
            return prices
        year, member, units = self.years[name], self._members[name], self.problem.units
        factor = (units.money / units.energy) / (year.units.money / year.units.energy)
        holders = np.zeros(len(self.problem.first_stage.rows))
        for other, one in self._members.items():
            np.add.at(holders, one.rows, self.probability[other])
        shares = self.probability[name] / holders[member.rows]
        budgets = zip(prices.budgets[member.subproblems], year.subproblems, strict=True)
        return Prices(
            tuple(factor * own for own in prices.rows[member.subproblems]),
            tuple(factor * own[: len(subproblem.budgets)] for own, subproblem in budgets),
            factor * shares * prices.first_stage_rows[member.rows],
        )

    def price_weight(self, name: str, prices: Prices) -> float:
        """Return the divisor that turns a year's weighted prices into those of the year alone."""
        return max(self.running_weights(prices)[name], LEAST_WEIGHT * self.probability[name])

    def solution_of(self, name: str, solution: Solution) -> Solution:
        """Return a year's part of a solution in its own units, with prices as if it stood alone."""
        if not self._members:
            return solution
        member, prices = self._members[name], solution.prices
        factor = self.problem.units.energy / self.years[name].units.energy
        if prices:
            weight, own = self.price_weight(name, prices), self.weighted_prices(name, prices)
            prices = Prices(
                tuple(rows / weight for rows in own.rows),
                tuple(budgets / weight for budgets in own.budgets),
                own.first_stage_rows / self.probability[name],
            )
        dispatch = tuple(factor * flows for flows in solution.dispatch[member.subproblems])
        return Solution(factor * solution.first_stage[member.variables], dispatch, prices)

    def whole(self, solutions: Mapping[str, Solution]) -> Solution:
        """Return the joint solution, without prices, of which these are the years' parts."""
        if not self._members:
            return solutions[""]
        first_stage, dispatch = np.zeros(len(self._numbers)), list[Floats]()
        for name, member in self._members.items():
            factor = self.years[name].units.energy / self.problem.units.energy
            first_stage[member.variables] = factor * solutions[name].first_stage
            dispatch += (factor * flows for flows in solutions[name].dispatch)
        return Solution(first_stage, tuple(dispatch))

    def number_in(self, name: str, variable: int) -> int:
        """Return a year's own number for a variable of the joint LP."""
        return self._members[name].variables.index(variable) if self._members else variable
