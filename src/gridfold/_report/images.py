"""Draw a chart into a PNG file."""

import math
import textwrap
import warnings
from dataclasses import replace

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from gridfold._base.files import StrPath, atomic
from gridfold._report.chart import MOST_TRACES, Chart, Map, Panel
from gridfold._report.style import INK, MATPLOTLIB, MUTED, SYNTHETIC, WARNING, number

_WIDTH = 10.0
_ANCHORS = {"left": "right", "center": "center", "right": "left"}
_LOOKS: dict[str, dict] = {
    "solid": {"linewidth": 1.6},
    "faint": {"linewidth": 1.0, "alpha": 0.4},
    "dashed": {"linewidth": 1.2, "linestyle": "--"},
    "dots": {"linewidth": 1.6, "marker": "o", "markersize": 4},
    "points": {"linestyle": "", "marker": "o", "markersize": 5},
}


def _short(name: str) -> str:
    return name if len(name) <= 40 else name[:39] + "\N{HORIZONTAL ELLIPSIS}"


def _cropped(panel: Panel) -> Panel:
    if panel.window is None:
        return panel
    shown = slice(panel.window[0], panel.window[1] + 1)
    traces = [replace(trace, values=trace.values[shown]) for trace in panel.traces]
    return replace(panel, x=panel.x[shown], traces=[t for t in traces if t.values.any()])


def _draw_panel(axes: Axes, panel: Panel) -> dict[str, Patch | Line2D]:
    """Returns the entries of its legend."""
    panel = _cropped(panel).in_readable_units()
    legend: dict[str, Patch | Line2D] = {}
    x = panel.x if panel.kind == "curves" else np.arange(len(panel.x))
    reached = {1: np.zeros(len(x)), -1: np.zeros(len(x))}
    for trace, side, values in panel.layers():
        base, has = reached[side], values != 0
        if panel.kind == "curves":
            axes.fill_between(x, base, base + values, color=trace.colour, linewidth=0)
        else:
            draw = axes.barh if panel.kind == "rows" else axes.bar
            colour = np.array(trace.colours)[has] if trace.colours else trace.colour
            draw(x[has], values[has], 0.7, base[has], color=colour)
        reached[side] = base + values
        if trace.name:
            legend[trace.name] = Patch(color=trace.colour)
    for trace in panel.traces:
        if not trace.stacked:
            (legend[trace.name],) = axes.plot(x, trace.values, c=trace.colour, **_LOOKS[trace.look])
    along, across = (axes.yaxis, axes.xaxis) if panel.kind == "rows" else (axes.xaxis, axes.yaxis)
    across.set_label_text(panel.unit)
    along.set_label_text(panel.x_label)
    across.grid(True)
    if panel.log:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        across.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        across.set_minor_formatter(NullFormatter())
    across.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
    if panel.kind != "curves":
        along.set_ticks(x, [_short(name) for name in panel.x])
        names, reach = (-0.6, len(x) - 0.4), (1.04 * reached[-1].min(), 1.04 * reached[1].max())
        if panel.kind == "rows":
            axes.set(xlim=reach, ylim=names[::-1])
        else:
            axes.set(xlim=names, ylim=reach)
        if reach[0] < 0:
            (axes.axvline if panel.kind == "rows" else axes.axhline)(0, color=INK, linewidth=0.8)
    elif panel.is_dated:
        # Sampled years have no real calendar year, so none is shown.
        locator = dates.AutoDateLocator(minticks=3, maxticks=13)
        formats = ["%b", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
        zeros = ["%b", "%b", "%d %b", "%d %b", "%H:%M", "%H:%M"]
        along.set_major_locator(locator)
        along.set_major_formatter(
            dates.ConciseDateFormatter(locator, None, formats, zeros, show_offset=False)
        )
        axes.set_xmargin(0)
    elif panel.is_counted:
        along.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif panel.log_x:
        axes.set_xscale("log")
        along.set_minor_formatter(NullFormatter())
    if panel.x.dtype.kind == "f" and (panel.log_x or np.abs(x).max() >= 1e4):
        along.set_major_formatter(EngFormatter(sep=""))
    return legend


def _draw_map(axes: Axes, panel: Map) -> dict[str, Patch | Line2D]:
    for shape in panel.shapes:
        if shape.width:
            lines = LineCollection(shape.paths, colors=shape.colour, linewidths=0.75 * shape.width)
            axes.add_collection(lines)
        else:
            look: dict = {"facecolors": shape.colour, "edgecolors": shape.edge or shape.colour}
            areas = PolyCollection(
                shape.paths, linewidths=0.4, zorder=0 if shape.edge else 3, **look
            )
            axes.add_collection(areas)
    for label in panel.labels:
        look = {"fontsize": 7.5} if label.small else {"fontsize": 9, "fontweight": "bold"}
        axes.text(
            label.x, label.y, _short(label.text), look, ha=_ANCHORS[label.side], va="top", zorder=4
        )
    axes.set(xlim=panel.box[:2], ylim=panel.box[2:], aspect="equal")
    axes.set_axis_off()
    return {shape.name: Patch(color=shape.colour) for shape in panel.shapes if shape.name}


def _drop_overlapping_labels(figure: Figure) -> None:
    if maps := [axes for axes in figure.axes if axes.texts]:
        figure.draw_without_rendering()
    for axes in maps:
        taken: list[Bbox] = []
        for text in (text for text in axes.texts if text.get_text()):
            if (box := text.get_window_extent()).count_overlaps(taken):
                text.set_visible(False)
            else:
                taken.append(box)


def _legend_beside(axes: Axes, entries: dict[str, Patch | Line2D]) -> None:
    names = list(map(_short, entries))
    axes.legend(entries.values(), names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8.5)


def _height(panel: Panel | Map) -> float:
    if isinstance(panel, Map):
        return 7.0 if panel.crowded else 4.8
    return (
        max(1.1 + (0.24 if len(panel.x) < 30 else 0.17) * len(panel.x), 1.7)
        if panel.kind == "rows"
        else 2.7
    )


def _figure(chart: Chart, synthetic: bool) -> Figure:
    view, panels = next(iter(chart.views.items()), ("", ()))
    named = {t.name for panel in panels if isinstance(panel, Panel) for t in panel.traces}
    # Too many names for one legend are set beside the panel that has them.
    is_crowded = len(named) > MOST_TRACES + 2
    columns = 1 if chart.wide or is_crowded or len(panels) < 2 else 2
    rows = math.ceil(len(panels) / columns)
    heights = [max(map(_height, panels[row * columns :][:columns])) for row in range(rows)]
    heights = [max(height, 3.2 * is_crowded) for height in heights]
    caption = textwrap.fill(chart.caption, 150)
    foot, head = 0.15 + 0.16 * len(caption.splitlines()), 0.45
    height = sum(heights) + foot + head + 0.4
    figure = Figure(figsize=(_WIDTH, height))
    figure.set_layout_engine("constrained")
    bands = figure.add_gridspec(3, height_ratios=[head, sum(heights) + 0.4, foot], hspace=0)
    top, body, bottom = (figure.add_subfigure(bands[band]) for band in range(3))
    grid = body.add_gridspec(rows or 1, columns, height_ratios=heights or None)
    legend: dict[str, Patch | Line2D] = {}
    for place, panel in enumerate(panels):
        axes = body.add_subplot(grid[divmod(place, columns)])
        entries = _draw_map(axes, panel) if isinstance(panel, Map) else _draw_panel(axes, panel)
        entries.pop("", None)
        if is_crowded and entries:
            _legend_beside(axes, entries)
        else:
            legend |= entries
        axes.set_title(textwrap.fill(panel.title, 100 // columns))
    if legend:
        names = [_short(name) for name in legend]
        across = len(names)
        if sum(len(name) + 7 for name in names) > 125:
            across = 125 // (max(map(len, names)) + 7)
        body.legend(legend.values(), names, loc="outside lower center", ncols=across)
    title = f"{chart.title}: {view}" if view else chart.title
    top.text(0.01, 0.5, title, fontsize=13, fontweight="bold", va="center")
    if synthetic:
        top.text(0.99, 0.5, SYNTHETIC, color=WARNING, ha="right", va="center")
    bottom.text(0.01, 0.5, caption, color=MUTED, fontsize=8.5, va="center")
    _drop_overlapping_labels(figure)
    return figure


def save_image(chart: Chart, path: StrPath, synthetic: bool) -> None:
    """Draw the chart's first view."""
    with mpl.rc_context(MATPLOTLIB), warnings.catch_warnings(), atomic(path) as partial:
        # The report shows such names in full, in the browser's fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _figure(chart, synthetic).savefig(partial, format="png")
