"""One end of a group's range: a plan within the slack, and a bound that no such plan can pass."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gridfold._alternatives.groups import Group, groups_of
from gridfold._alternatives.tilt import capped, tilted
from gridfold._base.errors import GridfoldError, UnboundedStudy
from gridfold._base.log import labelled, logger
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.solve import SolveSettings
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import Floats, Solution
from gridfold._lp.scales import fit_scales
from gridfold._lp.unlimited import free_capacities
from gridfold._methods.loop import run
from gridfold._methods.rounds.state import Best, RoundRecord, Start, State, Status
from gridfold._plan.claim import Claim
from gridfold._plan.result import Plan
from gridfold._plan.solve import PlanFiles, finish
from gridfold._plan.years import Solved, Years, checked_on_models
from gridfold._system.years.networks import Networks

if TYPE_CHECKING:
    import pypsa

Sense = Literal["min", "max"]
SENSES: tuple[Sense, Sense] = "min", "max"
COLUMNS = (
    *("group", "sense", "capacity", "bound", "cost", "status", "unit"),
    *("existing", "planned", "budget", "seconds", "folder"),
)

STEEPNESS = 20.0
"""The first tilt values the room that a group has at so many times the slack."""
TRIES = 3
MARGIN = 1e-8
"""The share of the budget that a plan leaves unused, so that rounding cannot take it over."""
NOTHING = 1e-4
"""The share of a group's size that counts as no distance."""


@dataclass(frozen=True)
class Optimum:
    """What every end starts from."""

    years: Years
    solution: Solution
    """Of the years' joint problem."""
    first_stage: Floats
    """In the prepared problem's units."""
    cost: float
    budget: float
    """EUR, as `cost`."""
    claim: Claim
    """Its bound on the cost holds for every other plan too."""
    groups: list[Group]


def require_plan(summary: Mapping[str, Any]) -> None:
    if summary["cost"] is None:
        raise GridfoldError(
            "alternatives: the study has no plan to start from. Raise solve.time_limit or "
            "solve.max_rounds."
        )


def optimum_of(
    years: Years,
    solution: Solution,
    network: "pypsa.Network",
    summary: Mapping[str, Any],
    settings: AlternativesSettings,
) -> Optimum:
    """`network` is one of the solved years, and `summary` that of their plan."""
    problem, cost = years.prepared.problem, summary["cost"]
    values = solution.first_stage / np.array(
        [problem.units.factor(key) for key in problem.first_stage.keys]
    )
    budget, claim = (
        cost + settings.slack * abs(cost),
        Claim(Status.HALTED, summary["lower_bound"], True, ()),
    )
    return Optimum(years, solution, values, cost, budget, claim, groups_of(network, settings))


class End:
    """Distances are from the optimum's capacity, toward this end, in the planner's unit."""

    def __init__(self, optimum: Optimum, group: Group, sense: Sense) -> None:
        self.optimum, self.group, self.sense = optimum, group, sense
        self.problem = problem = optimum.years.prepared.problem
        first_stage, self.sign = problem.first_stage, 1.0 if sense == "max" else -1.0
        self.weights = np.array(
            [
                group.weights.get((key.component, key.name), 0.0)
                * problem.units.of(key)
                * key.attribute.endswith("_nom")
                for key in first_stage.keys
            ]
        )
        self.members = members = np.flatnonzero(self.weights)
        limits = (first_stage.upper if sense == "max" else first_stage.lower)[members]
        self.furthest = max(
            self.sign * float(self.weights[members] @ (limits - optimum.first_stage[members])), 0.0
        )
        """No plan within the budget gets further."""
        self.reached = 0.0
        self.best: Best | None = None
        self.records: list[RoundRecord] = []
        self.size = group.planned or float(self.weights @ fit_scales(problem).first_stage)
        self.is_unbounded = sense == "max" and bool({*members.tolist()} & free_capacities(problem))

    def _allowed(self, precision: float) -> float:
        return max(precision * self.reached, NOTHING * self.size)

    def is_closed(self, precision: float) -> bool:
        return self.furthest - self.reached <= self._allowed(precision)

    def _take(self, state: State, steepness: float, margin: float) -> None:
        self.records += state.records
        if state.lower_bound is not None:
            # The bound is linear in the cap, so its price says what the margin was worth.
            proofs = [state.proof, *(branch.proof for branch in state.branches)]
            price = max(abs(proof.prices.first_stage_rows[-1]) for proof in proofs if proof)
            self.furthest = min(self.furthest, (price * margin - state.lower_bound) / steepness)
        if state.best is not None:
            moved = state.best.solution.first_stage[: len(self.weights)] - self.optimum.first_stage
            if (distance := self.sign * float(self.weights @ moved)) > self.reached:
                self.reached, self.best = distance, state.best

    def search(self, settings: SolveSettings, precision: float, threads: int) -> None:
        optimum, money = self.optimum, self.problem.units.money
        budget, slack = optimum.budget / money, (optimum.budget - optimum.cost) / money
        margin = min(MARGIN * abs(budget), slack / 2)
        problem = capped(self.problem, budget - margin)
        prices = np.abs(self.problem.first_stage.cost[self.members]) / self.weights[self.members]
        room = (
            self.furthest if np.isfinite(self.furthest) else np.inf if prices.any() else self.size
        )
        steepness = (
            max(3 * prices.max(initial=0.0), STEEPNESS * slack / (room or 1.0)) or 1 / self.size
        )
        settings = settings.model_copy(update={"method": "adaptive", "gap": 0.8 * precision})
        start = Start(leaves_warm_start=True)
        for _ in range(TRIES):
            if self.is_unbounded or self.is_closed(precision):
                return
            logger.info("The next figures are not costs, but a price on the group's capacity.")
            tilt = -self.sign * steepness * self.weights
            try:
                state = run(
                    tilted(problem, tilt, optimum.first_stage, budget), settings, threads, start
                )
            except UnboundedStudy:
                self.is_unbounded = True
                return
            self._take(state, steepness, margin)
            start = replace(start, warm_start=state.warm_start)
            if state.status is not Status.CERTIFIED:
                return
            steepness = max(10 * steepness, 5 * slack / self._allowed(precision))

    def solved(self) -> Solved:
        """Return this end's plan, which may be the optimum's."""
        claim, years, solution = self.optimum.claim, self.optimum.years, self.optimum.solution
        if self.best is not None:
            found = self.best.solution
            solution = years.prepared.restore(
                Solution(found.first_stage[: len(self.weights)], found.dispatch)
            )
        words = "least" if self.sense == "min" else "most"
        note = f"This is the alternative with the {words} {self.group.name}. It has no prices."
        # The rounds' figures are those of the tilted LP, and no costs.
        records = [replace(record, lower_bound=None, cost=None, path=()) for record in self.records]
        claim = replace(claim, records=records, notes=(note,), resolution=None, more={})
        return checked_on_models(years, claim, replace(solution, prices=None))

    def row(self, plan: Plan, precision: float) -> dict[str, Any]:
        """For alternatives.csv. The capacity and the cost are those of the checked plan."""
        group, cost = self.group, plan.summary["cost"]
        capacity = float(plan.capacities["total"].iloc[list(group.rows)].sum())
        bound = group.planned + self.sign * (np.inf if self.is_unbounded else self.furthest)
        excess = self.sign * (capacity - bound)
        if cost is None or cost > self.optimum.budget or excess > TOLERANCE * self.size:
            raise GridfoldError(
                f"alternatives: the plan with the {self.sense} of {group.name!r} fails its check. "
                f"{plan.summary['check_faults'] or 'It passes the budget or its own bound.'}"
            )
        status = (
            "unbounded"
            if self.is_unbounded
            else "certified"
            if self.is_closed(precision)
            else "open"
        )
        bound = capacity if excess > 0 else max(bound, 0.0) if capacity >= 0 else bound
        logger.info(
            "%s of %s: %.6g %s, and no plan passes %.6g (%s).",
            self.sense,
            group.name,
            capacity,
            group.unit,
            bound,
            status,
        )
        return {
            "group": group.name,
            "sense": self.sense,
            "capacity": capacity,
            "bound": bound,
            "cost": cost,
            "status": status,
            "unit": group.unit,
            "existing": group.existing,
            "planned": group.planned,
            "budget": self.optimum.budget,
            "seconds": sum(record.round_seconds for record in self.records),
        }


def find_end(
    networks: Networks,
    optimum: Optimum,
    group: Group,
    sense: Sense,
    solve: SolveSettings,
    precision: float,
    threads: int,
    files: PlanFiles | None = None,
) -> tuple[dict[str, Any], Plan]:
    """The networks get the end's plan, which is checked, and stored if there are `files`."""
    end, bound = End(optimum, group, sense), optimum.claim.lower_bound
    # The plan's own summary calls it certified if it is proven to be within the slack.
    allowed = (
        solve.gap
        if bound is None
        else (optimum.budget - bound) / (min(abs(optimum.cost), abs(optimum.budget)) or 1.0)
    )
    with labelled(f"[{sense} {group.name}] "):
        end.search(solve, precision, threads)
        plan = finish(end.solved(), networks, solve.model_copy(update={"gap": allowed}), files)
    return end.row(plan, precision), plan
