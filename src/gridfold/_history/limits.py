"""The limits on a file's size and shape, which are checked before they can cost much memory."""

import re
from collections.abc import Iterator

from gridfold._base.errors import GridfoldError
from gridfold._config.history import DataSettings

CELL_CHARACTERS = 32_767
"""As in a spreadsheet."""
ABSENT_CELLS = 20_000_000
"""How many cells the rows that are shorter than the widest may lack in all."""

_CELL_BYTES = 4 * CELL_CHARACTERS
_SHORT_LINE = 2**14
_QUOTED = re.compile(rb'"[^"]*"?')


def require_size(size: float, name: str, limits: DataSettings, verb: str = "is") -> None:
    """Refuse more bytes than `data.max_megabytes`."""
    if size > limits.max_megabytes * 1e6:
        raise GridfoldError(
            f"{name}: it {verb} more than the limit of {limits.max_megabytes:,g} MB. "
            "Split it by year or node, or raise `data.max_megabytes`."
        )


def require_rows(rows: int, name: str, limits: DataSettings) -> None:
    """Refuse more rows than `data.max_rows`."""
    if rows > limits.max_rows:
        raise GridfoldError(
            f"{name}: it has more rows than the limit of {limits.max_rows:,}. "
            "Split it by year or node, or raise `data.max_rows`."
        )


def require_columns(columns: int, place: str, limits: DataSettings) -> None:
    """Refuse more columns than `data.max_columns`."""
    if columns > limits.max_columns:
        raise GridfoldError(
            f"{place}: it has more columns than the limit of {limits.max_columns:,}. "
            "Give each time a row, split the file by node, or raise `data.max_columns`."
        )


def require_even_rows(absent: int, name: str) -> None:
    """Refuse a small file that would be padded to a huge table."""
    if absent > ABSENT_CELLS:
        raise GridfoldError(
            f"{name}: its short and empty rows lack more cells than the limit of "
            f"{ABSENT_CELLS:,}. Delete the rows and columns that hold no data."
        )


def long_cell(place: str) -> GridfoldError:
    return GridfoldError(
        f"{place}: a cell is longer than the limit of {CELL_CHARACTERS:,} characters. "
        "A cell holds one name, time or number. Shorten it, or export the table again."
    )


def require_lines(content: bytes, delimiters: bytes, name: str, limits: DataSettings) -> None:
    """Refuse text, in any encoding, with a line of too many cells or with a huge cell."""

    def place(start: int) -> str:
        row = max(content.count(b"\n", 0, start), content.count(b"\r", 0, start)) + 1
        return f"{name}, row {row}"

    for start, end in _long_spans(content, b"\n\r", _SHORT_LINE, 0, len(content)):
        if any(_long_spans(content, delimiters, _CELL_BYTES, start, end)):
            raise long_cell(place(start))
        if max(content.count(mark, start, end) for mark in delimiters) >= limits.max_columns:
            line = content[start : min(end, start + 256 * limits.max_columns)]
            if any(len(cell[0]) > _CELL_BYTES for cell in _QUOTED.finditer(line)):
                raise long_cell(place(start))
            bare = _QUOTED.sub(b"", line) + content[start + len(line) : end]
            require_columns(max(map(bare.count, delimiters)) + 1, place(start), limits)


def _long_spans(
    content: bytes, marks: bytes, size: int, start: int, end: int
) -> Iterator[tuple[int, int]]:
    """Each stretch of `size` bytes or more that holds none of the `marks`."""
    while start + size <= end:
        last = max(content.rfind(mark, start, start + size) for mark in marks)
        if last < 0:
            last = start
            while last < end:
                stop = min(last + size, end)
                if found := [i for mark in marks if (i := content.find(mark, last, stop)) >= 0]:
                    last = min(found)
                    break
                last = stop
            yield start, last
        start = last + 1
