"""The border of the KKT system: its variables and rows. Each rank has all of it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from gridfold._lp.problem import Floats
from gridfold._solver import constants
from gridfold._solver.iterate import Iterate
from gridfold._solver.kkt.kernels.columns import Move, RightHandSide
from gridfold._solver.kkt.kernels.factor import Regularisation
from gridfold._solver.kkt.kernels.tables import (
    DUAL,
    DUAL_RESIDUAL,
    MORE,
    SLACK,
    SLACK_RESIDUAL,
    STEP,
    THETA,
    VALUE,
)
from gridfold._solver.kkt.packing import Packable, finite, pack, read_tiles, write_tiles
from gridfold._solver.kkt.partition import BlockPartition, damping
from gridfold._solver.kkt.segment import Barriers, RatioTest
from gridfold._solver.starting_point import bound_weights, uses

NO_UNKNOWNS = np.zeros(0)


class Border:
    """Its `unknowns` are the values of its variables, and then the prices of its rows.

    The variables are laid out as the hours of one column, so that the kernels serve them too.
    """

    def __init__(self, partition: BlockPartition) -> None:
        self.partition, self.variables = partition, partition.variables
        problem, moving = partition.problem, partition.moving
        of_copies, first_stage = np.zeros(len(partition.copies)), problem.first_stage
        self._cost = np.r_[first_stage.cost[moving], of_copies]
        lower = np.r_[first_stage.lower[moving], of_copies - np.inf]
        upper = np.r_[first_stage.upper[moving], of_copies + np.inf]
        self._scales = np.r_[partition.scales.first_stage[moving], partition.copy_scales]
        damped = np.r_[uses(problem)[moving], of_copies] * (self._cost == 0)
        column = Packable(
            *([], [], self._cost, finite(lower), finite(upper), self._scales**-2.0),
            damping(lower, upper, self._scales) * damped,
        )
        matrix = pack([column] if self.variables else [], [], self.variables)
        self.barriers = Barriers(matrix, self.variables, 0, 0)
        self.barriers.weight[:] = np.r_[bound_weights(problem)[moving], of_copies]
        self._rows, self._bounds, self.row_scales = partition.border_rows()
        self.unknowns = np.zeros(self.variables + len(self._bounds))
        self.steps = np.zeros((2, len(self.unknowns)))
        self.row_residual = np.zeros(len(self._bounds))

    def _field(self, array: Floats, field: int) -> Floats:
        """Read a field of the variables, from the point, a step or the residuals."""
        return read_tiles(array[:, :, field], self.variables).reshape(-1)

    def _set_field(self, array: Floats, field: int, values: Floats) -> None:
        write_tiles(array[:, :, field], values[None])

    def _diagonal(self, side: int) -> Floats:
        point = self.barriers.state.point
        return self._field(point, DUAL + side) / self._field(point, SLACK + side)

    def load(self, start: Iterate) -> None:
        partition, prices = self.partition, start.prices
        copies = np.zeros((THETA, len(partition.copies)))
        copies[SLACK:DUAL], copy_prices = 1.0, np.zeros(len(partition.copies))
        held = set(partition.problem.held)
        for copy, at in (item for item in partition.copies.items() if item[0].subproblem in held):
            copies[VALUE, at] = start.columns[copy.subproblem][VALUE, copy.column, copy.hour - 1]
            rows = prices.rows[copy.subproblem]
            copy_prices[at] = sum(a * rows[i, copy.hour] for i, a in partition.uses_of(copy))
        copies[VALUE], copy_prices = map(
            partition.problem.ranks.summed, (copies[VALUE], copy_prices)
        )
        point = np.c_[start.first_stage[:, partition.moving], copies]
        self.barriers.clear()
        for field, values in enumerate(point):
            self._set_field(self.barriers.state.point, field, values)
        self.unknowns[:] = np.concatenate(
            [point[VALUE], prices.first_stage_rows, *prices.budgets, copy_prices]
        )
        self.steps[:] = 0.0

    def first_stage(self) -> Floats:
        """Return the first-stage variables' point, over (field, variable)."""
        moving, first_stage = self.partition.moving, self.partition.problem.first_stage
        found = np.zeros((THETA, len(first_stage.keys)))
        found[VALUE] = first_stage.lower
        for field in range(THETA):
            found[field, moving] = self._field(self.barriers.state.point, field)[: len(moving)]
        return found

    def move(self, how: Move) -> tuple[float, ...]:
        """Follow the step. Return the same sums as a segment does."""
        sums = self.barriers.move(how._replace(least_product=0.0), 0.0, NO_UNKNOWNS)
        self.unknowns += how.dual * self.steps[STEP]
        self.unknowns[: self.variables] = self._field(self.barriers.state.point, VALUE)
        return sums

    def jump(self) -> None:
        """A variable with a cost starts near its central value, so it keeps most of its slack."""
        step = self.barriers.steps[STEP]
        kept = 1 + np.minimum(self._field(step, SLACK), self._field(step, SLACK + 1))
        moves = np.zeros(step[:, :, VALUE].shape)
        write_tiles(moves, ((kept > constants.JUMP_KEEPS) | (self._cost == 0))[None])
        self.barriers.jump(moves)

    def balance(self, from_segments: Floats) -> tuple[float, float, float]:
        """Compute the residuals, given the segments' terms in the border's equations.

        Return the rows' part in the dual objective, the dual residual and the primal residual.
        """
        residuals = self.barriers.state.residuals
        values, prices = np.split(self.unknowns, [self.variables])
        paid, activity = np.split(from_segments, [self.variables])
        dual = self._field(residuals, DUAL_RESIDUAL) - paid - self._rows.T @ prices
        self._set_field(residuals, DUAL_RESIDUAL, dual)
        self.row_residual = self._bounds - activity - self._rows @ values
        primal = np.abs(self.row_residual / self.row_scales).max(initial=0.0)
        return float(self._bounds @ prices), float(np.abs(dual * values).sum()), float(primal)

    def activity(self, slot: int, from_segments: Floats) -> Floats:
        """Return what a direction adds to each row."""
        return from_segments[self.variables :] + self._rows @ self.steps[slot][: self.variables]

    def off_diagonal(self) -> sparse.csr_array:
        """Return the border's own entries in its matrix, but for those on the diagonal."""
        rows, size = self._rows.tocoo(), len(self.unknowns)
        lower = sparse.csr_array((-rows.data, (self.variables + rows.row, rows.col)), (size, size))
        return (lower + lower.T).tocsr()

    def weigh(self, added: Regularisation) -> Floats:
        """Return the border's own diagonal at the present point."""
        values = np.minimum(
            np.abs(self.unknowns[: self.variables]), constants.FARTHEST * self._scales
        )
        diagonal = (
            self._diagonal(0) + self._diagonal(1) + added.primal / (self._scales**2 + values**2)
        )
        self._set_field(self.barriers.state.point, THETA, 1 / diagonal)
        return np.r_[diagonal, -added.floor / self.partition.hours * self.row_scales**2]

    def scales(self, objective_scale: float) -> Floats:
        """Return the typical size of each unknown."""
        return np.r_[self._scales, objective_scale / self.row_scales]

    def solve(
        self,
        rhs: RightHandSide,
        slot: int,
        condensed: Floats,
        rows: Floats,
        divide: Callable[[Floats], Floats],
    ) -> RatioTest:
        """Find the border's part of a direction that adds `rows` to its rows.

        `condensed` is what the elimination of the segments adds to the right-hand side.
        `divide` solves with the border's matrix.
        """
        state, own = self.barriers.state, self.barriers.steps[slot]
        self.barriers.gather(rhs, slot)
        low, high = (
            self._diagonal(side) * self._field(state.residuals, SLACK_RESIDUAL + side)
            for side in range(2)
        )
        of_slacks = rhs.residuals * (low - high)
        step = divide(condensed + np.r_[self._field(own, VALUE) + of_slacks, -rows])
        self.steps[slot] = step
        theta = self._field(state.point, THETA)
        self._set_field(own, VALUE, step[: self.variables] / theta - of_slacks)
        return self.barriers.spread(rhs, slot, NO_UNKNOWNS)

    def blend(self, shares: tuple[float, float]) -> None:
        self.barriers.blend(shares)
        is_variable = np.arange(len(self.unknowns)) < self.variables
        self.steps[STEP] += np.where(is_variable, *shares) * self.steps[MORE]
