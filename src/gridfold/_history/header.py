"""The header among a file's first rows: one row of names or several, below any titles."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from gridfold._history.dates import looks_like_date
from gridfold._history.names import listing, terms
from gridfold._history.numbers import is_number
from gridfold._history.table import NoTable
from gridfold._history.unit_names import parse_unit

HEAD_ROWS = 200
TIME_WORDS = {"time", "timestamp", "date", "snapshot", "utc", "mtu", "datum", "zeit"}
CALENDAR_WORDS = {
    "year": {"year", "yr", "yyyy", "jahr", "année", "annee", "an", "año", "ano", "anno", "jaar"},
    "month": {"month", "mo", "mon", "mm", "monat", "mois", "mes", "mês", "mese", "maand"},
    "day": {"day", "dy", "dd", "tag", "jour", "día", "dia", "giorno", "dag"},
    "day of the year": {"doy"},
    "hour": {"hour", "hr", "hh", "stunde", "heure", "hora", "ora", "uur"},
    "minute": {"minute", "min", "mi", "minuto", "minuut"},
}

_MOST_LEVELS = 4


class Header(NamedTuple):
    """Each column's names from the top down, the header's first row, and the row below its last."""

    levels: list[tuple[str, ...]]
    top: int
    start: int


def find_header(given: Sequence[Sequence[str]], by_name: bool = True) -> Header | None:
    """The header ends with the last row of names above the dates.

    Times that are numbers, or are spread over several columns, can only be known `by_name`.
    """
    rows = [[cell.strip() for cell in row] for row in given]
    wide = [i for i, row in enumerate(rows) if any(row[1:]) and not row[0].startswith("#")]
    dated = {i: [c for c, cell in enumerate(rows[i][:12]) if looks_like_date(cell)] for i in wide}
    counts = Counter(column for columns in dated.values() for column in columns)
    if not counts or max(counts.values()) < len(wide) / 4:
        if not (by_name and 2 * len(wide) >= sum(map(any, rows))):
            return None
        named = [i for i in wide if _names_time(rows[i])]
        if not named:
            return None
        widest = max(named, key=lambda i: sum(map(bool, rows[i])))
        return Header([(name,) for name in rows[widest]], widest, widest + 1)
    time = counts.most_common(1)[0][0]
    first = _first_data_row(rows, {i: time in dated[i] for i in wide})
    above = [
        i
        for i, row in enumerate(rows[:first])
        if any(row[1:]) and not re.match(r"\d", "".join(row[time : time + 1]))
    ]
    # Some tools write the header as a comment. It then has as many fields as the data.
    above = [i for i in above if i in dated] or [
        i for i in above if len(rows[i]) == len(rows[first])
    ]
    if not above:
        return None
    by_label = {row[0].casefold(): row for row in rows[:first] if row}
    if {"region", "variable", "attribute"} <= by_label.keys():
        opsd = zip(by_label["region"], by_label["variable"], by_label["attribute"], strict=False)
        names = ["utc_timestamp", *["_".join(parts) for parts in opsd][1:]]
        return Header([(name,) for name in names], above[0], first)
    return _stacked(rows, above, first, time)


def _names_time(row: list[str]) -> bool:
    names = [terms(cell) for cell in row if not is_number(cell)]
    is_split = all(any((word,) in names for word in CALENDAR_WORDS[k]) for k in ("year", "month"))
    return is_split or any({*TIME_WORDS, "year", "month"}.intersection(name) for name in names)


def _first_data_row(rows: list[list[str]], dated: dict[int, bool]) -> int:
    """A few dates with no value beside them, as in `From,2021-01-01`, belong to the title."""
    blocks = [list(block) for is_dated, block in groupby(dated, dated.get) if is_dated]
    for block in blocks:
        cells = (cell for i in block for cell in rows[i] if not looks_like_date(cell))
        if len(block) > 3 or any(map(is_number, cells)):
            return block[0]
    return blocks[0][0]


def _stacked(rows: list[list[str]], above: list[int], first: int, time: int) -> Header:
    """The last row of `above`, and those before it that name the same columns."""
    top, start = above[-1], above[-1] + 1
    units = None
    if len(above) > 1 and all(map(_is_unit, rows[top][time + 1 :] or "?")):
        units, above = rows[top], above[:-1]
        top = above[-1]
    width = len(rows[top])
    stack = [[rows[top][0].lstrip("# "), *rows[top][1:]]]
    # Below several rows of names, pandas gives the name of the times a row of its own.
    alone = [i for i in range(start, first) if any(rows[i])]
    own_row = len(alone) == 1 and time == 0 and _names_time(rows[alone[0]])
    for i in reversed(above[-_MOST_LEVELS:-1]):
        upper = _padded(rows[i], width)
        between = any(map(any, rows[i + 1 : top]))
        if between or any(rows[i][width:]) or not _is_level(upper, stack, time, own_row):
            break
        stack.insert(0, upper)
        top = i
    stack = [*(_merged_cells(row, stack[-1], time) for row in stack[:-1]), stack[-1]]
    if units:
        bare = (cell.strip("[]()") for cell in _padded(units, width))
        stack.append([f"[{unit}]" if unit.strip("-") else "" for unit in bare])
    levels = list(zip(*stack, strict=True))
    if own_row and len(stack) > 1:
        levels[0], start = (rows[alone[0]][0], *levels[0]), alone[0] + 1
    return Header(levels, top, start)


def _is_unit(cell: str) -> bool:
    return cell.strip("[]()").lower() in ("", "-", "utc") or parse_unit(cell) is not None


def _padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def _is_level(upper: list[str], stack: list[list[str]], time: int, own_row: bool) -> bool:
    """Whether a row is a part of the header below it, and not a title."""
    names = [name for i, name in enumerate(upper) if name and i != time]
    if not names or time >= len(upper) or any(map(looks_like_date, upper[:12])):
        return False
    below = [name for name in zip(*stack, strict=True) if any(name)]
    if own_row or (upper[time] == stack[0][time] and (upper[time] or len(below) == 1)):
        return True
    if not stack[0][time] and _names_time([upper[time]]):
        return True
    return len(names) > 1 and (not upper[time] or len(set(below)) < len(below))


def _merged_cells(upper: list[str], lowest: list[str], time: int) -> list[str]:
    """A spreadsheet writes a name that spans several columns only above the first of them."""
    row = list(upper)
    for i in range(1, len(row)):
        if lowest[i] and time not in (i - 1, i):
            row[i] = row[i] or row[i - 1]
    return row


def no_header(name: str, rows: Sequence[Sequence[str]]) -> NoTable:
    first = next((row for row in rows if any(cell.strip() for cell in row)), None)
    if first is None:
        return NoTable(f"{name}: it is empty.")
    if first[0].lstrip().startswith("<"):
        return NoTable(f"{name}: this is a web page or XML, not a table. Export CSV or Excel.")
    return NoTable(
        f"{name}: found no header above a column of times. It starts {listing(first, 4)[:200]}. "
        "A table needs a row of names such as `time,FR,DE`, then rows such as "
        "`2020-01-31 13:00,0.4,0.2`."
    )
