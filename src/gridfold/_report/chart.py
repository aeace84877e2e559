"""A figure as plain data. `images` draws it into a file, and `interactive` into the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridfold._report.style import OTHER, readable

Array = NDArray[Any]

MOST_BARS = 60
MOST_TRACES = 13
_NOISE = 1e-6


@dataclass(frozen=True)
class Trace:
    """Stacked traces pile up above 0 and below it. The others are lines on top."""

    name: str
    """Empty for one that needs no legend."""
    values: Array
    colour: str
    stacked: bool = True
    look: Literal["solid", "faint", "dashed", "dots", "points"] = "solid"
    colours: Sequence[str] = ()
    """One for each bar, in place of `colour`."""


@dataclass(frozen=True)
class Panel:
    """`rows` are horizontal bars and `columns` upright ones, over names. `curves` run along x."""

    kind: Literal["rows", "columns", "curves"]
    title: str
    x: Array
    traces: Sequence[Trace]
    unit: str
    x_label: str = ""
    log: bool = False
    window: tuple[int, int] | None = None
    """The first and last place along x that are in view."""
    log_x: bool = False

    @property
    def is_dated(self) -> bool:
        return self.x.dtype.kind == "M"

    @property
    def is_counted(self) -> bool:
        return self.x.dtype.kind == "i"

    def broken_after(self, gaps: Array) -> "Panel":
        """Return dated curves that have no value from just after each of these places."""
        if not len(gaps):
            return self
        places, minute = np.repeat(gaps + 1, 2), np.timedelta64(1, "m")
        edges = np.c_[self.x[gaps] + minute, self.x[gaps + 1] - minute].ravel()
        traces = [replace(t, values=np.insert(t.values, places, np.nan)) for t in self.traces]
        window = None
        if self.window:
            first, last = self.window + np.searchsorted(places, self.window, "right")
            window = int(first), int(last)
        return replace(self, x=np.insert(self.x, places, edges), traces=traces, window=window)

    def in_readable_units(self) -> "Panel":
        sizes = [np.nan_to_num(np.abs(trace.values)).max(initial=0) for trace in self.traces]
        size, unit = readable(max(sizes, default=0), self.unit)
        traces = [replace(trace, values=trace.values / size) for trace in self.traces]
        return replace(self, traces=traces, unit=unit)

    def layers(self) -> list[tuple[Trace, int, Array]]:
        """Each stacked trace's part above 0 (side 1) and below it (side -1), if it has one."""
        parts = [
            (trace, side, side * np.maximum(side * np.nan_to_num(trace.values), 0))
            for trace in self.traces
            for side in (1, -1)
            if trace.stacked
        ]
        return [part for part in parts if part[2].any()]


@dataclass(frozen=True)
class Shape:
    """Outlines over (point, 2): filled, or drawn as lines if they have a `width`."""

    paths: Sequence[Array]
    colour: str
    width: float = 0.0
    name: str = ""
    edge: str = ""
    """The colour of a filled shape's border. Such a shape lies beneath the lines."""


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    details: Sequence[str] = ()
    """The lines that the pointer brings up."""
    small: bool = False
    side: Literal["left", "center", "right"] = "center"
    """Where the text hangs below its point."""


@dataclass(frozen=True)
class Map:
    title: str
    shapes: Sequence[Shape]
    labels: Sequence[Label]
    """Of two that would overlap, the later one is left out."""
    box: tuple[float, float, float, float]
    """Left, right, bottom and top."""
    crowded: bool = False
    """Whether it needs more room, and smaller names."""


@dataclass(frozen=True)
class Chart:
    name: str
    """Of its file, without the suffix."""
    title: str
    caption: str
    views: Mapping[str, Sequence[Panel | Map]] = field(default_factory=dict)
    """The report offers a choice among these, and the file has the first."""
    wide: bool = False
    """Whether each panel takes the whole width."""
    unzoomed: tuple[str, str] | None = None
    """The title and the caption once the panels show more than their windows."""


def chart(
    name: str, title: str, caption: str, panels: Sequence[Panel], wide: bool = False
) -> Chart | None:
    """A chart of those panels that have something to show, or None."""
    shown = [panel for panel in panels if panel.traces]
    return Chart(name, title, caption, {"": shown}, wide) if shown else None


def grouped(
    table: pd.DataFrame, most: int = MOST_TRACES, in_view: slice = slice(None)
) -> pd.DataFrame:
    """Return the columns that are more than a solver's noise, with the smallest ones merged.

    The rows `in_view` count as much as all rows together.
    """
    sums = table.abs().sum(), table.iloc[in_view].abs().sum()
    sizes = pd.concat([own / (own.sum() or 1.0) for own in sums], axis=1).sum(axis=1)
    table = table.loc[:, sizes > _NOISE * sizes.sum()]
    if table.shape[1] <= most:
        return table
    kept = sizes[table.columns].drop(OTHER, errors="ignore").nlargest(most - 1).index
    small = ~table.columns.isin(kept)
    return table.loc[:, ~small].assign(**{OTHER: table.loc[:, small].sum(axis=1)})


def stack(table: pd.DataFrame, colours: Mapping[str, str]) -> list[Trace]:
    """A trace for each of the grouped columns."""
    return [
        Trace(str(n), own.to_numpy(float), colours[str(n)]) for n, own in grouped(table).items()
    ]


def ranking(title: str, values: pd.Series, unit: str, colours: Mapping[str, str]) -> Panel:
    """A bar for each value in the colour of its name, from the highest to the lowest."""
    values = values.sort_values(ascending=False)
    own = [colours.get(name, colours[OTHER]) for name in values.index]
    traces = [Trace("", values.to_numpy(float), "", colours=own)] if values.any() else []
    return Panel("rows", title, values.index.to_numpy(object), traces, unit)


def shares(title: str, values: pd.Series, unit: str, colours: Mapping[str, str]) -> Panel:
    """The same for the parts of a total, of which the smallest are merged."""
    return ranking(title, grouped(values.to_frame().T).iloc[0], unit, colours)


def pivot(rows: pd.DataFrame, by: str, values: str, columns: str = "technology") -> pd.DataFrame:
    """Sums over (`by`, `columns`), both in the order in which they first appear."""
    table = rows.groupby([by, columns], sort=False)[values].sum().unstack(fill_value=0.0)
    return table.reindex(index=rows[by].unique(), columns=rows[columns].unique())


def bars(
    kind: Literal["rows", "columns"],
    title: str,
    table: pd.DataFrame,
    unit: str,
    colours: Mapping[str, str],
) -> Panel:
    """A bar for each of the largest rows of the table, stacked from its columns."""
    if len(table) > MOST_BARS:
        title += f" (the largest {MOST_BARS} of {len(table)})"
        table = table.loc[table.abs().sum(axis=1).nlargest(MOST_BARS).index]
    names = np.array([str(name) for name in table.index], dtype=object)
    return Panel(kind, title, names, stack(table, colours), unit)
