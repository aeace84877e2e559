"""What every format is read into: a header, and cells that are not yet interpreted."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.explain import suggestion
from gridfold._history.names import listing, without_unit, words

_FORMS: tuple[Callable[[str], object], ...] = (
    str.strip,
    words,
    lambda text: words(without_unit(text)),
)


class NoTable(GridfoldError):
    """A sheet or an archive's member that holds no series, such as a page of notes."""


@dataclass(eq=False)
class RawTable:
    """`cells` has a column for each name, by position. Its index is the row in the file."""

    name: str
    levels: list[tuple[str, ...]]
    """For each column, its name in each row of the header."""
    cells: pd.DataFrame
    preamble: str = ""
    """The lines above the header."""
    delimiter: str | None = None
    labels: dict[int, pd.Categorical] = field(default_factory=dict)

    @cached_property
    def header(self) -> list[str]:
        """The whole name of each column."""
        return [" ".join(filter(None, names)) for names in self.levels]

    @cached_property
    def sample(self) -> list[list[str]]:
        """For each column, the text of filled cells from all over the table."""
        rows = self.cells.iloc[:: len(self.cells) // 97 + 1]
        texts = [_filled(rows[column]) for column in rows]
        if not any(texts) and len(rows) < len(self.cells):
            # The stride has met only empty rows.
            texts = [_filled(self.cells[column].iloc[:200]) for column in rows]
        return texts

    @cached_property
    def statements(self) -> list[tuple[str, str]]:
        """The names and values above the header: side by side, or in two rows."""
        marks = self.delimiter or ","
        lines = [line.lstrip("# ") for line in self.preamble[:20_000].splitlines()]
        rows = [[cell.strip(' "') for cell in line.rstrip(marks).split(marks)] for line in lines]
        stacked = [(a, b) for a, b in pairwise(rows) if len(a) == len(b) > 2]
        found = [pair for names, values in stacked for pair in zip(names, values, strict=True)]
        for line, row in zip(lines, rows, strict=True):
            parts = re.split(r'[:=,;|\t][\s:=,;|"]*', line, maxsplit=1)
            if len(parts) == 2 and not any(row in pair for pair in stacked):
                found.append((parts[0].strip(' "'), parts[1].strip(' ",;|\t')))
        return [(name, value) for name, value in found if value]

    def legend(self, column: int) -> str:
        """Return what a line above or below the table says of a column, as in `P: power (W)`."""
        if not (title := self.header[column]):
            return ""
        below = (" ".join(map(str, row)) for row in self.cells.iloc[-30:, :3].to_numpy())
        text = "\n".join([self.preamble[:20_000], *below])
        found = re.search(rf'^[#" ]*{re.escape(title)}(?::|[ \t]{{2}})(.*)', text, re.M | re.I)
        return found[1] if found else ""

    def label(self, column: int) -> pd.Categorical:
        """A column of names, such as nodes, with each distinct name held once."""
        if column not in self.labels:
            self.labels[column] = pd.Categorical(self.cells[column])
        return self.labels[column]

    def find_all(self, title: str, setting: str) -> list[int]:
        """The columns with this name, or with this name in one row of the header.

        Letter case, spaces and a unit need not match.
        """
        for names in ([(whole,) for whole in self.header], self.levels):
            for form in _FORMS:
                if found := [i for i, own in enumerate(names) if form(title) in map(form, own)]:
                    return found
        raise NoTable(
            f"{self.name}: there is no column {title!r}, which `{setting}` names. "
            + suggestion(title, (name[:120] for name in self.header[:60]))
        )

    def find(self, title: str, setting: str) -> int:
        """The one column that a setting names."""
        found = self.find_all(title, setting)
        if len(found) > 1:
            raise self.named_alike(title, found, setting)
        return found[0]

    def named_alike(self, title: str, columns: list[int], setting: str) -> GridfoldError:
        names = [self.header[i] for i in columns]
        distinct = len(set(names)) == len(names)
        remedy = f"Set `{setting}` to one of {listing(names)}." if distinct else "Rename them."
        return GridfoldError(f"{self.name}: {len(columns)} columns are named {title!r}. {remedy}")

    def place(self, row: object, column: int) -> str:
        return f"{self.name}, row {row}, column {self.header[column]!r}"


def _filled(cells: pd.Series) -> list[str]:
    return [text for cell in cells.dropna().tolist() if (text := str(cell).strip())]
