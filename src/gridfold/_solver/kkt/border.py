"""The border of the KKT system: its variables and rows, and its dense Schur complement."""

import numpy as np
from scipy import linalg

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
        for copy, at in partition.copies.items():
            copies[VALUE, at] = start.columns[copy.subproblem][VALUE, copy.column, copy.hour - 1]
            rows = prices.rows[copy.subproblem]
            copy_prices[at] = sum(a * rows[i, copy.hour] for i, a in partition.uses_of(copy))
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

    def factorise(self, matrix: Floats, added: Regularisation, objective_scale: float) -> None:
        """`matrix` has the segments' Schur complements, and is overwritten."""
        variables, scales = self.variables, self._scales
        values = np.minimum(np.abs(self.unknowns[:variables]), constants.FARTHEST * scales)
        diagonal = self._diagonal(0) + self._diagonal(1) + added.primal / (scales**2 + values**2)
        self._set_field(self.barriers.state.point, THETA, 1 / diagonal)
        rows = self._rows.tocoo()
        matrix[variables + rows.row, rows.col] -= rows.data
        matrix[rows.col, variables + rows.row] -= rows.data
        floors = added.floor / self.partition.hours * self.row_scales**2
        matrix[np.diag_indices_from(matrix)] += np.r_[diagonal, -floors]
        # After scaling, all entries are in units of the objective, so pivots can be compared.
        self._scaling = np.r_[scales, objective_scale / self.row_scales]
        matrix *= self._scaling * self._scaling[:, None]
        equilibration = np.abs(matrix).max(axis=1, initial=0.0) ** -0.5
        matrix *= equilibration * equilibration[:, None]
        self._scaling *= equilibration
        self._factor = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(self, rhs: RightHandSide, slot: int, condensed: Floats, rows: Floats) -> RatioTest:
        """Find the border's part of a direction that adds `rows` to its rows.

        `condensed` is what the elimination of the segments adds to the right-hand side.
        """
        state, own = self.barriers.state, self.barriers.steps[slot]
        self.barriers.gather(rhs, slot)
        low, high = (
            self._diagonal(side) * self._field(state.residuals, SLACK_RESIDUAL + side)
            for side in range(2)
        )
        of_slacks = rhs.residuals * (low - high)
        reduced = self._scaling * (condensed + np.r_[self._field(own, VALUE) + of_slacks, -rows])
        step = self._scaling * linalg.lu_solve(self._factor, reduced, check_finite=False)
        self.steps[slot] = step
        theta = self._field(state.point, THETA)
        self._set_field(own, VALUE, step[: self.variables] / theta - of_slacks)
        return self.barriers.spread(rhs, slot, NO_UNKNOWNS)

    def blend(self, shares: tuple[float, float]) -> None:
        self.barriers.blend(shares)
        is_variable = np.arange(len(self.unknowns)) < self.variables
        self.steps[STEP] += np.where(is_variable, *shares) * self.steps[MORE]
