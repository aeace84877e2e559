"""Cost and capacities against the setting that a sweep varies, as charts and for the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from gridfold._config.variants import Variant, as_text, describe
from gridfold._report.assets import readable_name
from gridfold._report.chart import Chart, Panel, Trace
from gridfold._report.style import ACCENT, capitalised, listed, percent, quantity
from gridfold._report.tables import ReportTable, table
from gridfold._sweep.result import VariantResult
from gridfold._sweep.table import is_number, technology_totals

MOST_CURVES = 12
MOST_TECHNOLOGIES = 12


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

    def panel(
        self, title: str, values: np.ndarray, unit: str, bounds: np.ndarray | None = None
    ) -> Panel:
        """Draw a value for each variant. A dashed curve beneath each joins its `bounds`."""
        if self.ticks is not None:
            pairs = [(name, i) for name, members in self.curves.items() for i in members]
            names = [
                ", ".join(filter(None, (self.ticks[int(self.positions[i])], n))) for n, i in pairs
            ]
            bars = Trace("", values[[i for _, i in pairs]], ACCENT)
            return Panel(
                "rows",
                title,
                np.array(names, object),
                [bars] * bool(np.nansum(np.abs(values))),
                unit,
            )
        x, traces = np.unique(self.positions), []
        curves = list(self.curves.items())[:: math.ceil(len(self.curves) / MOST_CURVES)]
        colours = map(to_hex, mpl.colormaps["viridis"](np.linspace(0.25, 0.8, len(curves))))
        for (name, members), colour in zip(curves, colours, strict=True):

            def along(own: np.ndarray, members: list[int] = members) -> np.ndarray:
                return (
                    pd.Series(own[members])
                    .groupby(self.positions[members])
                    .first()
                    .reindex(x)
                    .to_numpy()
                )

            label = name or "unchanged" * (len(curves) > 1)
            traces.append(Trace(label, along(values), colour, False, "dots"))
            if bounds is not None:
                traces.append(replace(traces[-1], name="", values=along(bounds), look="dashed"))
        label, is_wide = ".".join(self.setting.split(".")[-2:]), bool(0 < 10 * x[0] <= x[-1])
        return Panel("curves", title, x, traces, unit, label, log_x=is_wide)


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


def _remarks(layout: SweepAxes, outcomes: Sequence[VariantResult]) -> str:
    statuses = pd.Series([outcome.summary["status"] for outcome in outcomes]).value_counts()
    others = [
        f"{n} {status.replace('_', ' ')}" for status, n in statuses.items() if status != "certified"
    ]
    said = [f"The setting that varies is {layout.setting}."] * bool(layout.setting)
    said += [f"Not certified: {listed(others)}."] if others else []
    if layout.ticks is None and len(layout.curves) > MOST_CURVES:
        said.append(f"Only some of the {len(layout.curves)} curves are drawn.")
    return " ".join(said)


def _chart(name: str, title: str, caption: str, panels: list[Panel]) -> Chart:
    shown = [p for p in panels if any(np.isfinite(trace.values).any() for trace in p.traces)]
    return Chart(name, title, caption.strip(), {"": shown} if shown else {})


def cost_chart(layout: SweepAxes, outcomes: Sequence[VariantResult]) -> Chart:
    cost, bound = (
        np.array([outcome.summary.get(key) for outcome in outcomes], float)
        for key in ("cost", "lower_bound")
    )
    caption = _remarks(layout, outcomes)
    if layout.ticks is None and np.isfinite(bound).any():
        caption += " The optimum lies between each cost and the dashed lower bound beneath it."
    panel = layout.panel("Cost", cost, "EUR", bound)
    return _chart("sweep_cost", "The cost of each variant", caption, [panel])


def capacity_chart(
    layout: SweepAxes, outcomes: Sequence[VariantResult], capacities: pd.DataFrame
) -> Chart:
    """A panel for each technology that some variant pays for, or for those that change most."""
    variants, caption = range(1, len(outcomes) + 1), _remarks(layout, outcomes)
    totals, costs = (technology_totals(capacities, key) for key in ("total", "yearly_cost"))
    changes = (costs.max() - costs.min())[costs.any()]
    if len(changes) > MOST_TECHNOLOGIES:
        caption += (
            f" Of {len(changes)} technologies, these {MOST_TECHNOLOGIES} change most in what they "
            "cost. sweep.csv has them all."
        )
        changes = changes.nlargest(MOST_TECHNOLOGIES)
    panels = [
        layout.panel(capitalised(readable_name(name)), own.to_numpy(float), unit)
        for (name, unit), own in totals[changes.index].reindex(variants).items()
    ]
    return _chart("sweep_capacities", "Capacity over all nodes, by variant", caption, panels)


def for_the_report(
    variants: Sequence[Variant], outcomes: Sequence[VariantResult], charts: Sequence[Chart]
) -> list[str | Chart | ReportTable | None]:
    rows = (
        [
            *(variant.label, summary["status"].replace("_", " ")),
            *(quantity(summary.get(key), "EUR", 4) for key in ("cost", "lower_bound")),
            percent(summary.get("gap") and round(summary["gap"], 8), 3),
        ]
        for variant, summary in zip(variants, (one.summary for one in outcomes), strict=True)
    )
    return [
        f"Each of these {len(variants)} variants of the study was planned by itself. The rest of "
        "this report is about the study as it stands.",
        table("The variants", ["Variant", "Status", "Cost", "Lower bound", "Proven gap"], rows, 2),
        *(chart for chart in charts if chart.views),
    ]
