"""Arrays and coefficients in the layout of the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Floats, Series, compact
from gridfold._solver.kkt.kernels import tables
from gridfold._solver.kkt.kernels.simd import WIDTH
from gridfold._solver.kkt.kernels.tables import Matrix

Entry = tuple[int, int, Series]
"""A term's row and lag, a link's unknown and kind, or a tie's row and unknown. Then its value."""


class Packable(NamedTuple):
    """A column, with the fields of `tables.COLUMN`."""

    terms: Sequence[Entry]
    links: Sequence[Entry]
    cost: Series
    lower: Series
    upper: Series
    scaling: Series
    damping: Series
    tie_break: Series = 0.0


def finite(limit: Series) -> Series:
    """Store an infinite limit as 0. Its dual of 0 tells the kernels to pass it over."""
    return np.nan_to_num(limit, posinf=0.0, neginf=0.0)


def padded(count: int, multiple: int = WIDTH) -> int:
    return -(-count // multiple) * multiple


def zeros(*shape: int, precision: type = np.float64) -> Floats:
    """An array that starts on a cache line, so that no register straddles two."""
    size = int(np.prod(shape))
    memory: Floats = np.zeros(size + 16, precision)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + size].reshape(shape)


def write_tiles(tiles: Floats, values: Floats) -> None:
    """Copy from (item, hour) to (tile, item, hour of the tile). Lanes past the last hour stay."""
    whole, rest = divmod(values.shape[1], WIDTH)
    tiles[:whole] = values[:, : whole * WIDTH].reshape(len(values), whole, WIDTH).swapaxes(0, 1)
    if rest:
        tiles[whole, :, :rest] = values[:, whole * WIDTH :]


def read_tiles(tiles: Floats, hours: int) -> Floats:
    return tiles.swapaxes(0, 1).reshape(tiles.shape[1], len(tiles) * WIDTH)[:, :hours]


def pack(columns: Sequence[Packable], ties: Sequence[Entry], hours: int) -> Matrix:
    """Lay the coefficients out for the kernels. Series that are equal are stored once."""
    pool = {np.ones(hours).tobytes(): 0}

    def coefficient(series: Series) -> tuple[int, float]:
        if isinstance(series := compact(series), float):
            return 0, series
        return pool.setdefault(np.asarray(series, float).tobytes(), len(pool)), 1.0

    def packed(entries: Sequence[Entry]) -> list[tuple]:
        return [(one, other, coefficient(series)) for one, other, series in entries]

    records = []
    terms: list[tuple] = []
    links: list[tuple] = []
    for own_terms, own_links, *series in columns:
        spans = len(terms), len(terms) + len(own_terms), len(links), len(links) + len(own_links)
        terms += packed(own_terms)
        links += packed(own_links)
        records.append((*spans, *map(coefficient, series)))
    tied = np.array(packed(ties), tables.TIE)
    tiles = zeros(padded(hours) // WIDTH, len(pool), WIDTH)
    write_tiles(tiles, np.frombuffer(b"".join(pool)).reshape(len(pool), hours))
    return Matrix(
        tiles,
        np.array(records, tables.COLUMN),
        np.array(terms, tables.TERM),
        np.array(links, tables.LINK),
        tied,
    )
