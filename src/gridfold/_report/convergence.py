"""How the solve has closed in on the optimum: by iteration, by round, or in one go."""

import numpy as np
import pandas as pd

from gridfold._report.chart import Chart, Panel, Trace, chart
from gridfold._report.plot_data import PlotData
from gridfold._report.style import ACCENT, INK, MUTED, WARNING, at_least, percent, quantity, shade
from gridfold._report.tables import ReportTable, table

_BOUNDS = (
    ("cost of the best checked plan", "cost", WARNING),
    ("proven lower bound", "lower_bound", ACCENT),
)
_MOST_SOLVES = 6


def _level(name: str, value: float | None, count: int, colour: str) -> list[Trace]:
    return [Trace(name, np.full(count, value), colour, False, "dashed")] if value else []


def _allowed(plot_data: PlotData, count: int) -> list[Trace]:
    return _level("gap asked for", 100 * plot_data.summary["allowed_gap"], count, MUTED)


def _by_iteration(plot_data: PlotData) -> list[Panel]:
    """The rounds of a myopic pathway are its periods, if each took one."""
    rows, summary = plot_data.iterations, plot_data.summary
    gaps = 100 * rows.pivot(index="iteration", columns="round", values="duality_gap")
    gaps = gaps.where(gaps > 0).iloc[:, :_MOST_SOLVES]
    steps, names = gaps.index.to_numpy(int), {own: f"round {own}" for own in gaps}
    if len(periods := summary.get("periods", ())) == summary["rounds"]:
        names = {number: str(own["period"]) for number, own in enumerate(periods, 1)}
    elif gaps.shape[1] == 1:
        names = dict.fromkeys(gaps, "duality gap")
    shades = np.linspace(-0.5, 0.6, gaps.shape[1])[::-1]
    traces = [
        Trace(names[own], gaps[own].to_numpy(), shade(ACCENT, change), False, "dots")
        for own, change in zip(gaps, shades, strict=True)
    ]
    traces += _allowed(plot_data, len(steps))
    panels = [
        Panel("curves", "The solver's estimate of the gap", steps, traces, "%", "iteration", True)
    ]
    if summary["rounds"] == 1:
        costs = rows["objective"].to_numpy(float)
        traces = [Trace("cost at this iteration", costs, INK, False, "dots")]
        traces += _level("proven lower bound", summary["lower_bound"], len(steps), ACCENT)
        log = bool(costs.max() > 10 * costs.min() > 0)
        panels.append(Panel("curves", "Cost", steps, traces, "EUR", "iteration", log))
    return panels


def _by_round(plot_data: PlotData) -> list[Panel]:
    rows = plot_data.convergence[["round", "cost", "lower_bound", "gap"]].astype(float)
    rounds = rows["round"].to_numpy(int)
    traces = [
        Trace(name, rows[column].to_numpy(), colour, stacked=False, look="dots")
        for name, column, colour in _BOUNDS
        if rows[column].notna().any()
    ]
    if rows["cost"].isna().any():
        final = _level("final cost", plot_data.summary["cost"], len(rounds), shade(WARNING, 0.5))
        traces = final + traces
    values = rows[["cost", "lower_bound"]]
    log = bool(values.max().max() > 10 * values.min().min() > 0)
    panels = [Panel("curves", "Both bounds by round", rounds, traces, "EUR", "round", log)]
    if (rows["gap"] > 0).sum() > 1:
        gaps = 100 * rows["gap"].to_numpy()
        traces = [Trace("proven gap", gaps, INK, False, "dots"), *_allowed(plot_data, len(gaps))]
        log = bool(np.nanmin(gaps) > 1e-4)
        panels.append(Panel("curves", "Proven gap by round", rounds, traces, "%", "round", log))
    return panels


def _at_the_end(plot_data: PlotData) -> Panel:
    known = [(n, v, c) for n, key, c in _BOUNDS if (v := plot_data.summary[key]) is not None]
    names, values, colours = ([one[place] for one in known] for place in range(3))
    traces = [Trace("", np.array(values, float), "", colours=colours)] if any(values) else []
    return Panel("rows", "At the end", np.array(names, object), traces, "EUR")


def convergence(plot_data: PlotData) -> Chart | None:
    summary, panels, said = plot_data.summary, [], []
    if len(plot_data.iterations) > 1:
        panels += _by_iteration(plot_data)
        said.append(
            "The solver's estimate proves nothing, and an iteration's cost is that of a point "
            "which may still miss some demand."
        )
    if "periods" in summary:
        said.append("Each period has bounds of its own, and the whole pathway has no lower bound.")
    elif None in (summary["cost"], summary["lower_bound"]):
        said.append("This run has only one of the two bounds, so it proves no gap.")
    else:
        said.append("The least possible cost lies between the lower bound and the plan's cost.")
    if len(plot_data.convergence) > 1 and "periods" not in summary:
        panels += _by_round(plot_data)
    title = "The way to the optimum" if panels else "Both bounds"
    return chart("convergence", title, " ".join(said), panels or [_at_the_end(plot_data)])


def in_words(plot_data: PlotData) -> str:
    summary, rounds = plot_data.summary, plot_data.summary["rounds"]
    steps = int(pd.to_numeric(plot_data.convergence["solver_iterations"]).sum())
    work = f"{rounds} rounds" if rounds != 1 else f"{steps:,} iterations" if steps else "one solve"
    return (
        f"The search ended after {work}, and took {summary['seconds']:,.1f} s with its check. "
        f'Its method is "{summary["method"]}", and its status "{summary["status"]}".'
    )


def period_rows(plot_data: PlotData) -> ReportTable | None:
    rows = (
        [
            *(str(own["period"]), own["status"].replace("_", " ")),
            *(quantity(own["cost"], "EUR", 6), at_least(own["lower_bound"], "EUR")),
            percent(own["gap"] and round(own["gap"], 8), 3),
        ]
        for own in plot_data.summary.get("periods", ())
    )
    note = (
        "Each period was planned by itself, on what the earlier ones had built. Its cost here is "
        "that of what it builds and of running all that stands, before discounting."
    )
    header = ["Period", "Status", "Cost", "Lower bound", "Proven gap"]
    return table("Period by period", header, rows, 2, note)
