"""Put a plan to the test in one scenario and modelled year."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._base.log import logger
from gridfold._config.validation import OperationSettings
from gridfold._dispatch.controller import operate_by_rule
from gridfold._dispatch.days import Operated, day_numbers, operate, starting_from
from gridfold._dispatch.foresight import least_shortfall, pinned
from gridfold._dispatch.policy import DispatchPolicy, policy_for_targets, state_columns
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.problem import Floats, Key, Limit, Subproblem, TwoStageLP
from gridfold._lp.simplify import Simplified
from gridfold._lp.unlimited import without_free_limits
from gridfold._system.translate.storage import HANDOVER
from gridfold._system.translate.tables import NOMINAL
from gridfold._validation.fixed_plan import ELECTRICITY, FixedPlan
from gridfold._validation.running_sums import as_running_sums
from gridfold._validation.year_result import YearResult, tally

HOMING_SHARE = 1 / 12
"""Over this last part of the year, a target that ends below its store's start rises to it."""


def _as_operated(subproblem: Subproblem, fixed_plan: FixedPlan) -> Subproblem:
    """The subproblem without lost-load generators, whose work is shedding, and without the rows
    that fix a final level, since demand comes before them."""
    columns = tuple(
        replace(column, lower=Limit(0.0), upper=Limit(0.0), cost=0.0)
        if column.key in fixed_plan.shedding
        else column
        for column in subproblem.columns
    )
    rows = tuple(row for row in subproblem.rows if row.key.attribute != HANDOVER)
    return replace(subproblem, columns=columns, rows=rows)


def _name_of(budget: Key) -> str:
    return f"{budget.attribute} of {budget.name}" if budget.component in NOMINAL else budget.name


class OperatedYear:
    """One subproblem at the plan's capacities. Arrays are in the problem's units."""

    def __init__(
        self,
        fixed_plan: FixedPlan,
        problem: TwoStageLP,
        subproblem: Subproblem,
        settings: OperationSettings,
    ) -> None:
        self.fixed_plan, self.subproblem, self.settings, self.units = (
            fixed_plan,
            subproblem,
            settings,
            problem.units,
        )
        self.training = fixed_plan.periods[subproblem.period]
        # A year's model may have variables of its own that no training year has.
        first_stage = np.array(
            [fixed_plan.first_stage.get(key, 0.0) for key in problem.first_stage.keys]
        )
        first_stage /= self.units.energy
        if not fixed_plan.brought:
            # The size of what is free and unlimited, such as the atmosphere, is no decision.
            (subproblem,) = without_free_limits(
                replace(problem, subproblems=(subproblem,))
            ).subproblems
        operated = _as_operated(subproblem, fixed_plan)
        if settings.controller == "rolling_horizon":
            alone = TwoStageLP(pinned(problem.first_stage, first_stage), (operated,), problem.units)
            (operated,) = Simplified(alone).problem.subproblems
        operated, self.sums = as_running_sums(operated)
        self.operation = operation = Operation(operated, first_stage)
        self.buses = [operated.rows[i].key.name for i in operation.demand_rows]
        loads = {row.key.name: row.lower for row in subproblem.rows if row.key.component == "Bus"}
        self.demand = np.zeros((len(self.buses), subproblem.hours))
        for at, bus in enumerate(self.buses):
            self.demand[at] = np.maximum(loads[bus], 0.0)

        self.cyclic = operation.retention[:, 0] != 0
        self.start = np.array([self._start_level(j) for j in operation.level_columns])
        self.owed = np.where(self.cyclic, self.start, -np.inf)
        """The level with which each store is to end."""
        stores = [operated.columns[j].key for j in operation.level_columns]
        for row in (row for row in subproblem.rows if row.key.attribute == HANDOVER):
            if (store := subproblem.columns[row.terms[0].column].key) in stores:
                (k,) = row.first_stage
                self.owed[stores.index(store)] = first_stage[k]

    def _start_level(self, column: int) -> float:
        operation, choice = self.operation, self.settings.start_level
        key = operation.subproblem.columns[column].key
        levels = self.training.starts.get(key, np.zeros(1)) / self.units.energy
        least, most = operation.lower[column, -1], operation.upper[column, -1]
        if isinstance(choice, str):
            picks = {"highest": levels.max(), "mean": levels.mean(), "lowest": levels.min()}
            return float(np.clip(picks[choice], least, most))
        return float(max(choice * (most if np.isfinite(most) else levels.max()), least))

    def _path(self, paths: dict[Key, Floats], key: Key) -> Floats:
        """Return what the training years did, over this year's hours. 0 for what they lack."""
        if key not in paths:
            return np.zeros(self.subproblem.hours)
        return self.training.at(paths[key], self.subproblem.duration) / self.units.energy

    def _policy(self) -> DispatchPolicy:
        operation, training, energy = self.operation, self.training, self.units.energy
        columns, shape = state_columns(operation), (-1, operation.hours)
        keys = [operation.subproblem.columns[j].key for j in columns]
        targets = np.reshape([self._path(training.targets, key) for key in keys], shape)
        levels = targets[: len(self.owed)]
        late = np.arange(1, operation.hours + 1) / operation.hours - (1 - HOMING_SHARE)
        rise = np.maximum(self.owed - levels[:, -1], 0.0)
        levels += np.outer(rise, np.maximum(late / HOMING_SHARE, 0.0))
        targets = np.clip(targets, operation.lower[columns], operation.upper[columns])
        schedule = np.reshape(
            [self._path(training.schedules, b.key) for b in self.subproblem.budgets], shape
        )
        sinks = np.zeros(len(operation.level_columns), bool)
        for one in self.sums:
            level = self._path(training.targets, operation.subproblem.columns[one.level].key)
            schedule[one.budget, -1] -= one.factor * level[-1]
            schedule[one.budget] += one.factor * (level + one.offsets)
            sinks |= one.is_sink & (operation.level_columns == one.level)
        price = self.fixed_plan.mean_price * energy / self.units.money
        return policy_for_targets(operation, targets, schedule, price, self.settings, sinks)

    def run(self) -> Operated:
        operation, before = self.operation, starting_from(self.operation, self.start)
        if self.settings.controller == "rule":
            electric = [self.fixed_plan.place(bus).carrier == ELECTRICITY for bus in self.buses]
            return operate_by_rule(operation, before, operation.demand_rows[electric])
        look_ahead = self.settings.look_ahead
        return operate(operation, self._policy(), before, look_ahead=look_ahead, demand=self.demand)

    def _shedding_cost(self, unserved: Floats) -> float:
        """EUR, at the study's value of lost load where it has one."""
        price = np.full(unserved.shape, self.settings.shedding_price * self.units.energy)
        for row in self.subproblem.rows:
            for term in row.terms:
                column = self.subproblem.columns[term.column]
                if (
                    self.fixed_plan.shedding.get(column.key) == row.key.name
                    and row.key.name in self.buses
                ):
                    own = np.divide(column.cost, term.coefficient) * self.units.money
                    price[self.buses.index(row.key.name)] = own
        return float((price * unserved).sum())

    def _with_foresight(self) -> dict[str, float] | None:
        before = starting_from(self.operation, self.start)
        unserved = least_shortfall(self.operation, before, self.demand)
        if unserved is None:
            logger.warning("A year has no dispatch under full foresight either.")
            return None
        totals: dict[str, float] = defaultdict(float)
        for bus, row in zip(self.buses, unserved, strict=True):
            totals[self.fixed_plan.place(bus).carrier] += float(row.sum()) * self.units.energy
        return dict(totals)

    def result(self, scenario: str, set_name: str, times: Sequence[str]) -> YearResult:
        """Operate the subproblem, and sum up what happened. `times` names its hours."""
        operation, run, energy = self.operation, self.run(), self.units.energy
        duration, failing = self.subproblem.duration, run.failing_hours
        served = np.flatnonzero(self.demand.any(axis=1))
        places = [self.fixed_plan.place(self.buses[at]) for at in served]
        losses, events = tally(run.unserved[served] * energy, places, duration, times)
        final, spent = run.dispatch[operation.level_columns, -1], operation.spent(run.dispatch)
        overrun = np.maximum(spent - operation.budget_upper, operation.budget_lower - spent)
        first = (
            (int(day_numbers(self.subproblem)[failing[0]]) + 1, times[failing[0]])
            if len(failing)
            else None
        )
        weight = self.training.weight
        return YearResult(
            scenario=scenario,
            set_name=set_name,
            period=self.subproblem.period,
            hours=float(duration.sum()),
            losses=losses,
            events=events,
            shortfall_hours=float(duration[failing].sum()),
            rules_missed=float(run.missed.sum()) * energy,
            first_failure=first,
            storage_restored=bool((self.owed - final <= TOLERANCE * (1 + np.abs(final))).all()),
            storage_change=float((final - self.start)[self.cyclic].sum()) * energy,
            overshoots={
                _name_of(budget.key): float(amount) * energy
                for budget, amount, own in zip(self.subproblem.budgets, overrun, spent, strict=True)
                if amount > TOLERANCE * (1 + abs(own))
            },
            operating_cost=weight * operation.running_cost(run.dispatch) * self.units.money,
            shedding_cost=weight * self._shedding_cost(run.unserved),
            foresight=self._with_foresight() if self.settings.foresight and first else None,
        )
