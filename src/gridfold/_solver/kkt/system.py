"""The KKT system of the full problem: segments side by side, and the border that joins them.

This class is the only way to the segments. What it returns is summed over all of them.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np

from gridfold._lp.problem import Floats, Prices
from gridfold._solver import constants
from gridfold._solver.estimate import products_per_hour
from gridfold._solver.iterate import Iterate
from gridfold._solver.kkt.border import Border
from gridfold._solver.kkt.kernels.columns import KEEP, Move, RightHandSide
from gridfold._solver.kkt.kernels.factor import Regularisation
from gridfold._solver.kkt.kernels.tables import MORE, STEP, THETA, VALUE
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.segment import Barriers, RatioTest, Segment

T = TypeVar("T")


class Residuals(NamedTuple):
    """How far the present point is from optimal."""

    objective: float
    """This leaves out the tie-breaking costs."""
    gross: float
    """The sum of the absolute values of the objective's terms, without its constant."""
    dual_objective: float
    complementarity: float
    """The sum of slack times dual. At a feasible point it is the duality gap."""
    dual: float
    """Sum of abs(dual residual times value): how far dual infeasibility can move the objective."""
    primal: float
    """The largest violation of a row or a limit, relative to its scale."""


class KKTSystem:
    """Holds the present point, its residuals, a step from it, and one more direction."""

    def __init__(self, partition: BlockPartition, start: Iterate, pool: Executor) -> None:
        """The pool has one thread fewer than the partition is made for."""
        self.partition, self.objective_scale, self._pool = partition, start.objective_scale, pool
        self._segments = [Segment(partition, block) for block in partition.blocks]
        self._border = Border(partition)
        self.load(start)

    def _each(self, work: Callable[[Segment], T]) -> list[T]:
        """This thread takes its share of the segments, since waking another one takes time."""
        own = -(-len(self._segments) // self.partition.threads)
        others = self._pool.map(work, self._segments[own:])
        return [*map(work, self._segments[:own]), *others]

    def _with_border(self, work: Callable[[Barriers], T]) -> list[T]:
        return [*self._each(work), work(self._border.barriers)]

    def _summed(self, parts: Sequence[Floats]) -> Floats:
        """Add up vectors over each segment's own unknowns, to one over the border's."""
        total = np.zeros(len(self._border.unknowns))
        for segment, part in zip(self._segments, parts, strict=True):
            total[segment.unknowns] += part
        return total

    def load(self, start: Iterate) -> None:
        """Go to this point."""
        self._each(lambda segment: segment.load(start))
        self._border.load(start)
        self.tie_break = start.tie_break
        """The factor on the tie-breaking costs."""
        self._factorised_with: float | None = None
        self._pairs = np.concatenate([segment.pairs_by_hour() for segment in self._segments])
        own = self._border.barriers
        self._border_weight = float(own.pairs_by_hour() @ own.weight)
        self.move(Move())

    def _columns(self, fields: int, length: float = 0.0) -> tuple[Floats, ...]:
        """Return the first fields of each subproblem's point, over (field, column, hour)."""
        subproblems = self.partition.problem.subproblems
        found = tuple(np.zeros((fields, len(b.columns), b.hours)) for b in subproblems)

        def fill(segment: Segment) -> None:
            for field in range(fields):
                values = segment.read(field, length)
                found[segment.subproblem][field, segment.kept, segment.span] = values

        self._each(fill)
        return found

    def values(self, length: float = 0.0) -> tuple[Floats, list[Floats]]:
        """Return the first-stage values and each dispatch, as a step of this length leaves them."""
        first_stage, moving = self._border.first_stage()[VALUE], self.partition.moving
        if length:
            first_stage[moving] += length * self._border.steps[STEP][: len(moving)]
        return first_stage, [columns[VALUE] for columns in self._columns(VALUE + 1, length)]

    def prices(self, length: float = 0.0) -> Prices:
        """Return the rows' prices, as a step of this length leaves them."""
        rows = tuple(np.zeros((len(b.rows), b.hours)) for b in self.partition.problem.subproblems)
        for segment in self._segments:
            own = segment.prices + length * segment.price_steps[STEP] if length else segment.prices
            rows[segment.subproblem][segment.order, segment.span] = own[:, : segment.hours]
        border = self._border
        own = border.unknowns + length * border.steps[STEP] if length else border.unknowns.copy()
        first_stage_rows, *budgets, _ = np.split(
            own[border.variables :], self.partition.first_budget
        )
        return Prices(rows, tuple(budgets), first_stage_rows)

    def iterate(self) -> Iterate:
        weights = tuple(np.zeros(b.hours) for b in self.partition.problem.subproblems)
        for segment in self._segments:
            weights[segment.subproblem][segment.span] = segment.weight
        point = self._border.first_stage(), self._columns(THETA), self.prices()
        return Iterate(*point, weights, self.objective_scale, self.tie_break)

    @property
    def weights(self) -> Floats:
        """The weight of each hour's barrier terms, for one segment after the other."""
        return np.concatenate([segment.weight for segment in self._segments])

    @weights.setter
    def weights(self, weights: Floats) -> None:
        parts = np.split(weights, np.cumsum([segment.hours for segment in self._segments])[:-1])
        for segment, part in zip(self._segments, parts, strict=True):
            segment.weight[:] = part

    def second_order_terms(self) -> Floats:
        """Return how far the last predictor's second-order terms lower each hour's products."""
        return np.concatenate([s.second_order.reshape(-1)[: s.hours] for s in self._segments])

    @property
    def mu(self) -> float:
        """The barrier parameter: the mean product of slack and dual, per unit of weight."""
        if weight := float(self._pairs @ self.weights) + self._border_weight:
            return self.residuals.complementarity / weight
        return constants.SMALLEST_GAP * self.objective_scale

    @property
    def cost_scale(self) -> float:
        """What gaps are relative to, also where costs and revenues cancel or the optimum is 0."""
        return max(self.residuals.gross, constants.LEAST_COST_SCALE * self.objective_scale)

    @property
    def products_per_column(self) -> float:
        """The multiplications of a factorisation, for each column and hour."""
        block, segment = self.partition.blocks[0], self._segments[0]
        return products_per_hour(block.order, len(segment.unknowns)) / max(len(block.kept), 1)

    def move(self, how: Move) -> None:
        """Follow the step, and compute the residuals at the new point."""
        border, constant = self._border, self.partition.problem.first_stage.constant
        own = border.move(how)

        def work(segment: Segment) -> tuple:
            unknowns = border.unknowns[segment.unknowns]
            return segment.move(how, self.tie_break, unknowns), *segment.balance(unknowns)

        sums, parts, of_rows, violations = zip(*self._each(work), strict=True)
        of_border, dual, primal = border.balance(self._summed(parts))
        objective, gross, of_limits, complementarity = np.sum([own, *sums], axis=0)[:4].tolist()
        self.residuals = Residuals(
            constant + objective,
            gross,
            constant + of_limits + sum(of_rows) + of_border,
            complementarity,
            dual + sum(part[4] for part in sums),
            float(np.max([primal, *violations, *(part[5] for part in (own, *sums))])),
        )
        if how.primal or how.dual:
            self._factorised_with = None

    def jump(self) -> None:
        """Take the full primal step, and widen the slacks of the limits that it passes."""
        self._each(Segment.jump)
        self._border.jump()
        self._factorised_with = None
        self.move(Move())

    def pin(self, rhs: RightHandSide | None) -> None:
        """See `Barriers.pin`."""
        self._with_border(lambda barriers: barriers.pin(rhs))
        self._factorised_with = None

    def blocking_share(self, lengths: Floats) -> Floats:
        """For each dual step length, return the share of the hourly duals that it takes below 0.

        It is 1 if the length takes a dual of the border below 0.
        """
        *hourly, of_border = self._with_border(lambda barriers: barriers.count_blockers(lengths))
        return np.where(of_border > 0, 1.0, np.sum(hourly, axis=0) / max(self._pairs.sum(), 1.0))

    def projection_error(self, rhs: RightHandSide) -> float:
        """Return the largest change in a slack that `rhs` asks for, relative to its scale."""
        return float(np.max(self._with_border(lambda barriers: barriers.projection_error(rhs))))

    def regularisation(self, proximity: float = 0.0) -> Regularisation:
        """`proximity` adds to the primal regularisation, in units of the barrier parameter."""
        mu, hours = self.mu, self.partition.hours
        primal = (constants.PRIMAL_REGULARISATION + proximity) * mu
        return Regularisation(
            max(primal, constants.LEAST_REGULARISATION * self.cost_scale / hours),
            constants.PIVOT_FLOOR * mu * (hours / self.objective_scale) ** 2,
            constants.PIVOT_SHARE,
        )

    def factorise(self, proximity: float = 0.0) -> None:
        """Factorise at the present point, unless that has been done."""
        if self._factorised_with == proximity:
            return
        self._factorised_with, added = proximity, self.regularisation(proximity)
        matrix = np.zeros((len(self._border.unknowns),) * 2)
        parts = self._each(lambda segment: segment.factorise(added))
        for segment, part in zip(self._segments, parts, strict=True):
            matrix[np.ix_(segment.unknowns, segment.unknowns)] += part
        self._border.factorise(matrix, added, self.objective_scale)

    def _solve(self, rhs: RightHandSide, slot: int, of_border: Floats) -> RatioTest:
        """Solve for a direction that adds each segment's `rows`, and `of_border`, to the rows."""
        condensed = self._summed(self._each(lambda segment: segment.condense(rhs, slot)))
        own = self._border.solve(rhs, slot, condensed, of_border)
        step = self._border.steps[slot]
        found = [own, *self._each(lambda s: s.expand(rhs, slot, step[s.unknowns]))]
        sums = np.sum([test.sums for test in found], axis=0)
        return RatioTest(np.min([test.lengths for test in found], axis=0), sums)

    def direction(self, rhs: RightHandSide, slot: int) -> RatioTest:
        """Solve for the direction `STEP`, or for a direction `MORE` that may be added to it."""
        for segment in self._segments:
            segment.rows[:] = segment.residual if rhs.residuals else 0.0
        return self._solve(rhs, slot, rhs.residuals * self._border.row_residual)

    def blend(self, shares: tuple[float, float]) -> None:
        """Add a share of the direction `MORE` to the primal step, and another to the dual step."""
        self._each(lambda segment: segment.blend(shares))
        self._border.blend(shares)

    def _as_vector(self, hourly: Sequence[Floats], of_border: Floats) -> Floats:
        """Join one value for each row and hour into a vector, in units of each row's scale."""
        pairs = zip(hourly, self._segments, strict=True)
        scaled = ((rows / segment.row_scales[:, None]).ravel() for rows, segment in pairs)
        return np.concatenate([*scaled, of_border / self._border.row_scales])

    def primal_residuals(self) -> Floats:
        """Return what each row lacks at the present point, as one scaled vector."""
        return self._as_vector([s.residual for s in self._segments], self._border.row_residual)

    def activity(self, slot: int) -> Floats:
        """Return what a direction adds to each row, as one scaled vector."""
        step = self._border.steps[slot]
        parts = self._each(lambda segment: segment.activity(slot, step[segment.unknowns]))
        of_border = self._border.activity(slot, self._summed(parts))
        return self._as_vector([segment.rows for segment in self._segments], of_border)

    def correction(self, wanted: Floats) -> RatioTest:
        """Solve for a direction `MORE` that adds this scaled vector to the rows."""
        *hourly, of_border = np.split(wanted, np.cumsum([s.rows.size for s in self._segments]))
        for segment, rows in zip(self._segments, hourly, strict=True):
            np.multiply(rows.reshape(segment.rows.shape), segment.row_scales[:, None], segment.rows)
        return self._solve(RightHandSide(KEEP), MORE, of_border * self._border.row_scales)
