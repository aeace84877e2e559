"""The arrays of one segment, and its part in each operation on the KKT system."""

from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Floats
from gridfold._solver import constants
from gridfold._solver.iterate import Stretch
from gridfold._solver.kkt.kernels import directions, factor, fronts, pinning, residuals, sweeps
from gridfold._solver.kkt.kernels.columns import Columns, Move, RightHandSide
from gridfold._solver.kkt.kernels.simd import NARROW, WIDTH
from gridfold._solver.kkt.kernels.tables import (
    DUAL,
    MORE,
    SLACK,
    STEP,
    SUM,
    THETA,
    VALUE,
    Factor,
    Matrix,
)
from gridfold._solver.kkt.kernels.triangles import ROWS, packed_size
from gridfold._solver.kkt.packing import pack, padded, read_tiles, write_tiles, zeros
from gridfold._solver.kkt.partition import Block, BlockPartition
from gridfold._solver.kkt.pattern import analyse
from gridfold._solver.presolve import moves


class RatioTest(NamedTuple):
    """How far a direction can be followed."""

    lengths: Floats
    """The step to the boundary, over (primal or dual, corrector share)."""
    sums: Floats
    """For a predictor, the sum of dual times slack step, and the sum of both steps' products."""


class Barriers:
    """Columns with the slacks and duals of their limits. The border's variables are one column."""

    def __init__(self, matrix: Matrix, hours: int, rows: int, unknowns: int) -> None:
        self.matrix, self.hours = matrix, hours
        tiles, count = len(matrix.series), len(matrix.columns)
        self.steps = [zeros(tiles, count, THETA, WIDTH) for _ in (STEP, MORE)]
        point, errors = (zeros(tiles, count, fields, WIDTH) for fields in (THETA + 1, 3))
        self.state = Columns(point, self.steps[STEP], errors, zeros(tiles, WIDTH))
        # An odd number of cache lines keeps the rows' strips from falling on one set of the cache.
        self._row_shape = rows, (tiles * WIDTH + 16) // 16 * 16 + 8
        self.prices, self.rows = zeros(*self._row_shape), zeros(*self._row_shape)
        self.price_steps = [zeros(*self._row_shape) for _ in (STEP, MORE)]
        self.sums, self.second_order = zeros(unknowns, WIDTH), zeros(tiles, WIDTH)
        self._worst = zeros(3, len(constants.CORRECTOR_SHARES), WIDTH)
        self._pinned: np.ndarray | None = None

    def clear(self) -> None:
        """Forget the point and the directions, also in the lanes past the last hour."""
        for array in (self.state.point, self.prices, *self.steps, *self.price_steps):
            array[:] = 0.0
        self.state.point[:, :, SLACK:DUAL] = 1.0

    @property
    def weight(self) -> Floats:
        return self.state.weight.reshape(-1)[: self.hours]

    def read(self, field: int, length: float = 0.0) -> Floats:
        """Return a field of the point over (column, hour). `length` is of a step in the values."""
        tiles = self.state.point[:, :, field]
        return read_tiles(
            tiles + length * self.steps[STEP][:, :, field] if length else tiles, self.hours
        )

    def pairs_by_hour(self) -> Floats:
        """Count the pairs of slack and dual in each hour."""
        counts = np.count_nonzero(self.state.point[:, :, DUAL:THETA], axis=(1, 2))
        return counts.reshape(-1)[: self.hours].astype(float)

    def move(self, how: Move, tie_break: float, unknowns: Floats) -> tuple[float, ...]:
        self.prices += how.dual * self.price_steps[STEP]
        return residuals.move(self.matrix, self.state, how, tie_break, self.prices, unknowns)

    def jump(self, where: Floats | float = 1.0) -> None:
        """Take the full primal step, and give each limit as much slack as it is passed by.

        Each product of slack and dual stays as it was. `where` is 0 for values that are to stay.
        """
        point, step = self.state.point, self.steps[STEP]
        point[:, :, VALUE] += where * step[:, :, VALUE]
        for side in range(2):
            factors = np.abs(1 + where * step[:, :, SLACK + side]).clip(constants.JUMP_KEEPS)
            point[:, :, SLACK + side] *= factors
            point[:, :, DUAL + side] /= factors

    def pin(self, rhs: RightHandSide | None) -> None:
        """Raise the weight of the limits that this projection selects.

        The weights that an earlier call has raised are first restored, and None does only that.
        """
        duals = self.state.point[:, :, DUAL:THETA]
        if self._pinned is not None:
            np.divide(duals, constants.PIN_WEIGHT, out=duals, where=self._pinned)
            self._pinned = None
        if rhs is not None:
            # With a target of 1, no selected slack has a change of 0.
            pinning.mark_projected(
                self.matrix, self.state, rhs._replace(target=1.0), self.steps[MORE]
            )
            self._pinned = self.steps[MORE][:, :, SLACK:DUAL] != 0
            np.multiply(duals, constants.PIN_WEIGHT, out=duals, where=self._pinned)

    def count_blockers(self, lengths: Floats) -> Floats:
        directions.count_blockers(self.steps[STEP], lengths, counts := zeros(len(lengths), WIDTH))
        return counts.sum(axis=1)

    def projection_error(self, rhs: RightHandSide) -> float:
        return pinning.projection_error(self.matrix, self.state, rhs)

    def gather(self, rhs: RightHandSide, slot: int) -> None:
        directions.gather(self.matrix, self.state, rhs, self.steps[slot], self.rows, self.sums)

    def spread(self, rhs: RightHandSide, slot: int, unknowns: Floats) -> RatioTest:
        given = self.price_steps[slot], unknowns, self.steps[slot], slot == MORE
        directions.spread(self.matrix, self.state, rhs, *given, self._worst, self.second_order)
        lengths = 1 / np.maximum(-self._worst[:2].min(axis=2), 1e-9)
        return RatioTest(lengths, self._worst[2, :2].sum(axis=1))

    def blend(self, shares: tuple[float, float]) -> None:
        directions.blend(self.steps[STEP], self.steps[MORE], shares)
        self.price_steps[STEP] += shares[1] * self.price_steps[MORE]


def _own_unknowns(block: Block, first_late: int) -> tuple[list[int], int]:
    """Return the border's unknowns that occur in a segment, and how many occur in local rows.

    Those come first. The rows of the copies come last, since only the last hour has them.
    """
    local = len(block.order.local)
    in_local = {unknown for row, unknown, _ in block.ties if row < local}
    met = {unknown for _, unknown, _ in block.ties}
    for column in block.columns:
        own = {unknown for unknown, _, _ in column.links}
        met |= own
        in_local |= own if any(row < local for row, _, _ in column.terms) else set()
    return sorted(met, key=lambda k: (k >= first_late, k not in in_local, k)), len(in_local)


class Segment(Barriers):
    """Its methods take and give the border's unknowns in the order of `unknowns`."""

    def __init__(self, partition: BlockPartition, block: Block) -> None:
        self.subproblem, self.span, self.kept = block.subproblem, block.hours, block.kept
        self._data = subproblem = partition.problem.subproblems[block.subproblem]
        self.order = [*block.order.local, *block.order.linked]
        self.row_scales = partition.scales.rows[block.subproblem][self.order]
        first_late = partition.variables + partition.first_budget[-1]
        unknowns, in_local = _own_unknowns(block, first_late)
        self.unknowns, own = np.array(unknowns, int), {k: at for at, k in enumerate(unknowns)}
        self._early = int((self.unknowns < first_late).sum())
        hours = block.hours.stop - block.hours.start
        renumbered = [
            c._replace(links=[(own[k], kind, series) for k, kind, series in c.links])
            for c in block.columns
        ]
        matrix = pack(renumbered, [(row, own[k], s) for row, k, s in block.ties], hours)
        super().__init__(matrix, hours, len(self.order), len(unknowns))
        self.bounds, self.residual = zeros(*self._row_shape), zeros(*self._row_shape)
        for at, i in enumerate(self.order):
            self.bounds[at, :hours] = np.broadcast_to(subproblem.rows[i].lower, subproblem.hours)[
                self.span
            ]
        self._symbolic = analyse(matrix, block.order, self.row_scales)
        self._in_local = in_local
        self._allocate()

    def _allocate(self) -> None:
        pattern, entries, _, pairs = self._symbolic
        local, linked = pattern.local_rows, pattern.linked_rows
        tall, wide = padded(linked, ROWS), padded(linked)
        values = zeros(len(self.matrix.series), entries, WIDTH)
        self._factor = Factor(self.hours, values, zeros(self.hours, packed_size(linked)))
        self._weights = zeros(len(self.kept) + 1, 6, WIDTH)
        self._weights[-1, SUM] = 1.0
        self._curvature, self._hourly = zeros(len(pairs), WIDTH), zeros(WIDTH + 1, entries)
        self._hour_workspace = factor.HourWorkspace(
            zeros(local + linked, wide),
            zeros(tall, wide),
            zeros(tall, wide),
            zeros(linked),
            np.zeros(local + linked, np.int64),
        )
        self._sweep_workspace = sweeps.SweepWorkspace(
            *(zeros(local, WIDTH), zeros(linked, WIDTH)),
            *(zeros(self.hours + 1, padded(linked, NARROW)), zeros(1, wide)),
        )

    def _border_workspace(self, precision: type) -> factor.BorderWorkspace:
        """It is made for each factorisation, so that only the threads at work have one."""
        pattern, strip = self._symbolic.pattern, WIDTH * 8 // np.dtype(precision).itemsize
        tall, width = padded(pattern.linked_rows, ROWS), padded(len(self.unknowns), strip)
        shapes = (
            *((WIDTH + 1, tall, strip), (pattern.local_rows, strip), (tall, strip), (tall, strip)),
            *((2, tall, width), self._hourly.shape, (WIDTH, tall * (tall + ROWS))),
            (width // strip, width, strip),
        )
        return factor.BorderWorkspace(
            np.searchsorted(pattern.border["column"], np.arange(0, width + 1, strip)),
            padded(self._in_local, strip) // strip,
            *(zeros(*shape, precision=precision) for shape in shapes),
        )

    def load(self, start: Stretch) -> None:
        subproblem = self._data
        self.clear()
        is_moving = np.zeros((len(self.kept), self.hours), bool)
        for at, j in enumerate(self.kept):
            is_moving[at] = np.broadcast_to(moves(subproblem.columns[j]), subproblem.hours)[
                self.span
            ]
        for field in range(THETA):
            values = start.columns[field, self.kept]
            values = np.where(is_moving, values, float(SLACK <= field < DUAL))
            write_tiles(self.state.point[:, :, field], values)
        self.prices[:, : self.hours] = start.prices[self.order]
        self.weight[:] = start.weights

    def factorise(self, added: factor.Regularisation, precision: type) -> Floats:
        """Return what the segment adds to the border's matrix, worked out in this precision."""
        pattern, _, products, pairs = self._symbolic
        factor.assemble(
            *(self.matrix, pattern, products, self.state.point, added),
            *(self._weights, self._factor.values, self._curvature),
        )
        factor.link_hours(pattern, self._factor, added, self._hourly, self._hour_workspace)
        work, found = self._border_workspace(precision), np.empty((len(self.unknowns),) * 2)
        factor.add_border(pattern, self._factor, self._early, work)
        fronts.symmetric(work.schur, found)
        curvature, is_below = self._curvature.sum(axis=1), pairs["row"] > pairs["column"]
        found[pairs["row"], pairs["column"]] += curvature
        found[pairs["column"], pairs["row"]] += curvature * is_below
        return found

    def balance(self, unknowns: Floats) -> tuple[Floats, float, float]:
        """Compute `residual`. Return the point's terms in the border's equations, the rows' part
        in the dual objective, and the largest scaled residual."""
        self.residual[:] = self.bounds
        residuals.balance(
            self.matrix, self.state.point, self.prices, unknowns, self.residual, self.sums
        )
        worst = np.maximum(self.residual.max(axis=1), -self.residual.min(axis=1)) / self.row_scales
        of_rows = float(np.vdot(self.bounds, self.prices))
        return self.sums.sum(axis=1), of_rows, float(worst.max(initial=0.0))

    def activity(self, slot: int, unknowns: Floats) -> Floats:
        """Set `rows` to what a direction adds to them. Return what it adds to the border's rows."""
        self.rows[:] = 0.0
        direction = self.steps[slot], self.price_steps[slot]
        residuals.balance(self.matrix, *direction, unknowns, self.rows, self.sums)
        np.negative(self.rows, out=self.rows)
        return self.sums.sum(axis=1)

    def condense(self, rhs: RightHandSide, slot: int) -> Floats:
        """Eliminate the segment from a right-hand side, whose part in the rows is `rows`.

        Return what that adds to the border's right-hand side.
        """
        self.gather(rhs, slot)
        pattern, solved = self._symbolic.pattern, self.price_steps[slot]
        sweeps.solve(pattern, self._factor, self.rows, self._sweep_workspace, solved)
        sweeps.add_to_border(pattern, self._factor.values, solved, self.sums)
        return self.sums.sum(axis=1)

    def expand(self, rhs: RightHandSide, slot: int, unknowns: Floats) -> RatioTest:
        """Complete the direction from its part in the border."""
        pattern = self._symbolic.pattern
        sweeps.subtract_border(pattern, self._factor.values, unknowns, self.rows)
        sweeps.solve(
            pattern, self._factor, self.rows, self._sweep_workspace, self.price_steps[slot]
        )
        return self.spread(rhs, slot, unknowns)
