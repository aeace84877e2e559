"""Branch and bound over the loop: each branch, and each rounded plan, is one solve of an LP."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridfold._base.log import labelled, logger
from gridfold._config.solve import SolveSettings
from gridfold._dispatch.targets import mean_price
from gridfold._lp.bound import highest, prove
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.plans import closes_gap, relative_gap
from gridfold._lp.problem import Floats, Solution, TwoStageLP
from gridfold._methods.rounds.infeasible import Shortage
from gridfold._methods.rounds.plans import checked_plan
from gridfold._methods.rounds.state import Best, Branch, State, Status, describe, for_rounds
from gridfold._methods.whole_units.lattice import Lattice, Ranges, elastic

Solve = Callable[[TwoStageLP, SolveSettings], State]

PENALTY = 1e3
"""Unmet demand costs at least this many times the mean cost of energy."""
ROUND_EVERY = 3
"""Of the branches that are split, every so many are also rounded and solved again."""
RELAXED_PRICES = "The marginal prices are those of the plan that is not held to whole units."


class _Open(NamedTuple):
    branch: Branch
    values: Floats | None
    """The first stage of its relaxed plan. None if splitting it cannot help."""


class _Ended(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class _Search:
    def __init__(
        self, problem: TwoStageLP, settings: SolveSettings, root: State, solve: Solve
    ) -> None:
        assert root.best is not None
        self.lattice, self.settings, self.solve = Lattice(problem), settings, solve
        self.own = for_rounds(problem, settings).model_copy(update={"method": "adaptive"})
        self.root, self.relaxed, self.started = root, root.best, problem.ranks.now()
        self.best: Best | None = None
        values = root.best.solution.first_stage
        self.leaves = [_Open(Branch({}, root.proof), values)] if root.proof else []
        self.records = [replace(record, cost=None, gap=None) for record in root.records]
        self._tried: set[bytes] = set()
        prices = zip(
            root.proof.prices.rows if root.proof else (), problem.subproblems, strict=False
        )
        dearest = max(
            (np.abs(own).max(initial=0.0) / (s.weight or np.inf) for own, s in prices), default=0.0
        )
        self._penalty = max(
            PENALTY * mean_price(problem, root.best.cost), 10 * problem.ranks.max(dearest)
        )

    @property
    def bound(self) -> float | None:
        return min((leaf.branch.proof.bound for leaf in self.leaves), default=None)

    @property
    def seconds(self) -> float:
        return self.root.seconds + self.lattice.problem.ranks.now() - self.started

    def _is_within_gap(self, bound: float | None) -> bool:
        return self.best is not None and closes_gap(self.best.cost, bound, self.settings.gap)

    def record(self) -> None:
        """Add a line to the convergence table. End the search if the gap is closed."""
        money, cost, last = (
            self.lattice.problem.units.money,
            self.best.cost if self.best else None,
            self.records[-1],
        )
        seconds = self.seconds - last.seconds
        self.records.append(
            replace(
                last,
                round=last.round + 1,
                lower_bound=self.bound and self.bound * money,
                cost=None if cost is None else cost * money,
                gap=relative_gap(cost, self.bound, TOLERANCE),
                solver_iterations=0,
                solver_seconds=seconds,
                round_seconds=seconds,
                seconds=self.seconds,
                first_stage=self.best.solution.first_stage if self.best else None,
                path=(),
            )
        )
        logger.info("%s, in whole units", describe(self.records[-1]))
        if self._is_within_gap(self.bound):
            raise _Ended(Status.CERTIFIED)

    def _solved(self, ranges: Ranges) -> State | None:
        """None if even shedding does not make the branch feasible."""
        limit = self.settings.time_limit
        if limit is not None and self.seconds >= limit:
            raise _Ended(Status.TIME_LIMIT)
        if len(self.records) >= self.settings.max_rounds:
            raise _Ended(Status.ROUND_LIMIT)
        settings = self.own.model_copy(update={"time_limit": limit and limit - self.seconds})
        try:
            with labelled("  "):
                return self.solve(elastic(self.lattice.within(ranges), self._penalty), settings)
        except Shortage:
            return None

    def _without_slacks(self, plan: Best) -> Best:
        problem, found = self.lattice.problem, plan.solution
        pairs = zip(found.dispatch, problem.subproblems, strict=True)
        dispatch = tuple(flows[: len(own.columns)] for flows, own in pairs)
        return replace(
            plan, solution=Solution(found.first_stage[: len(problem.first_stage.keys)], dispatch)
        )

    def _offer(self, values: Floats | None, plan: Best) -> bool:
        """Keep these whole capacities with the plan's dispatch, if that holds and is cheapest."""
        if values is None:
            return False
        fixed = self.lattice.within(self.lattice.fixing(np.round(self.lattice.counts(values))))
        found = checked_plan(fixed, values, plan.solution.dispatch, plan.resolution)
        if found and (self.best is None or found.cost < self.best.cost):
            self.best = replace(found, is_clean=plan.is_clean)
        return found is not None

    def round_up(self, plan: Best) -> None:
        """More capacity seldom spoils a dispatch, so this needs no solve."""
        self._offer(self.lattice.rounded(plan.solution.first_stage, up=True), plan)

    def _fix_and_solve(self, values: Floats | None) -> bool:
        """Solve for all the rest. False if these counts cannot meet demand."""
        if (
            values is None
            or (counts := np.round(self.lattice.counts(values))).tobytes() in self._tried
        ):
            return True
        self._tried.add(counts.tobytes())
        state = self._solved(self.lattice.fixing(counts))
        plan = self._without_slacks(state.best) if state and state.best else None
        holds = plan is not None and self._offer(plan.solution.first_stage, plan)
        self.record()
        return holds

    def round_and_solve(self, values: Floats) -> None:
        """Try the nearest counts. If they fall short, let them grow, and round that growth up."""
        nearest = self.lattice.rounded(values, up=False)
        if nearest is None or self._fix_and_solve(nearest):
            return
        fixed = self.lattice.fixing(np.round(self.lattice.counts(nearest)))
        state = self._solved({k: (least, np.inf) for k, (least, _) in fixed.items()})
        if state and state.best:
            self.round_up(plan := self._without_slacks(state.best))
            self.record()
            self._fix_and_solve(self.lattice.rounded(plan.solution.first_stage, up=True))

    def _inherited(self, parent: Branch, ranges: Ranges) -> Branch:
        """A parent's prices prove at least as much in a part of its branch."""
        proof = prove(self.lattice.within(ranges), parent.proof.prices)
        return Branch(ranges, highest(parent.proof, proof) or parent.proof)

    def _explore(self, at: int) -> None:
        branch = self.leaves[at].branch
        if self._is_within_gap(branch.proof.bound):
            return
        state, values = self._solved(branch.ranges), None
        if state and state.proof:
            proof = prove(self.lattice.within(branch.ranges), state.proof.prices)
            branch = replace(branch, proof=highest(branch.proof, proof) or branch.proof)
        if state and state.best:
            self.round_up(plan := self._without_slacks(state.best))
            values = plan.solution.first_stage
        self.leaves[at] = _Open(branch, values)
        self.record()

    def run(self) -> None:
        """Always split the branch with the lowest bound."""
        self.round_up(self.relaxed)
        self.record()
        self.round_and_solve(self.relaxed.solution.first_stage)
        for count in range(self.settings.max_rounds):
            waiting = [
                (leaf.branch.proof.bound, at)
                for at, leaf in enumerate(self.leaves)
                if leaf.values is not None and not self._is_within_gap(leaf.branch.proof.bound)
            ]
            if not waiting:
                return
            branch, values = self.leaves[at := min(waiting)[1]]
            assert values is not None
            halves = self.lattice.split(values, branch.ranges)
            if not halves or count % ROUND_EVERY == ROUND_EVERY - 1:
                self.round_and_solve(values)
            parts = [self._inherited(branch, half) for half in halves] or [branch]
            self.leaves[at : at + 1] = [_Open(part, None) for part in parts]
            for number in range(len(halves)):
                self._explore(at + number)


def in_whole_units(
    problem: TwoStageLP, settings: SolveSettings, root: State, solve: Solve
) -> State:
    """From the ended loop on the relaxed problem to a plan in whole units, and a bound on those."""
    if root.best is None or root.latest is None:
        return replace(root, best=None)
    logger.info("So far, capacities could have any size. Now rounding them to whole units.")
    search, status = _Search(problem, settings, root, solve), Status.HALTED
    try:
        search.run()
    except _Ended as ended:
        status = ended.status
    return replace(
        root,
        latest=replace(root.latest, notes=(*root.latest.notes, RELAXED_PRICES), warm_start=None),
        best=search.best,
        records=tuple(search.records),
        status=status,
        branches=tuple(leaf.branch for leaf in search.leaves),
    )
