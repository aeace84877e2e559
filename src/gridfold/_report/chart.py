"""A figure as plain data. `images` draws it into a file, and `interactive` into the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridfold._report.style import OTHER, readable

Array = NDArray[Any]

MOST_BARS = 40
MOST_TRACES = 14
_NOISE = 1e-6


@dataclass(frozen=True)
class Trace:
    """Stacked traces pile up above 0 and below it. The others are lines on top."""

    name: str
    """Empty for one that needs no legend."""
    values: Array
    colour: str
    stacked: bool = True
    look: Literal["solid", "faint", "dashed", "dots"] = "solid"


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

    @property
    def is_dated(self) -> bool:
        return self.x.dtype.kind == "M"

    @property
    def is_counted(self) -> bool:
        return self.x.dtype.kind == "i"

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


def chart(
    name: str, title: str, caption: str, panels: Sequence[Panel], wide: bool = False
) -> Chart | None:
    """A chart of those panels that have something to show, or None."""
    shown = [panel for panel in panels if panel.traces]
    return Chart(name, title, caption, {"": shown}, wide) if shown else None


def stack(table: pd.DataFrame, colours: Mapping[str, str]) -> list[Trace]:
    """A trace for each column that is more than a solver's noise. The smallest are merged."""
    sizes = table.abs().sum()
    table = table.loc[:, sizes > _NOISE * sizes.sum()]
    if table.shape[1] > MOST_TRACES:
        small = sizes[table.columns].nsmallest(table.shape[1] - MOST_TRACES + 1).index
        table = table.drop(columns=small).assign(**{OTHER: table[small].sum(axis=1)})
    return [Trace(name, table[name].to_numpy(float), colours[name]) for name in table.columns]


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
