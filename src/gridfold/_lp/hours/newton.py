"""The Newton system of the whole problem: segments side by side, and the border that joins them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import linalg

from gridfold._lp.hours.cutting import Cut, damping
from gridfold._lp.hours.iterate import Iterate, bound_weights, uses
from gridfold._lp.hours.kernels.columns import KEEP, Aim
from gridfold._lp.hours.kernels.factor import FARTHEST
from gridfold._lp.hours.kernels.tables import DUAL, REDUCED_COST, SLACK, SLACK_MISS, THETA, VALUE
from gridfold._lp.hours.packing import pack, packable, read_tiles, write_tiles
from gridfold._lp.hours.presolve import moves
from gridfold._lp.hours.segment import MORE, STEP, Barriers, Reach, Segment
from gridfold._lp.problem import Floats, Prices

T = TypeVar("T")


LARGEST_MOVE = 10.0
"""The regularisation holds a column as a limit would that is so many times its size away.
Much more, and a column without limits drowns its rows' other terms in rounding."""
PIVOT_FLOOR = 1e-8
"""An empty or dependent row gets this share of the pivot that a row at its limits has."""


class Progress(NamedTuple):
    cost: float
    products: float
    """The sum of slack times dual. Without residuals, it is the duality gap."""
    dual_error: float
    """The money in the dual residuals."""
    miss: float
    """The most by which a row or a limit is missed, as a share of its typical size."""


def _own_barriers(cut: Cut) -> Barriers:
    """The border's variables, laid out as the hours of one column."""
    first_stage, moving, free = cut.problem.first_stage, cut.moving, np.zeros(len(cut.copies))
    cost = np.r_[first_stage.cost[moving], free]
    lower, upper = (
        np.r_[first_stage.lower[moving], free - np.inf],
        np.r_[first_stage.upper[moving], free + np.inf],
    )
    sizes = np.r_[cut.sizes.first_stage[moving], cut.copy_sizes]
    pull = damping(lower, upper, sizes) * np.r_[uses(cut.problem)[moving], free] * (cost == 0)
    columns = [packable([], [], cost, (lower, upper), sizes**-2.0, pull)] if cut.variables else []
    barriers = Barriers(pack(columns, [], cut.variables), cut.variables, 0, 0)
    barriers.weight[:] = np.r_[bound_weights(cut.problem)[moving], free]
    return barriers


class Newton:
    """Holds the point and a step from it. `unknowns` are the border's values and prices."""

    def __init__(self, cut: Cut, start: Iterate, pool: Executor) -> None:
        """The pool has one thread fewer than the cut is made for."""
        self.cut, self.money, self._pool = cut, start.money, pool
        subproblems, first_late = cut.problem.subproblems, cut.variables + cut.first_budget[-1]
        self.segments = [
            Segment(
                piece, subproblems[piece.subproblem], cut.sizes.rows[piece.subproblem], first_late
            )
            for piece in cut.pieces
        ]
        self.border = _own_barriers(cut)
        self._rows, self._bounds, self._row_sizes = cut.border_rows()
        self._is_variable = np.arange(cut.variables + len(self._bounds)) < cut.variables
        self.unknowns, self._missed, self._left = np.zeros((3, len(self._is_variable)))
        self._steps = np.zeros((2, len(self.unknowns)))
        self._each(lambda segment: self._load_segment(segment, start))
        self._load_border(start)

    def _each(self, work: Callable[[Segment], T]) -> list[T]:
        """This thread takes its share of the segments, since waking another one takes time."""
        own = -(-len(self.segments) // self.cut.threads)
        others = self._pool.map(work, self.segments[own:])
        return [*map(work, self.segments[:own]), *others]

    def _summed(self, parts: Sequence[Floats]) -> Floats:
        total = np.zeros(len(self.unknowns))
        for segment, part in zip(self.segments, parts, strict=True):
            total[segment.unknowns] += part
        return total

    def _own(self, array: Floats, field: int) -> Floats:
        """A field of the border's variables, from the point, a step or the residuals."""
        return read_tiles(array[:, :, field], self.cut.variables).reshape(-1)

    def _set_own(self, array: Floats, field: int, values: Floats) -> None:
        write_tiles(array[:, :, field], values[None])

    def _load_segment(self, segment: Segment, start: Iterate) -> None:
        subproblem, point = (
            self.cut.problem.subproblems[segment.subproblem],
            start.columns[segment.subproblem],
        )
        moving = np.zeros((len(segment.kept), segment.hours), bool)
        for at, j in enumerate(segment.kept):
            moving[at] = np.broadcast_to(moves(subproblem.columns[j]), subproblem.hours)[
                segment.span
            ]
        for field in range(THETA):
            values = point[field, segment.kept, segment.span]
            segment.write(field, np.where(moving, values, float(SLACK <= field < DUAL)))
        segment.prices[:, : segment.hours] = start.prices.rows[segment.subproblem][
            segment.order, segment.span
        ]
        segment.weight[:] = start.weights[segment.subproblem][segment.span]

    def _load_border(self, start: Iterate) -> None:
        cut, prices = self.cut, start.prices
        copies, own_prices = np.zeros((THETA, len(cut.copies))), np.zeros(len(cut.copies))
        copies[SLACK:DUAL] = 1.0
        for copy, at in cut.copies.items():
            copies[VALUE, at] = start.columns[copy.subproblem][VALUE, copy.column, copy.hour - 1]
            rows = prices.rows[copy.subproblem]
            own_prices[at] = sum(a * rows[i, copy.hour] for i, a in cut.uses_of(copy))
        point = np.c_[start.first_stage[:, cut.moving], copies]
        for field, values in enumerate(point):
            self._set_own(self.border.state.point, field, values)
        self.unknowns[:] = np.concatenate(
            [point[VALUE], prices.first_stage_rows, *prices.budgets, own_prices]
        )

    def columns(self, fields: int) -> tuple[Floats, ...]:
        """The first fields of each subproblem's point, over (field, column, hour)."""
        found = tuple(
            np.zeros((fields, len(b.columns), b.hours)) for b in self.cut.problem.subproblems
        )

        def fill(segment: Segment) -> None:
            for field in range(fields):
                found[segment.subproblem][field, segment.kept, segment.span] = segment.read(field)

        self._each(fill)
        return found

    def first_stage(self) -> Floats:
        """The first-stage variables' point, over (field, variable)."""
        moving, found = self.cut.moving, np.zeros((THETA, len(self.cut.problem.first_stage.keys)))
        found[VALUE] = self.cut.problem.first_stage.lower
        for field in range(THETA):
            own = self._own(self.border.state.point, field)
            found[field, moving] = own[: len(moving)]
        return found

    def in_use(self) -> Floats:
        """How far each first-stage variable must be above its lower bound for the present flows."""
        moving, tightest = self.cut.moving, np.zeros(len(self.unknowns))
        for segment, own in zip(self.segments, self._each(Segment.tightest), strict=True):
            np.maximum.at(tightest, segment.unknowns, own)
        found, tightest = self.first_stage()[SLACK], tightest[: len(moving)]
        found[moving] -= np.divide(1.0, tightest, out=np.zeros(len(moving)), where=tightest > 0)
        return np.maximum(found, 0.0)

    def prices(self) -> Prices:
        rows = tuple(np.zeros((len(b.rows), b.hours)) for b in self.cut.problem.subproblems)
        for segment in self.segments:
            rows[segment.subproblem][segment.order, segment.span] = segment.prices[
                :, : segment.hours
            ]
        own = self.unknowns[self.cut.variables :].copy()
        first_stage_rows, *budgets, _ = np.split(own, self.cut.first_budget)
        return Prices(rows, tuple(budgets), first_stage_rows)

    def iterate(self, iteration: int) -> Iterate:
        weights = tuple(np.zeros(subproblem.hours) for subproblem in self.cut.problem.subproblems)
        for segment in self.segments:
            weights[segment.subproblem][segment.span] = segment.weight
        point = self.first_stage(), self.columns(THETA), self.prices()
        return Iterate(*point, weights, self.money, iteration)

    def _in_border(self, parts: Sequence[Floats], unknowns: Floats) -> Floats:
        """What the rows pay for each variable, and then the sum of each row's terms."""
        values, prices = np.split(unknowns, [self.cut.variables])
        return self._summed(parts) + np.r_[self._rows.T @ prices, self._rows @ values]

    def _worst(self, misses: Sequence[float], rows: Floats) -> float:
        return float(np.max([*misses, *np.abs(rows[self.cut.variables :]) / self._row_sizes]))

    def move(self, lengths: tuple[float, float]) -> Progress:
        """Take the primal and the dual part of the step so far, and work out the residuals."""
        variables, residuals = self.cut.variables, self.border.state.residuals
        cost, products, *_ = self.border.move(lengths, np.zeros(0))
        self.unknowns += lengths[1] * self._steps[STEP]
        self.unknowns[:variables] = values = self._own(self.border.state.point, VALUE)

        def work(segment: Segment) -> tuple:
            own = self.unknowns[segment.unknowns]
            return (*segment.move(lengths, own), *segment.balance(own))

        costs, sums, errors, passed, parts, misses = zip(*self._each(work), strict=True)
        given = np.r_[self._own(residuals, REDUCED_COST), self._bounds]
        self._missed = given - self._in_border(parts, self.unknowns)
        self._set_own(residuals, REDUCED_COST, self._missed[:variables])
        residuals[:, :, SLACK_MISS:] = 0.0
        return Progress(
            self.cut.problem.first_stage.constant + cost + sum(costs),
            products + sum(sums),
            float(np.abs(self._missed[:variables] * values).sum()) + sum(errors),
            self._worst([*passed, *misses], self._missed),
        )

    def factorise(self, mu: float) -> None:
        variables, point = self.cut.variables, self.border.state.point
        rho = mu / LARGEST_MOVE**2
        hours = sum(subproblem.hours for subproblem in self.cut.problem.subproblems)
        floor = PIVOT_FLOOR * mu * (hours / self.money) ** 2
        matrix = np.zeros((len(self.unknowns),) * 2)
        parts = self._each(lambda segment: segment.factorise(rho, floor))
        for segment, part in zip(self.segments, parts, strict=True):
            matrix[np.ix_(segment.unknowns, segment.unknowns)] += part
        sizes = np.r_[self.cut.sizes.first_stage[self.cut.moving], self.cut.copy_sizes]
        curvature = rho / (
            sizes**2 + np.minimum(np.abs(self.unknowns[:variables]), FARTHEST * sizes) ** 2
        )
        own = sum(self._own(point, DUAL + side) / self._own(point, SLACK + side) for side in (0, 1))
        self._set_own(point, THETA, 1 / (own + curvature))
        rows = self._rows.tocoo()
        matrix[variables + rows.row, rows.col] -= rows.data
        matrix[rows.col, variables + rows.row] -= rows.data
        diagonal = np.r_[own + curvature, -floor / hours * self._row_sizes**2]
        matrix[np.diag_indices_from(matrix)] += diagonal
        # In typical sizes the entries are money, so that the pivots can be compared.
        self._scale = np.r_[sizes, self.money / self._row_sizes]
        matrix *= self._scale * self._scale[:, None]
        even = np.abs(matrix).max(axis=1, initial=0.0) ** -0.5
        matrix *= even * even[:, None]
        self._scale *= even
        self._factor = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def direction(self, aim: Aim, slot: int, refines: bool = False) -> Reach:
        """Solve for a direction. One that `refines` removes what `step_error` has found."""
        variables, own = self.cut.variables, self.border.steps[slot]
        self.border.gather(aim, slot)
        forces = self._summed(self._each(lambda segment: segment.condense(aim, slot, refines)))
        forces[:variables] += self._own(own, VALUE)
        forces -= self._left if refines else aim.residuals * self._missed * ~self._is_variable
        solved = linalg.lu_solve(self._factor, self._scale * forces, check_finite=False)
        self._steps[slot] = step = self._scale * solved
        self._set_own(own, VALUE, step[:variables] / self._own(self.border.state.point, THETA))
        found = self._each(lambda s: s.expand(aim, slot, step[s.unknowns]))
        found.append(self.border.spread(aim, slot, np.zeros(0)))
        sums = np.sum([reach.sums for reach in found], axis=0)
        return Reach(np.max([reach.falls for reach in found], axis=0), sums)

    def blend(self, shares: tuple[float, float]) -> None:
        """Add a share of the direction `MORE` to the primal step, and another to the dual step."""
        self._each(lambda segment: segment.blend(shares))
        self.border.blend(shares)
        self._steps[STEP] += np.where(self._is_variable, *shares) * self._steps[MORE]

    def step_error(self) -> float:
        """The miss that a whole step would leave, through rounding and regularisation."""
        step = self._steps[STEP]
        found = self._each(lambda segment: segment.balance_step(step[segment.unknowns]))
        parts, misses = zip(*found, strict=True)
        self._left = (self._missed - self._in_border(parts, step)) * ~self._is_variable
        return self._worst(misses, self._left)

    def refine(self) -> Reach:
        reach = self.direction(Aim(KEEP), MORE, refines=True)
        self.blend((1.0, 1.0))
        return reach
