"""One subproblem at fixed capacities, as dense arrays over the hours."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridfold._lp.problem import Floats, Limit, RowKind, Series, Subproblem, TwoStageLP

TOLERANCE = 1e-6
"""How far, in the problem's units, a dispatch may miss a row or a limit: 1 kW if these are GW."""


class Operation:
    """The dispatch problem of `subproblem` once the first-stage variables are fixed.

    Arrays are over (column, hour), (row, hour) or (term, hour).
    """

    def __init__(self, subproblem: Subproblem, first_stage: Floats) -> None:
        self.subproblem, self.first_stage, self.hours = subproblem, first_stage, subproblem.hours
        self.cost = self._stack(column.cost for column in subproblem.columns)
        self.lower = self._stack(column.lower.at(first_stage) for column in subproblem.columns)
        self.upper = self._stack(column.upper.at(first_stage) for column in subproblem.columns)
        given = self._stack(Limit(0.0, row.first_stage).at(first_stage) for row in subproblem.rows)
        self.row_lower = self._stack(row.lower for row in subproblem.rows) - given
        self.row_upper = self._stack(row.upper for row in subproblem.rows) - given

        terms = [(i, term) for i, row in enumerate(subproblem.rows) for term in row.terms]
        self.term_row = np.array([i for i, _ in terms], int)
        self.term_column = np.array([term.column for _, term in terms], int)
        self.term_lag = np.array([term.lag for _, term in terms], int)
        self.coefficient = self._stack(term.coefficient for _, term in terms)

        kinds = [row.kind for row in subproblem.rows]
        self.storage_rows = np.flatnonzero([kind is RowKind.STORAGE for kind in kinds])
        levels = [subproblem.rows[i].level for i in self.storage_rows]
        self.level_columns = np.array([level.column for level in levels], int)
        self.retention = self._stack(level.coefficient for level in levels)
        self.demand_rows = np.flatnonzero([row.key.component == "Bus" for row in subproblem.rows])
        """The rows in which demand can go unmet."""
        self.reach = np.array([row.reach for row in subproblem.rows], int)
        """For each row that is not a store's, how many hours it looks back."""
        self.reach[self.storage_rows] = 0

        given = np.array(
            [Limit(0.0, dict(b.first_stage)).at(first_stage) for b in subproblem.budgets]
        )
        self.budget_lower = np.array([budget.lower for budget in subproblem.budgets]) - given
        self.budget_upper = np.array([budget.upper for budget in subproblem.budgets]) - given
        spent = [
            (b, *item) for b, its in enumerate(subproblem.budgets) for item in its.columns.items()
        ]
        self.spending_budget = np.array([b for b, _, _ in spent], int)
        self.spending_column = np.array([j for _, j, _ in spent], int)
        self.spending = self._stack(series for _, _, series in spent)

    def _stack(self, series: Iterable[Series]) -> Floats:
        listed = list(series)
        if all(np.ndim(one) == 0 for one in listed):
            return np.broadcast_to(np.array(listed, float)[:, None], (len(listed), self.hours))
        return np.array([np.broadcast_to(one, self.hours) for one in listed], float)

    def activity(self, dispatch: Floats) -> Floats:
        """The sum of each row's terms, over (row, hour)."""
        total = np.zeros(self.row_lower.shape)
        terms = zip(self.term_row, self.term_column, self.term_lag, self.coefficient, strict=True)
        for row, column, lag, coefficient in terms:
            total[row] += coefficient * np.roll(dispatch[column], lag)
        return total

    def spent(self, dispatch: Floats, hours: slice | np.ndarray = slice(None)) -> Floats:
        """What the dispatch takes of each budget in these hours."""
        taken = (self.spending[:, hours] * dispatch[self.spending_column][:, hours]).sum(axis=1)
        return np.bincount(self.spending_budget, taken, len(self.budget_lower)).astype(float)

    def running_cost(self, dispatch: Floats) -> float:
        return float((self.cost * dispatch).sum())

    def holds(self, dispatch: Floats) -> bool:
        """Whether the dispatch meets every limit, row and budget of the subproblem."""
        activity, spent = self.activity(dispatch), self.spent(dispatch)
        slack = 1 + 1e-3 * np.abs(spent)
        # As in the independent check, a bus's own load sets its scale, however small it is.
        loads = np.abs(np.nan_to_num(self.row_lower[self.demand_rows], neginf=0.0)).max(
            axis=1, initial=0.0
        )
        scale = np.ones((len(activity), 1))
        scale[self.demand_rows, 0] = np.where(loads > 0, np.minimum(loads / 2, 1.0), 1.0)
        excesses = (
            self.lower - dispatch,
            dispatch - self.upper,
            (self.row_lower - activity) / scale,
            (activity - self.row_upper) / scale,
            (self.budget_lower - spent) / slack,
            (spent - self.budget_upper) / slack,
        )
        return all(bool((excess <= TOLERANCE).all()) for excess in excesses)


def total_cost(problem: TwoStageLP, first_stage: Floats, running: Sequence[float]) -> float:
    """The objective, from the first-stage variables and each subproblem's running cost."""
    pairs = list(zip(problem.subproblems, running, strict=True))
    operating = sum(subproblem.weight * cost for subproblem, cost in pairs)
    if risk := problem.risk:
        by_scenario = dict.fromkeys(risk.probability, 0.0)
        for subproblem, cost in pairs:
            by_scenario[subproblem.scenario] += risk.weight_in_scenario(subproblem) * cost
        costs = np.array(list(by_scenario.values()))
        excess = np.maximum(costs - costs[:, None], 0) @ list(risk.probability.values())
        tail = (costs + excess / (1 - risk.alpha)).min()
        operating = (1 - risk.omega) * operating + risk.omega * tail
    return float(problem.first_stage.constant + problem.first_stage.cost @ first_stage + operating)
