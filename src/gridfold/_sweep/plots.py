"""Cost and capacities against the setting that a sweep varies."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from gridfold._base.files import StrPath, atomic
from gridfold._config.variants import Variant, as_text, describe
from gridfold._report.style import MATPLOTLIB, readable
from gridfold._sweep.result import VariantResult
from gridfold._sweep.table import is_number

MOST_IN_LEGEND = 12


@dataclass(frozen=True)
class SweepAxes:
    """One setting runs along the axis, and each combination of the others is a curve."""

    setting: str
    positions: np.ndarray
    """By variant."""
    ticks: list[str] | None
    """The names along an axis that is not of numbers."""
    curves: dict[str, list[int]]
    """The positions in the sweep of each curve's variants, from left to right."""

    def label_axis(self, axes: Axes) -> None:
        axes.set_xlabel(textwrap.fill(self.setting, 45))
        axes.grid()
        if self.ticks is not None:
            names = [textwrap.fill(tick[:80], 30) for tick in self.ticks]
            axes.set_xticks(range(len(names)), names, rotation=30, ha="right", fontsize="small")
            axes.set_xlim(-0.5, len(names) - 0.5)
            return
        values = np.unique(self.positions)
        if values[0] > 0 and values[-1] >= 10 * values[0]:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        if len(values) <= 7:
            axes.set_xticks(values)
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if values[-1] >= 1e4 else "{x:g}")
        axes.update_datalim([(values[0], 0), (values[-1], 0)], updatey=False)

    def colours(self) -> list:
        return list(mpl.colormaps["viridis"](np.linspace(0.1, 0.8, len(self.curves))))

    @property
    def line(self) -> str:
        return "-" if self.ticks is None else "none"


def lay_out(variants: Sequence[Variant]) -> SweepAxes:
    """Put the setting with the most values along the axis, a number if there is one."""
    common = [key for key in variants[0].changes if all(key in v.changes for v in variants)]

    def rank(key: str) -> tuple[bool, int]:
        values = [variant.changes[key] for variant in variants]
        count = len(set(map(as_text, values)))
        return count > 1 and all(map(is_number, values)), count

    def apart_from(key: str, variant: Variant) -> str:
        on_grid = key in variant.on_grid
        changes = variant.on_grid if on_grid else variant.changes
        rest = {other: value for other, value in changes.items() if other != key}
        return describe(rest, variant.case if on_grid else "")

    setting = max(common, key=rank, default="")
    others = [apart_from(setting, variant) for variant in variants]
    if setting and len(set(others)) < len(variants):
        values = [variant.changes[setting] for variant in variants]
    else:
        setting, values, others = "", [variant.label for variant in variants], [""] * len(variants)
    ticks = None if all(map(is_number, values)) else list(dict.fromkeys(map(as_text, values)))
    positions = np.array([ticks.index(as_text(x)) for x in values] if ticks else values, float)
    curves: dict[str, list[int]] = {other: [] for other in others}
    for i in np.argsort(positions, kind="stable"):
        curves[others[i]].append(int(i))
    return SweepAxes(setting, positions, ticks, curves)


@mpl.rc_context(MATPLOTLIB)
def plot_cost(layout: SweepAxes, outcomes: Sequence[VariantResult], path: StrPath) -> None:
    """Each plan's cost, with a bar down to the lower bound: the optimum lies on that bar."""
    cost, bound = (
        np.array([outcome.summary.get(key) for outcome in outcomes], float)
        for key in ("cost", "lower_bound")
    )
    scale, unit = readable(np.abs(np.nan_to_num(cost)).max(), "EUR")
    figure = Figure((7.5, 5), layout="constrained")
    axes = figure.subplots()
    handles = []
    for members, colour in zip(layout.curves.values(), layout.colours(), strict=True):
        x, y = layout.positions[members], cost[members] / scale
        below = np.nan_to_num(y - bound[members] / scale).clip(min=0)
        axes.errorbar(x, y, [below, 0 * below], fmt="none", color=colour, capsize=6)
        handles += axes.plot(x, y, color=colour, linestyle=layout.line, marker="o", markersize=3)
    layout.label_axis(axes)
    axes.set_ylabel(f"Cost ({unit})")
    _finish(figure, "Cost, with a bar down to the lower bound", layout, handles, outcomes, path)


@mpl.rc_context(MATPLOTLIB)
def plot_capacities(
    layout: SweepAxes, outcomes: Sequence[VariantResult], totals: pd.DataFrame, path: StrPath
) -> None:
    """A panel for each technology."""
    totals = totals.reindex(range(1, len(outcomes) + 1))
    count = max(totals.shape[1], 1)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure((max(4 * columns, 7.5), 3 * rows + 1.2), layout="constrained")
    handles = []
    for number, ((technology, unit), total) in enumerate(totals.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        scale, unit = readable(total.max(), unit)
        values = total.to_numpy() / scale
        handles = [
            axes.plot(layout.positions[i], values[i], color=colour, ls=layout.line, marker="o")[0]
            for i, colour in zip(layout.curves.values(), layout.colours(), strict=True)
        ]
        layout.label_axis(axes)
        axes.set(title=technology, ylabel=unit, ylim=(0, 1.08 * total.max() / scale or 1))
        axes.yaxis.set_major_formatter("{x:,.10g}")
    _finish(figure, "Capacity over all nodes", layout, handles, outcomes, path)


def _finish(
    figure: Figure,
    title: str,
    layout: SweepAxes,
    handles: list,
    outcomes: Sequence[VariantResult],
    path: StrPath,
) -> None:
    statuses = pd.Series([outcome.summary["status"] for outcome in outcomes]).value_counts()
    notes = [f"{n} {status}" for status, n in statuses.items() if status != "certified"]
    if any(outcome.summary.get("synthetic_weather") for outcome in outcomes):
        notes.append("synthetic weather")
    figure.suptitle(title + (f" ({', '.join(notes)})" if notes else ""))
    if len(handles) > 1:
        step = math.ceil(len(handles) / MOST_IN_LEGEND)
        names = [name or "unchanged" for name in layout.curves][::step]
        figure.legend(handles[::step], names, loc="outside lower center", frameon=False)
    with atomic(path) as partial:
        figure.savefig(partial)
