"""The arrays of one segment, and its share of each step of the method."""

from typing import NamedTuple

import numpy as np

from gridfold._lp.hours.cutting import Piece
from gridfold._lp.hours.kernels import columns, factor, sweeps
from gridfold._lp.hours.kernels.columns import SHARES, Aim, Columns
from gridfold._lp.hours.kernels.simd import NARROW, WIDTH
from gridfold._lp.hours.kernels.tables import DUAL, SLACK, SUM, THETA, Factor, Matrix
from gridfold._lp.hours.kernels.triangles import ROWS, packed_size
from gridfold._lp.hours.packing import filled_up, pack, read_tiles, write_tiles, zeros
from gridfold._lp.hours.pattern import analyse
from gridfold._lp.problem import Floats, Subproblem

STEP, MORE = range(2)
"""The step, and a direction that may be added to it."""


class Reach(NamedTuple):
    """What a direction does to the barriers."""

    falls: Floats
    """The fastest fall of a slack or a dual, as a share of itself, over (primal or dual, share)."""
    sums: Floats
    """Of a predictor: of dual times slack's step, and of the product of both steps."""


class Barriers:
    """Columns between their limits. The border's variables are one such column, too."""

    def __init__(self, matrix: Matrix, hours: int, rows: int, unknowns: int) -> None:
        self.matrix, self.hours = matrix, hours
        tiles, count = len(matrix.series), len(matrix.columns)
        self.steps = [zeros(tiles, count, THETA, WIDTH) for _ in (STEP, MORE)]
        point, residuals = (zeros(tiles, count, fields, WIDTH) for fields in (THETA + 1, 3))
        point[:, :, SLACK:DUAL] = 1.0
        self.state = Columns(point, self.steps[STEP], residuals, zeros(tiles, WIDTH))
        # An odd number of cache lines keeps the rows' strips from falling on one set of the cache.
        self._row_shape = rows, (tiles * WIDTH + 16) // 16 * 16 + 8
        self.prices, self.rows = zeros(*self._row_shape), zeros(*self._row_shape)
        self.price_steps = [zeros(*self._row_shape) for _ in (STEP, MORE)]
        self.sums, self.bend = zeros(unknowns, WIDTH), zeros(tiles, WIDTH)
        self._worst = zeros(3, len(SHARES), WIDTH)

    @property
    def weight(self) -> Floats:
        return self.state.weight.reshape(-1)[: self.hours]

    def read(self, field: int) -> Floats:
        """A field of the point, over (column, hour)."""
        return read_tiles(self.state.point[:, :, field], self.hours)

    def write(self, field: int, values: Floats) -> None:
        write_tiles(self.state.point[:, :, field], values)

    def barriers_by_hour(self) -> Floats:
        counts = np.count_nonzero(self.state.point[:, :, DUAL:THETA], axis=(1, 2))
        return counts.reshape(-1)[: self.hours].astype(float)

    def move(self, lengths: tuple[float, float], unknowns: Floats) -> tuple[float, ...]:
        self.prices += lengths[1] * self.price_steps[STEP]
        return columns.move(self.matrix, self.state, lengths, self.prices, unknowns)

    def gather(self, aim: Aim, slot: int) -> None:
        columns.gather(self.matrix, self.state, aim, self.steps[slot], self.rows, self.sums)

    def spread(self, aim: Aim, slot: int, unknowns: Floats) -> Reach:
        given = self.price_steps[slot], unknowns, self.steps[slot], slot == MORE
        columns.spread(self.matrix, self.state, aim, *given, self._worst, self.bend)
        return Reach(-self._worst[:2].min(axis=2), self._worst[2, :2].sum(axis=1))

    def blend(self, shares: tuple[float, float]) -> None:
        columns.blend(self.steps[STEP], self.steps[MORE], shares)
        self.price_steps[STEP] += shares[1] * self.price_steps[MORE]


def _own_unknowns(piece: Piece, first_late: int) -> tuple[list[int], int]:
    """The unknowns that a segment meets, and how many of them it meets in local rows.

    Those come first. The rows of the copies come last, since only the last hour has them.
    """
    local = len(piece.order.local)
    in_local = {unknown for row, unknown, _ in piece.ties if row < local}
    met = {unknown for _, unknown, _ in piece.ties}
    for column in piece.columns:
        own = {unknown for unknown, _, _ in column.links}
        met |= own
        in_local |= own if any(row < local for row, _, _ in column.terms) else set()
    return sorted(met, key=lambda k: (k >= first_late, k not in in_local, k)), len(in_local)


class Segment(Barriers):
    """Its methods take and give the border's unknowns in the order of `unknowns`."""

    def __init__(
        self, piece: Piece, subproblem: Subproblem, row_sizes: Floats, first_late: int
    ) -> None:
        self.subproblem, self.span, self.kept = piece.subproblem, piece.hours, piece.kept
        self.order = [*piece.order.local, *piece.order.linked]
        self.row_sizes = row_sizes[self.order]
        unknowns, in_local = _own_unknowns(piece, first_late)
        self.unknowns, own = np.array(unknowns, int), {k: at for at, k in enumerate(unknowns)}
        self._early = int((self.unknowns < first_late).sum())
        hours = piece.hours.stop - piece.hours.start
        renumbered = [
            c._replace(links=[(own[k], kind, series) for k, kind, series in c.links])
            for c in piece.columns
        ]
        matrix = pack(renumbered, [(row, own[k], s) for row, k, s in piece.ties], hours)
        super().__init__(matrix, hours, len(self.order), len(unknowns))
        self.bounds, self.missed, self.left = (zeros(*self._row_shape) for _ in range(3))
        for at, i in enumerate(self.order):
            self.bounds[at, :hours] = np.broadcast_to(subproblem.rows[i].lower, subproblem.hours)[
                self.span
            ]
        self._symbolic = analyse(matrix, piece.order, self.row_sizes)
        self._make_room(in_local)

    def _make_room(self, in_local: int) -> None:
        pattern, entries, _, pairs = self._symbolic
        local, linked = pattern.local_rows, pattern.linked_rows
        tall, wide = filled_up(linked, ROWS), filled_up(linked)
        width = filled_up(len(self.unknowns))
        values = zeros(len(self.matrix.series), entries, WIDTH)
        self._factor = Factor(self.hours, values, zeros(self.hours, packed_size(linked)))
        self._weights = zeros(len(self.kept) + 1, 6, WIDTH)
        self._weights[-1, SUM] = 1.0
        self._curvature, self._hourly = zeros(len(pairs), WIDTH), zeros(WIDTH + 1, entries)
        self._schur = zeros(width // WIDTH, width, WIDTH)
        self._hour_room = factor.HourRoom(
            zeros(local + linked, wide), zeros(tall, wide), zeros(tall, wide), zeros(linked)
        )
        self._border_room = factor.BorderRoom(
            np.searchsorted(pattern.border["column"], np.arange(0, width + 1, WIDTH)),
            filled_up(in_local) // WIDTH,
            *(zeros(WIDTH + 1, tall, WIDTH), zeros(local, WIDTH), zeros(tall, WIDTH)),
            zeros(2, tall, width),
        )
        self._sweep_room = sweeps.SweepRoom(
            *(zeros(local, WIDTH), zeros(linked, WIDTH)),
            *(zeros(self.hours + 1, filled_up(linked, NARROW)), zeros(1, wide)),
        )

    def factorise(self, rho: float, floor: float) -> Floats:
        """Return what the segment adds to the border's matrix."""
        pattern, _, products, pairs = self._symbolic
        factor.assemble(
            *(self.matrix, pattern, products, self.state.point, rho, floor),
            *(self._weights, self._factor.values, self._curvature),
        )
        factor.link_hours(pattern, self._factor, floor, self._hourly, self._hour_room)
        factor.add_border(
            pattern, self._factor, self._early, self._hourly, self._border_room, self._schur
        )
        size, width = len(self.unknowns), self._schur.shape[1]
        lower = np.tril(self._schur.swapaxes(0, 1).reshape(width, width)[:size, :size])
        lower[pairs["row"], pairs["column"]] += self._curvature.sum(axis=1)
        return lower + np.tril(lower, -1).T

    def _balance(self, at: Floats, prices: Floats, unknowns: Floats, rows: Floats) -> tuple:
        columns.balance(self.matrix, at, prices, unknowns, rows, self.sums)
        worst = np.maximum(rows.max(axis=1), -rows.min(axis=1)) / self.row_sizes
        return self.sums.sum(axis=1), float(worst.max(initial=0.0))

    def balance(self, unknowns: Floats) -> tuple[Floats, float]:
        """Work out `missed`. Return the point's part in the border, and the worst row's miss."""
        self.missed[:] = self.bounds
        return self._balance(self.state.point, self.prices, unknowns, self.missed)

    def balance_step(self, unknowns: Floats) -> tuple[Floats, float]:
        """The same for `left`: what a whole step would leave of `missed`."""
        self.left[:] = self.missed
        return self._balance(self.steps[STEP], self.price_steps[STEP], unknowns, self.left)

    def tightest(self) -> Floats:
        columns.tightest(self.matrix, self.state.point, self.sums)
        return self.sums.max(axis=1)

    def condense(self, aim: Aim, slot: int, refines: bool) -> Floats:
        """Eliminate the segment from a right-hand side. Return what that adds to the border's."""
        self.rows[:] = self.left if refines else self.missed if aim.residuals else 0.0
        self.gather(aim, slot)
        pattern, solved = self._symbolic.pattern, self.price_steps[slot]
        sweeps.solve(pattern, self._factor, self.rows, self._sweep_room, solved)
        sweeps.add_to_border(pattern, self._factor.values, solved, self.sums)
        return self.sums.sum(axis=1)

    def expand(self, aim: Aim, slot: int, unknowns: Floats) -> Reach:
        """Complete the direction from its part in the border."""
        pattern = self._symbolic.pattern
        sweeps.subtract_border(pattern, self._factor.values, unknowns, self.rows)
        sweeps.solve(pattern, self._factor, self.rows, self._sweep_room, self.price_steps[slot])
        return self.spread(aim, slot, unknowns)
