"""A plan as the operator gets it: capacities, the training years' levels, and names for things.

All of it is by key, and in MWh and EUR, since each test year has a problem and units of its own.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridfold._base.log import logger
from gridfold._dispatch.foresight import own_dispatch
from gridfold._dispatch.policy import spending_schedule, state_columns
from gridfold._dispatch.targets import mean_price
from gridfold._lp.operation import Operation, total_cost
from gridfold._lp.problem import Floats, Key, Solution, TwoStageLP
from gridfold._system.translate import read_solution, to_problem
from gridfold._system.translate.tables import NOMINAL, Tables

if TYPE_CHECKING:
    import pypsa

ELECTRICITY, HYDROGEN, OTHER = "electricity", "hydrogen", "other"
_ELECTRIC = re.compile(r"|ac|dc|el|power|(low|medium|high) voltage|.*electric.*|elec", re.I)
_HYDROGEN = re.compile(r"(h2|hydrogen)\b.*", re.I)
_SHEDDING = re.compile(r"load|(load[ _-]?)?shed(ding)?|lost[ _-]?load|unserved.*|ens|voll", re.I)


class Place(NamedTuple):
    """What a bus stands for."""

    node: str
    carrier: str
    """`ELECTRICITY`, `HYDROGEN` or `OTHER`."""


@dataclass(frozen=True)
class Training:
    """What the plan does in the training scenarios of one modelled year."""

    targets: dict[Key, Floats]
    """The mean of each state column, over the hours."""
    starts: dict[Key, Floats]
    """Each store's level in the last hour, which is where it starts, over the scenarios."""
    schedules: dict[Key, Floats]
    """The mean that is taken of each budget by the end of each hour."""
    weight: float
    """The factor on this modelled year's costs."""
    times: list[str]
    """The network's snapshots."""


@dataclass(frozen=True)
class FixedPlan:
    """All that a job needs to operate a plan in any year."""

    first_stage: dict[Key, float]
    periods: dict[int | None, Training]
    places: dict[str, Place]
    """By bus."""
    shedding: dict[Key, str]
    """The generators that stand for lost load, with their buses."""
    mean_price: float
    """EUR per MWh of demand."""
    capital_cost: float
    planned_cost: float | None
    """None if no dispatch is known that meets all demand in the training years."""
    planned_running: dict[str, float]
    """By training scenario, where `planned_cost` is known."""
    probability: dict[str, float]
    """By training scenario, in their order."""
    calendar: dict[str, int]
    """The calendar year of each training scenario that has one."""
    brought: bool
    synthetic: bool


def _places(tables: Tables) -> dict[str, Place]:
    ours = "extras" in tables.network.meta
    places = {}
    for bus in tables.assets("Bus"):
        carrier = str(bus["carrier"]).strip()
        kind = ELECTRICITY if _ELECTRIC.fullmatch(carrier) else OTHER
        node = (ours and bus.get("node")) or bus.name
        places[bus.name] = Place(str(node), HYDROGEN if _HYDROGEN.fullmatch(carrier) else kind)
    if any(place.carrier == ELECTRICITY for place in places.values()):
        return places
    # The network has a word of its own for electricity.
    return {
        bus: place._replace(carrier=ELECTRICITY) if place.carrier == OTHER else place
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


def _trainings(
    tables: Tables, problem: TwoStageLP, solution: Solution
) -> dict[int | None, Training]:
    def mean(found: dict[Key, list[tuple[float, Floats]]]) -> dict[Key, Floats]:
        return {
            key: np.average([v for _, v in pairs], 0, [w + 1e-12 for w, _ in pairs])
            for key, pairs in found.items()
        }

    trainings, energy = {}, problem.units.energy
    times = [str(time) for time in tables.network.snapshots.get_level_values(-1)]
    for period in tables.periods:
        paths: dict[Key, list[tuple[float, Floats]]] = defaultdict(list)
        taken: dict[Key, list[tuple[float, Floats]]] = defaultdict(list)
        for subproblem, dispatch in zip(problem.subproblems, solution.dispatch, strict=True):
            if subproblem.period != period.year:
                continue
            operation = Operation(subproblem, solution.first_stage)
            weight = tables.probability[subproblem.scenario]
            for j in state_columns(operation):
                paths[subproblem.columns[j].key].append((weight, dispatch[j] * energy))
            schedules = spending_schedule(operation, dispatch) * energy
            for budget, schedule in zip(subproblem.budgets, schedules, strict=True):
                taken[budget.key].append((weight, schedule))
        starts = {key: np.array([path[-1] for _, path in pairs]) for key, pairs in paths.items()}
        trainings[period.year] = Training(
            mean(paths), starts, mean(taken), period.weight, times[period.span]
        )
    return trainings


def prepare_fixed_plan(
    network: "pypsa.Network",
    *,
    has_dispatch: bool = True,
    brought: bool = False,
    calendar: Mapping[str, int] | None = None,
) -> tuple[FixedPlan, TwoStageLP]:
    """The fixed form of the plan in `network`, and the problem of its training years.

    Without a dispatch, the levels come from one that is worked out here.
    """
    problem, tables = to_problem(network), Tables(network)
    capacities, holds = _capacities(tables, problem), True
    if has_dispatch:
        solution = read_solution(network, problem)
        first_stage = np.where(np.isnan(capacities), solution.first_stage, capacities)
        solution = Solution(first_stage, solution.dispatch)
    else:
        solution, holds = own_dispatch(problem, capacities)
        if not holds:
            logger.warning(
                "Even with full foresight, this plan misses demand or a budget in its training "
                "years. Its targets are the levels that miss least."
            )
    periods = _trainings(tables, problem, solution)
    ours = network.meta if "extras" in network.meta else {}
    only = str(ours.get("scenarios", ["base"])[0])
    names = {scenario: scenario or only for scenario in tables.probability}
    energy, money = problem.units.energy, problem.units.money
    running, by_scenario = [], dict.fromkeys(names.values(), 0.0)
    for subproblem, dispatch in zip(problem.subproblems, solution.dispatch, strict=True):
        running.append(Operation(subproblem, solution.first_stage).running_cost(dispatch))
        by_scenario[names[subproblem.scenario]] += (
            periods[subproblem.period].weight * running[-1] * money
        )
    cost = total_cost(problem, solution.first_stage, running)
    fixed_plan = FixedPlan(
        first_stage=dict(zip(problem.first_stage.keys, solution.first_stage * energy, strict=True)),
        periods=periods,
        places=_places(tables),
        shedding={
            generator.key("p"): generator["bus"]
            for generator in tables.assets("Generator")
            if _SHEDDING.fullmatch(str(generator["carrier"]).strip()) and generator["sign"] > 0
        },
        mean_price=mean_price(problem, cost) * money / energy,
        capital_cost=float(
            problem.first_stage.constant + problem.first_stage.cost @ solution.first_stage
        )
        * money,
        planned_cost=cost * money if holds else None,
        planned_running=by_scenario if holds else {},
        probability={names[name]: weight for name, weight in tables.probability.items()},
        calendar=dict(calendar or {}),
        brought=brought,
        synthetic=bool(network.meta.get("synthetic")),
    )
    return fixed_plan, problem
