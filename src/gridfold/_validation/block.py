"""Put a plan to the test in one scenario and modelled year."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._config.validation import OperationSettings
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.program import Block, Floats, Limit, Program
from gridfold._lp.simplify import Simplified
from gridfold._system.translate.storage import HANDOVER
from gridfold._validation.course import Course, course_toward, steered_columns
from gridfold._validation.days import Operated, day_numbers, operate, starting_from
from gridfold._validation.findings import Finding, tally
from gridfold._validation.foresight import least_shortfall, pinned
from gridfold._validation.rule import operate_by_rule
from gridfold._validation.trial import ELECTRICITY, Trial

HOMING_SHARE = 1 / 12
"""Over this last part of the year, a target that ends below its store's start rises to it."""


def _as_operated(block: Block, trial: Trial) -> Block:
    """The block without lost-load generators, whose work is shedding, and without the rows that
    fix a final level, since demand comes before them."""
    columns = tuple(
        replace(column, lower=Limit(0.0), upper=Limit(0.0), cost=0.0)
        if column.key in trial.shedding
        else column
        for column in block.columns
    )
    rows = tuple(row for row in block.rows if row.key.attribute != HANDOVER)
    return replace(block, columns=columns, rows=rows)


class BlockTrial:
    """One block at the plan's capacities. Arrays are in the program's units."""

    def __init__(
        self, trial: Trial, program: Program, block: Block, settings: OperationSettings
    ) -> None:
        self.trial, self.block, self.settings, self.units = trial, block, settings, program.units
        self.training = trial.periods[block.period]
        shared = np.array([trial.shared[key] for key in program.shared.keys]) / self.units.energy
        operated = _as_operated(block, trial)
        if settings.controller == "rolling_horizon":
            alone = Program(pinned(program.shared, shared), (operated,), program.units)
            (operated,) = Simplified(alone).program.blocks
        self.operation = operation = Operation(operated, shared)
        self.buses = [operated.rows[i].key.name for i in operation.demand_rows]
        loads = {row.key.name: row.lower for row in block.rows if row.key.component == "Bus"}
        self.demand = np.zeros((len(self.buses), block.hours))
        for at, bus in enumerate(self.buses):
            self.demand[at] = np.maximum(loads[bus], 0.0)

        self.cyclic = operation.retention[:, 0] != 0
        self.start = np.array([self._start_level(j) for j in operation.level_columns])
        self.owed = np.where(self.cyclic, self.start, -np.inf)
        """The level with which each store is to end."""
        stores = [operated.columns[j].key for j in operation.level_columns]
        for row in block.rows:
            if row.key.attribute == HANDOVER:
                (k,) = row.shared
                self.owed[stores.index(block.columns[row.terms[0].column].key)] = shared[k]

    def _start_level(self, column: int) -> float:
        operation, choice = self.operation, self.settings.start_level
        levels = self.training.starts[operation.block.columns[column].key] / self.units.energy
        least, most = operation.lower[column, -1], operation.upper[column, -1]
        if isinstance(choice, str):
            picks = {"highest": levels.max(), "mean": levels.mean(), "lowest": levels.min()}
            return float(np.clip(picks[choice], least, most))
        return float(max(choice * (most if np.isfinite(most) else levels.max()), least))

    def _course(self) -> Course:
        operation, training, energy = self.operation, self.training, self.units.energy
        columns, shape = steered_columns(operation), (-1, operation.hours)
        keys = [operation.block.columns[j].key for j in columns]
        targets = np.reshape([training.targets[key] for key in keys], shape) / energy
        levels = targets[: len(self.owed)]
        late = np.arange(1, operation.hours + 1) / operation.hours - (1 - HOMING_SHARE)
        rise = np.maximum(self.owed - levels[:, -1], 0.0)
        levels += np.outer(rise, np.maximum(late / HOMING_SHARE, 0.0))
        targets = np.clip(targets, operation.lower[columns], operation.upper[columns])
        schedule = np.reshape([training.schedules[b.key] for b in self.block.budgets], shape)
        price = self.trial.mean_price * energy / self.units.money
        return course_toward(operation, targets, schedule / energy, price, self.settings)

    def run(self) -> Operated:
        operation, before = self.operation, starting_from(self.operation, self.start)
        if self.settings.controller == "rule":
            electric = [self.trial.places[bus].carrier == ELECTRICITY for bus in self.buses]
            return operate_by_rule(operation, before, operation.demand_rows[electric])
        look_ahead = self.settings.look_ahead
        return operate(operation, self._course(), before, look_ahead=look_ahead, demand=self.demand)

    def _shedding_cost(self, unserved: Floats) -> float:
        """EUR, at the study's value of lost load where it has one."""
        price = np.full(unserved.shape, self.settings.shedding_price * self.units.energy)
        for row in self.block.rows:
            for term in row.terms:
                column = self.block.columns[term.column]
                if (
                    self.trial.shedding.get(column.key) == row.key.name
                    and row.key.name in self.buses
                ):
                    own = np.divide(column.cost, term.coefficient) * self.units.money
                    price[self.buses.index(row.key.name)] = own
        return float((price * unserved).sum())

    def _with_foresight(self) -> dict[str, float] | None:
        before = starting_from(self.operation, self.start)
        unserved = least_shortfall(self.operation, before, self.demand)
        if unserved is None:
            print("A year has no dispatch under full foresight either.", file=sys.stderr)
            return None
        totals: dict[str, float] = defaultdict(float)
        for bus, row in zip(self.buses, unserved, strict=True):
            totals[self.trial.places[bus].carrier] += float(row.sum()) * self.units.energy
        return dict(totals)

    def finding(self, scenario: str, set_name: str, times: Sequence[str]) -> Finding:
        """Operate the block, and sum up what happened. `times` names its hours."""
        operation, run, energy = self.operation, self.run(), self.units.energy
        duration, failing = self.block.duration, run.failing_hours
        served = np.flatnonzero(self.demand.any(axis=1))
        places = [self.trial.places[self.buses[at]] for at in served]
        losses, events = tally(run.unserved[served] * energy, places, duration, times)
        final, spent = run.dispatch[operation.level_columns, -1], operation.spent(run.dispatch)
        overrun = np.maximum(spent - operation.budget_upper, operation.budget_lower - spent)
        first = (
            (int(day_numbers(self.block)[failing[0]]) + 1, times[failing[0]])
            if len(failing)
            else None
        )
        weight = self.training.weight
        return Finding(
            scenario=scenario,
            set_name=set_name,
            period=self.block.period,
            hours=float(duration.sum()),
            losses=losses,
            events=events,
            shortfall_hours=float(duration[failing].sum()),
            rules_missed=float(run.missed.sum()) * energy,
            first_failure=first,
            storage_restored=bool((self.owed - final <= TOLERANCE * (1 + np.abs(final))).all()),
            storage_change=float((final - self.start)[self.cyclic].sum()) * energy,
            budgets_kept=bool((overrun <= TOLERANCE * (1 + np.abs(spent))).all()),
            operating_cost=weight * operation.running_cost(run.dispatch) * self.units.money,
            shedding_cost=weight * self._shedding_cost(run.unserved),
            foresight=self._with_foresight() if self.settings.foresight and first else None,
        )
