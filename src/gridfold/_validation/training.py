"""Take from a plan what its operator needs: its capacities, and what it did in training."""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridfold._base.log import logger
from gridfold._dispatch.foresight import own_dispatch
from gridfold._dispatch.policy import spending_schedule, state_columns
from gridfold._dispatch.targets import mean_price
from gridfold._lp.join import Joined, Preference
from gridfold._lp.operation import Operation, total_cost
from gridfold._lp.problem import Floats, Key, Solution, Subproblem, TwoStageLP
from gridfold._system.model.energy import in_energy, solution_in_energy
from gridfold._system.translate import read_solution, to_problem
from gridfold._system.translate.tables import NOMINAL, Tables
from gridfold._system.years.year import ModelYear, Year
from gridfold._validation.fixed_plan import (
    ELECTRICITY,
    HYDROGEN,
    FixedPlan,
    Place,
    Training,
    WeatherYear,
    resampled,
)

if TYPE_CHECKING:
    import pypsa

_FEBRUARY_ENDS = (31 + 28) * 24
_ELECTRIC = re.compile(r"|ac|dc|el|power|(low|medium|high) voltage|.*electric.*|elec", re.I)
_HYDROGEN = re.compile(r"(h2|hydrogen)\b.*", re.I)
_SHEDDING = re.compile(r"load|(load[ _-]?)?shed(ding)?|lost[ _-]?load|unserved.*|ens|voll", re.I)


class Operable(NamedTuple):
    """A network with its LP, in which flows are energy. Without a dispatch it has no solution."""

    network: "pypsa.Network"
    problem: TwoStageLP
    solution: Solution | None = None

    @classmethod
    def of(
        cls, network: "pypsa.Network", year: Year, solution: Solution | None = None
    ) -> "Operable":
        if not isinstance(year, ModelYear):
            return cls(network, year.problem, solution)
        own = solution and solution_in_energy(year.problem, solution)
        return cls(network, in_energy(year.problem, Tables(network).probability), own)


def _places(tables: Tables) -> dict[str, Place]:
    ours = "extras" in tables.network.meta
    places = {}
    for bus in tables.assets("Bus"):
        carrier = str(bus["carrier"]).strip()
        kind = ELECTRICITY if _ELECTRIC.fullmatch(carrier) else carrier
        node = (ours and bus.get("node")) or bus.name
        places[bus.name] = Place(str(node), HYDROGEN if _HYDROGEN.fullmatch(carrier) else kind)
    if any(place.carrier == ELECTRICITY for place in places.values()):
        return places
    # The network has a word of its own for electricity.
    return {
        bus: place._replace(carrier=ELECTRICITY) if place.carrier != HYDROGEN else place
        for bus, place in places.items()
    }


def _capacities(tables: Tables, problem: TwoStageLP) -> Floats:
    """The first-stage variables that are capacities, and NaN for the others."""
    sizes = [
        tables.asset(component, name)[f"{attribute}_opt"]
        if NOMINAL.get(component) == attribute
        else np.nan
        for component, attribute, name in problem.first_stage.keys
    ]
    first_stage = problem.first_stage
    return np.clip(
        np.array(sizes, float) / problem.units.energy, first_stage.lower, first_stage.upper
    )


def _calendar_times(hours: int, year: int) -> list[str]:
    """UTC hours without 29 February."""
    counts = np.arange(hours)
    counts += 24 * (calendar.isleap(year) & (counts >= _FEBRUARY_ENDS))
    moments = np.datetime64(f"{year:04}-01-01T00:00:00") + counts.astype("timedelta64[h]")
    return [str(moment).replace("T", " ") for moment in np.datetime_as_string(moments)]


def weather_years(name: str, operable: Operable) -> list[WeatherYear]:
    """Return a network's scenarios. One without any is the weather year `name`, if that has one."""
    network, problem, found = operable.network, operable.problem, []
    ours = network.meta if "extras" in network.meta else {}
    dates = dict(zip(ours.get("scenarios", ()), ours.get("weather_years", ()), strict=False))
    snapshots = [str(time) for time in network.snapshots.get_level_values(-1)]
    own = {period.year: snapshots[period.span] for period in Tables(network).periods}
    for scenario, subproblems in groupby(problem.subproblems, lambda one: one.scenario):
        title = scenario or name or str(ours.get("scenarios", ["base"])[0])
        times = {
            year: _calendar_times(len(labels), dates[title]) if title in dates else labels
            for year, labels in own.items()
        }
        found.append(WeatherYear(title, replace(problem, subproblems=tuple(subproblems)), times))
    return found


class _Paths:
    """The levels and the budgets' schedules of one modelled year, in each training scenario."""

    def __init__(self, first: Subproblem) -> None:
        self.first = first
        self.levels: dict[Key, list[tuple[float, Floats]]] = defaultdict(list)
        self.taken: dict[Key, list[tuple[float, Floats]]] = defaultdict(list)

    def add(self, operation: Operation, dispatch: Floats, weight: float, energy: float) -> None:
        own = operation.subproblem
        levels = ((own.columns[j].key, dispatch[j]) for j in state_columns(operation))
        taken = zip(
            (one.key for one in own.budgets), spending_schedule(operation, dispatch), strict=True
        )
        for found, paths in ((self.levels, levels), (self.taken, taken)):
            for key, path in paths:
                found[key].append(
                    (weight, resampled(path * energy, own.duration, self.first.duration))
                )

    def training(self) -> Training:
        def mean(found: dict[Key, list[tuple[float, Floats]]]) -> dict[Key, Floats]:
            return {
                key: np.average([v for _, v in pairs], 0, [w + 1e-12 for w, _ in pairs])
                for key, pairs in found.items()
            }

        starts = {
            key: np.array([path[-1] for _, path in pairs]) for key, pairs in self.levels.items()
        }
        return Training(
            mean(self.levels),
            starts,
            mean(self.taken),
            self.first.period_weight,
            self.first.duration,
        )


def _dispatched(operable: Operable) -> tuple[Solution, bool]:
    """Return the plan's solution, or one that is worked out here, and whether it meets demand."""
    problem, solution = operable.problem, operable.solution
    capacities = _capacities(Tables(operable.network), problem)
    if solution is None:
        return own_dispatch(problem, capacities)
    first_stage = np.where(np.isnan(capacities), solution.first_stage, capacities)
    return Solution(first_stage, solution.dispatch), True


def fixed_plan_of(
    operables: Iterable[tuple[str, Operable]],
    probability: Mapping[str, float],
    preference: Preference | None = None,
    brought: bool = False,
) -> tuple[FixedPlan, list[WeatherYear]]:
    """Return the fixed form of a plan, and its training years. They are read one at a time."""
    paths: dict[int | None, _Paths] = {}
    values: dict[Key, list[float]] = defaultdict(list)
    years: list[WeatherYear] = []
    weights: dict[str, float] = {}
    running: dict[str, float] = defaultdict(float)
    problems, solutions, costs, holds = {}, {}, [], True
    for name, operable in operables:
        (solution, meets_demand), problem = _dispatched(operable), operable.problem
        problems[name], solutions[name], holds = problem, solution, holds and meets_demand
        tables, units, dispatches = Tables(operable.network), problem.units, iter(solution.dispatch)
        for key, value in zip(problem.first_stage.keys, solution.first_stage, strict=True):
            values[key].append(value * units.energy)
        for year in weather_years(name, operable):
            years.append(year)
            weights[year.name] = probability[name] * tables.probability.get(
                year.problem.subproblems[0].scenario, 1.0
            )
            for subproblem, dispatch in zip(year.problem.subproblems, dispatches, strict=False):
                operation = Operation(subproblem, solution.first_stage)
                own = paths.setdefault(subproblem.period, _Paths(subproblem))
                own.add(operation, dispatch, weights[year.name], units.energy)
                costs.append(operation.running_cost(dispatch) * units.money)
                running[year.name] += subproblem.period_weight * costs[-1]
    if not holds:
        logger.warning(
            "Even with full foresight, this plan misses demand or a budget in its training "
            "years. Its targets are the levels that miss least."
        )
    joined = Joined(problems, probability, preference)
    problem, first_stage = joined.problem, joined.whole(solutions).first_stage
    energy, money = problem.units.energy, problem.units.money
    cost = total_cost(problem, first_stage, [own / money for own in costs])
    fixed_plan = FixedPlan(
        first_stage={
            key: own[0] if len({*own}) == 1 else float(np.mean(own)) for key, own in values.items()
        },
        periods={period: own.training() for period, own in paths.items()},
        places=_places(tables),
        shedding={
            generator.key("p"): generator["bus"]
            for generator in tables.assets("Generator")
            if _SHEDDING.fullmatch(str(generator["carrier"]).strip()) and generator["sign"] > 0
        },
        mean_price=mean_price(problem, cost) * money / energy,
        capital_cost=float(problem.first_stage.constant + problem.first_stage.cost @ first_stage)
        * money,
        planned_cost=cost * money if holds else None,
        planned_running=dict(running) if holds else {},
        probability=weights,
        brought=brought,
        synthetic=bool(tables.network.meta.get("synthetic")),
    )
    return fixed_plan, years


def prepare_fixed_plan(
    network: "pypsa.Network", *, has_dispatch: bool = True, brought: bool = False
) -> tuple[FixedPlan, list[WeatherYear]]:
    """The same for the plan in one network, whose LP is its translation."""
    problem = to_problem(network)
    solution = read_solution(network, problem) if has_dispatch else None
    return fixed_plan_of([("", Operable(network, problem, solution))], {"": 1.0}, None, brought)
