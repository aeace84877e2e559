"""The KKT system of the full problem: segments side by side, and the border that joins them.

This class is the only way to the segments. What it returns is summed over all of them, on all
ranks. Each rank has its own segments, and a subproblem's arrays are complete on its owner alone.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gridfold._lp.problem import Floats, Prices, Subproblem
from gridfold._solver import constants
from gridfold._solver.estimate import products_per_hour
from gridfold._solver.iterate import Iterate
from gridfold._solver.kkt.border import Border
from gridfold._solver.kkt.kernels.columns import KEEP, Move, RightHandSide
from gridfold._solver.kkt.kernels.factor import Regularisation
from gridfold._solver.kkt.kernels.tables import MORE, STEP, THETA, VALUE
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.segment import Barriers, RatioTest, Segment
from gridfold._solver.kkt.tree import EliminationTree

S = TypeVar("S")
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

    def with_rows(self, dual_objective: float, dual: float, primal: float) -> "Residuals":
        return _total([self, (0.0, 0.0, dual_objective, 0.0, dual, primal)])


def _total(parts: ArrayLike) -> Residuals:
    table = np.reshape(parts, (-1, len(Residuals._fields)))
    return Residuals._make(
        [*table[:, :-1].sum(axis=0).tolist(), float(table[:, -1].max(initial=0.0))]
    )


def _joined(parts: Iterable[Floats]) -> Floats:
    """A rank may have no segment."""
    return np.concatenate([np.zeros(0), *parts])


class KKTSystem:
    """Holds the present point, its residuals, a step from it, and one more direction."""

    def __init__(self, partition: BlockPartition, start: Iterate, pool: Executor) -> None:
        """The pool has one thread fewer than the partition is made for."""
        self._pool = pool
        self.rebuild(partition, start)

    def rebuild(self, partition: BlockPartition, start: Iterate) -> None:
        """Go to a point of another partition. The memory of the old one is freed first."""
        self.__dict__ = {"_pool": self._pool}
        self.partition, self.objective_scale = partition, start.objective_scale
        self._ranks, self._owners = partition.problem.ranks, partition.problem.owners
        self._by_block = {
            number: Segment(partition, block)
            for number, block in enumerate(partition.blocks)
            if block.rank == self._ranks.rank
        }
        self._segments, self._border = list(self._by_block.values()), Border(partition)
        met = self._ranks.merged({n: segment.unknowns for n, segment in self._by_block.items()})
        self._tree = EliminationTree(partition, list(met.values()), self._border.off_diagonal())
        first = partition.blocks[0]
        self.products_per_column = products_per_hour(first.order, len(met[0])) / max(
            len(first.kept), 1
        )
        """The multiplications of a factorisation, for each column and hour."""
        self.may_use_single_precision = self.products_per_column >= constants.SINGLE_FROM
        self.load(start)

    def _map(self, work: Callable[[S], T], items: Sequence[S]) -> list[T]:
        """This thread takes its share of the items, since waking another one takes time."""
        own = -(-len(items) // self.partition.threads)
        others = self._pool.map(work, items[own:])
        return [*map(work, items[:own]), *others]

    def _each(self, work: Callable[[Segment], T]) -> list[T]:
        return self._map(work, self._segments)

    def _with_border(self, work: Callable[[Barriers], T]) -> list[T]:
        return [*self._each(work), work(self._border.barriers)]

    def _summed(self, parts: Sequence[Floats]) -> Floats:
        """Add up vectors over each segment's own unknowns, to one over the border's."""
        total = np.zeros(len(self._border.unknowns))
        for segment, part in zip(self._segments, parts, strict=True):
            total[segment.unknowns] += part
        return self._ranks.summed(total)

    def _counted_once(self, of_segments: Sequence[T], of_border: T) -> list[T]:
        """Return what this rank adds to a sum over all ranks."""
        return [*of_segments] if self._ranks.rank else [of_border, *of_segments]

    def load(self, start: Iterate) -> None:
        """Go to this point."""
        stretches = [
            self._ranks.handed(
                start.stretch(b.subproblem, b.hours), self._owners[b.subproblem], b.rank
            )
            for b in self.partition.blocks
        ]
        self._map(lambda n: self._by_block[n].load(stretches[n]), list(self._by_block))
        self._border.load(start)
        self.idle, self._resting = start.idle, {}
        for n in self.partition.problem.held if start.idle else ():
            rows = self.partition.problem.subproblems[n].rows
            unused = [i for i, row in enumerate(rows) if not (row.terms or row.first_stage)]
            self._resting[n] = unused, start.prices.rows[n][unused]
        self.tie_break = start.tie_break
        """The factor on the tie-breaking costs."""
        self._factorised_with: float | None = None
        self._pairs = _joined(segment.pairs_by_hour() for segment in self._segments)
        self._add_up_weights()
        self.move(Move())

    def _by_subproblem(
        self, shape: Callable[[Subproblem], tuple], fill: Callable[[Segment, Floats], None]
    ) -> tuple[Floats, ...]:
        """Return an array for each subproblem, with the hours last. Each segment fills its own."""
        problem = self.partition.problem
        pairs = zip(problem.subproblems, problem.held_hours, strict=True)
        found = tuple(np.zeros((*shape(subproblem), hours)) for subproblem, hours in pairs)

        def part(segment: Segment) -> Floats:
            whole = found[segment.subproblem]
            is_here = self._owners[segment.subproblem] == self._ranks.rank
            out = (
                whole[..., segment.span]
                if is_here
                else np.zeros((*whole.shape[:-1], segment.hours))
            )
            fill(segment, out)
            return out

        parts = dict(zip(self._by_block, self._each(part), strict=True))
        for number, block in enumerate(self.partition.blocks):
            if (owner := self._owners[block.subproblem]) != block.rank:
                stretch = self._ranks.handed(parts.get(number), block.rank, owner)
                if owner == self._ranks.rank:
                    found[block.subproblem][..., block.hours] = stretch
        return found

    def _columns(self, fields: int, length: float = 0.0) -> tuple[Floats, ...]:
        """Return the first fields of each subproblem's point, over (field, column, hour)."""

        def fill(segment: Segment, out: Floats) -> None:
            for field in range(fields):
                out[field, segment.kept] = segment.read(field, length)

        return self._by_subproblem(lambda b: (fields, len(b.columns)), fill)

    def first_stage(self) -> Floats:
        """Return the first-stage variables' point, over (field, variable)."""
        return self._ranks.stacked(self._border.first_stage())[0]

    def values(self, length: float = 0.0) -> tuple[Floats, list[Floats]]:
        """Return the first-stage values and each dispatch, as a step of this length leaves them."""
        first_stage, moving = self.first_stage()[VALUE], self.partition.moving
        if length:
            first_stage[moving] += length * self._border.steps[STEP][: len(moving)]
        return first_stage, [columns[VALUE] for columns in self._columns(VALUE + 1, length)]

    def prices(self, length: float = 0.0) -> Prices:
        """Return the rows' prices, as a step of this length leaves them.

        A row that has gone with the idle capacities keeps the price that it had then.
        """

        def fill(segment: Segment, out: Floats) -> None:
            own = segment.prices + length * segment.price_steps[STEP] if length else segment.prices
            out[segment.order] = own[:, : segment.hours]

        rows, border = self._by_subproblem(lambda b: (len(b.rows),), fill), self._border
        for n, (unused, prices) in self._resting.items():
            rows[n][unused] = prices
        own = border.unknowns + length * border.steps[STEP] if length else border.unknowns.copy()
        first_stage_rows, *budgets, _ = np.split(
            own[border.variables :], self.partition.first_budget
        )
        return Prices(rows, tuple(budgets), first_stage_rows)

    def iterate(self) -> Iterate:
        weights = self._by_subproblem(lambda _: (), lambda s, out: np.copyto(out, s.weight))
        point = self.first_stage(), self._columns(THETA), self.prices()
        return Iterate(*point, weights, self.objective_scale, self.tie_break, self.idle)

    @property
    def weights(self) -> Floats:
        """The weight of each hour's barrier terms, for this rank's segments one after the other."""
        return _joined(segment.weight for segment in self._segments)

    @weights.setter
    def weights(self, weights: Floats) -> None:
        parts = np.split(
            weights, np.cumsum([segment.hours for segment in self._segments], dtype=int)
        )
        for segment, part in zip(self._segments, parts, strict=False):
            segment.weight[:] = part
        self._add_up_weights()

    def _add_up_weights(self) -> None:
        own = self._border.barriers
        self._weight = self._ranks.sum(self._pairs @ self.weights) + float(
            own.pairs_by_hour() @ own.weight
        )

    def second_order_terms(self) -> Floats:
        """Return how far the last predictor's second-order terms lower each hour's products."""
        return _joined(s.second_order.reshape(-1)[: s.hours] for s in self._segments)

    def mean_of_hours(self, values: Floats) -> float:
        """Return the mean over all ranks of values that are laid out as `weights`."""
        return self._ranks.sum(values.sum()) / self.partition.hours

    @property
    def mu(self) -> float:
        """The barrier parameter: the mean product of slack and dual, per unit of weight."""
        if self._weight:
            return self.residuals.complementarity / self._weight
        return constants.SMALLEST_GAP * self.objective_scale

    @property
    def cost_scale(self) -> float:
        """What gaps are relative to, also where costs and revenues cancel or the optimum is 0."""
        return max(self.residuals.gross, constants.LEAST_COST_SCALE * self.objective_scale)

    @property
    def gap(self) -> float:
        return self.residuals.complementarity / self.cost_scale

    def move(self, how: Move) -> None:
        """Follow the step, and compute the residuals at the new point."""
        border, constant = self._border, self.partition.problem.first_stage.constant
        own = Residuals(*border.move(how))

        def work(segment: Segment) -> tuple[Residuals, Floats]:
            unknowns = border.unknowns[segment.unknowns]
            of_columns = Residuals(*segment.move(how, self.tie_break, unknowns))
            terms, of_rows, violation = segment.balance(unknowns)
            return of_columns.with_rows(of_rows, 0.0, violation), terms

        found = self._each(work)
        of_rows, dual, primal = border.balance(self._summed([terms for _, terms in found]))
        own = own._replace(objective=own.objective + constant, dual=0.0)
        own = own.with_rows(of_rows + constant, dual, primal)
        parts = self._counted_once([residuals for residuals, _ in found], own)
        self.residuals = _total(self._ranks.stacked(_total(parts)))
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
        own = np.r_[sum(hourly, 0 * lengths), of_border, self._pairs.sum()]
        blocked, of_border, pairs = np.split(
            self._ranks.stacked(own).sum(axis=0), [len(lengths), -1]
        )
        return np.where(of_border > 0, 1.0, blocked / max(pairs[0], 1.0))

    def projection_error(self, rhs: RightHandSide) -> float:
        """Return the largest change in a slack that `rhs` asks for, relative to its scale."""
        return self._ranks.max(np.max(self._with_border(lambda b: b.projection_error(rhs))))

    def regularisation(self, proximity: float = 0.0) -> Regularisation:
        """`proximity` adds to the primal regularisation, in units of the barrier parameter."""
        mu, hours = self.mu, self.partition.hours
        primal = (constants.PRIMAL_REGULARISATION + proximity) * mu
        return Regularisation(
            max(primal, constants.LEAST_REGULARISATION * self.cost_scale / hours),
            constants.PIVOT_FLOOR * mu * (hours / self.objective_scale) ** 2,
            constants.PIVOT_SHARE,
            constants.LEVEL_SHARE,
        )

    @property
    def is_in_single_precision(self) -> bool:
        """Whether the Schur complement at this point is worked out in single precision."""
        return self.may_use_single_precision and self.gap > constants.SINGLE_ABOVE

    def insist_on_double_precision(self) -> None:
        self.may_use_single_precision, self._factorised_with = False, None

    def factorise(self, proximity: float = 0.0) -> None:
        """Factorise at the present point, unless that has been done."""
        if self._factorised_with == proximity:
            return
        self._factorised_with, added = proximity, self.regularisation(proximity)
        precision = np.float32 if self.is_in_single_precision else np.float64
        diagonal, scales = self._border.weigh(added), self._border.scales(self.objective_scale)
        self._tree.factorise(
            lambda n: self._by_block[n].factorise(added, precision), diagonal, scales, self._map
        )

    def _solve(self, rhs: RightHandSide, slot: int, of_border: Floats) -> RatioTest:
        """Solve for a direction that adds each segment's `rows`, and `of_border`, to the rows."""
        condensed = self._summed(self._each(lambda segment: segment.condense(rhs, slot)))
        divide = partial(self._tree.solve, each=self._map)
        own = self._border.solve(rhs, slot, condensed, of_border, divide)
        step = self._border.steps[slot]
        found = self._each(lambda segment: segment.expand(rhs, slot, step[segment.unknowns]))
        lengths = np.min([test.lengths for test in (own, *found)], axis=0)
        sums = sum((test.sums for test in self._counted_once(found, own)), np.zeros(2))
        table = self._ranks.stacked(np.c_[lengths, sums])
        return RatioTest(table[:, :, :-1].min(axis=0), table[:, :, -1].sum(axis=0))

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

    def dot(self, one: Floats, other: Floats) -> float:
        """Return the product of two such vectors over all ranks."""
        stop = len(one) - (len(self._border.row_scales) if self._ranks.rank else 0)
        return self._ranks.sum(one[:stop] @ other[:stop])

    def largest(self, vector: Floats) -> float:
        """Return the largest absolute value in such a vector, over all ranks."""
        return self._ranks.max(np.maximum(vector.max(initial=0.0), -vector.min(initial=0.0)))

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
        *hourly, of_border = np.split(
            wanted, np.cumsum([s.rows.size for s in self._segments], dtype=int)
        )
        for segment, rows in zip(self._segments, hourly, strict=True):
            np.multiply(rows.reshape(segment.rows.shape), segment.row_scales[:, None], segment.rows)
        return self._solve(RightHandSide(KEEP), MORE, of_border * self._border.row_scales)
