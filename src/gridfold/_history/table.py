"""What every format is read into: a header, and cells that are not yet interpreted."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import pandas as pd

from gridfold._config.explain import suggestion
from gridfold._errors import GridfoldError
from gridfold._history.dates import looks_like_date

HEAD_ROWS = 200

TIME_WORDS = {"time", "timestamp", "datetime", "date", "snapshot", "utc", "mtu", "datum", "zeit"}
_UNIT_CELL = re.compile(r"[\[(]?(?:[kMG]?Wh?|%|p\.?u\.?|-|UTC|kg/h)?[\])]?", re.I)


class NoTable(GridfoldError):
    """A sheet or an archive's member that holds no series, such as a page of notes."""


@dataclass(eq=False)
class Table:
    """`cells` has a column for each header, by position. Its index is the row in the file."""

    name: str
    header: list[str]
    cells: pd.DataFrame
    preamble: str = ""
    delimiter: str | None = None
    labels: dict[int, pd.Categorical] = field(default_factory=dict)

    @cached_property
    def sample(self) -> list[list[str]]:
        """For each column, the text of filled cells from all over the table."""
        rows = self.cells.iloc[:: len(self.cells) // 97 + 1]
        texts = ([str(cell).strip() for cell in rows[column].dropna()] for column in rows)
        return [[text for text in column if text] for column in texts]

    def label(self, column: int) -> pd.Categorical:
        """A column of names, such as nodes, with each distinct name held once."""
        if column not in self.labels:
            self.labels[column] = pd.Categorical(self.cells[column])
        return self.labels[column]

    def find(self, title: str, setting: str) -> int:
        """The column that a setting names. Letter case, spaces and a unit need not match."""
        for form in (str.strip, words, lambda text: words(without_unit(text))):
            found = [i for i, head in enumerate(self.header) if form(head) == form(title)]
            if len(found) == 1:
                return found[0]
            if found:
                raise GridfoldError(f"{self.name}: {len(found)} columns are named {title!r}.")
        raise NoTable(
            f"{self.name}: there is no column {title!r}, which `{setting}` names. "
            + suggestion(title, self.header[:60])
        )

    def place(self, row: object, column: int) -> str:
        return f"{self.name}, row {row}, column {self.header[column]!r}"


@lru_cache(2**14)
def words(text: Hashable) -> tuple[str, ...]:
    """The words of a name, whatever their case and whatever stands between them."""
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(text)).casefold()))


def without_unit(title: str) -> str:
    """`FR` for `FR [MW]`."""
    return re.sub(r"\s*[\[(][^\[(]*[\])]\s*$", "", title) or title


def listing(names: Sequence[object], most: int = 12) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(str(name)) for name in names[:most]) + rest


def find_header(
    rows: Sequence[Sequence[str]], by_name: bool = True
) -> tuple[list[str], int] | None:
    """The header among a file's first rows, and the position of the first row below it.

    The header is the last row of names above the dates, so titles and comments may precede it.
    Times that are numbers, or are spread over several columns, can only be known `by_name`.
    """
    rows = [[cell.strip() for cell in row] for row in rows]
    wide = [i for i, row in enumerate(rows) if any(row[1:]) and not row[0].startswith("#")]
    dated = {i: [c for c, cell in enumerate(rows[i][:12]) if looks_like_date(cell)] for i in wide}
    counts = Counter(column for columns in dated.values() for column in columns)
    if not counts or max(counts.values()) < len(wide) / 4:
        named = [i for i in wide if {*words(" ".join(rows[i]))} & {*TIME_WORDS, "year"}]
        if not (by_name and named and 2 * len(wide) >= sum(map(any, rows))):
            return None
        widest = max(named, key=lambda i: sum(map(bool, rows[i])))
        return list(rows[widest]), widest + 1
    time = counts.most_common(1)[0][0]
    first = next(i for i, row in enumerate(rows) if time in dated.get(i, ()) and any(row))
    above = [
        i
        for i, row in enumerate(rows[:first])
        if any(row[1:]) and not re.match(r"\d", "".join(row[time : time + 1]))
    ]
    # Some tools write the header as a comment. It then has as many fields as the data.
    above = [i for i in above if i in wide] or [
        i for i in above if len(rows[i]) == len(rows[first])
    ]
    if not above:
        return None
    levels = {row[0].casefold(): row for row in rows[:first] if row}
    if {"region", "variable", "attribute"} <= levels.keys():
        stacked = zip(levels["region"], levels["variable"], levels["attribute"], strict=False)
        return ["utc_timestamp", *["_".join(parts) for parts in stacked][1:]], first
    header = list(rows[above[-1]])
    if len(above) > 1 and all(_UNIT_CELL.fullmatch(cell) for cell in header[time + 1 :] or "?"):
        names = rows[above[-2]]
        units = [*header, *[""] * len(names)]
        header = [
            f"{name} [{unit.strip('[]()')}]" if unit.strip("[]()-") else name
            for name, unit in zip(names, units, strict=False)
        ]
    header[0] = header[0].lstrip("# ")
    return header, above[-1] + 1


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
