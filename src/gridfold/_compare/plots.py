"""The figures of a comparison: the paper's four by iteration, and the bounds against time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, get_args

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridfold._base.files import StrPath, atomic
from gridfold._compare.entry import Entry
from gridfold._config.solve import Method
from gridfold._lp.problem import Floats
from gridfold._report.style import MATPLOTLIB, readable

_MARKERS = "o*s^DvP"
_MOST_MARKERS = 20
_CHRONOLOGICAL = ("random", "rho", "rolling_horizon")


class MethodLine(NamedTuple):
    column: str
    title: str
    unit: str
    missing: str = "No method has a result."


BY_ITERATION = {
    "objective": MethodLine(
        "lower_bound", "Objective: the lower bound", "EUR", "No bound was proven."
    ),
    "solver_time": MethodLine("solver_seconds", "Solver time", "s"),
    "iteration_time": MethodLine("round_seconds", "Iteration time, with any hourly check", "s"),
    "fuel_cells": MethodLine(
        "fuel_cell_kg_per_h", "New fuel-cell capacity", "kg/h", "The study builds no fuel cells."
    ),
}


def _series(entry: Entry, column: str) -> Floats:
    return np.array([row[column] for row in entry.rounds], float)


def _scale(unit: str, series: Sequence[Floats]) -> tuple[float, str]:
    return readable(np.nanmax(np.abs(np.concatenate([[0.0], *series]))), unit)


def _look(entry: Entry) -> dict:
    """A method keeps its colour and marker, whichever others stand beside it."""
    number = get_args(Method).index(entry.method)
    every = -(-len(entry.rounds) // _MOST_MARKERS)
    marker = _MARKERS[number % len(_MARKERS)]
    return {"color": f"C{number}", "marker": marker, "markersize": 5, "markevery": (0, every)}


@contextmanager
def _chart(entries: Sequence[Entry], title: str, missing: str, path: StrPath) -> Iterator[Axes]:
    with mpl.rc_context(MATPLOTLIB):
        figure = Figure(figsize=(7.5, 4.2), layout="constrained")
        axes = figure.subplots()
        yield axes
        synthetic = any(entry.synthetic for entry in entries)
        axes.set_title(title + " (synthetic weather)" * synthetic)
        if axes.get_legend_handles_labels()[0]:
            axes.grid()
            figure.legend(loc="outside right center")
        else:
            axes.text(0.5, 0.5, missing, ha="center", transform=axes.transAxes)
            axes.set_axis_off()
        with atomic(path) as partial:
            figure.savefig(partial, format="png")


def _add_close_up(axes: Axes, curves: Sequence[tuple[Entry, Floats]]) -> None:
    """A second panel, since the paper's methods fall on one line at the scale of the others."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.set_figwidth(11)
    grid = figure.add_gridspec(1, 2)
    axes.set_subplotspec(grid[0])
    close_up = figure.add_subplot(grid[1], sharex=axes)
    for entry, values in curves:
        close_up.plot(values, **_look(entry))
    close_up.set(xlabel=axes.get_xlabel(), ylabel=axes.get_ylabel())
    close_up.set_title("The day-by-day methods alone")
    close_up.grid()


def _plot_by_iteration(entries: Sequence[Entry], curve: MethodLine, path: StrPath) -> None:
    series = [_series(entry, curve.column) for entry in entries]
    factor, unit = _scale(curve.unit, series)
    pairs = zip(entries, series, strict=True)
    drawn = [(entry, values / factor) for entry, values in pairs if np.isfinite(values).any()]
    with _chart(entries, curve.title, curve.missing, path) as axes:
        for entry, values in drawn:
            axes.plot(values, label=entry.method, **_look(entry))
        axes.set(xlabel="Iteration (0 is the first solve)", ylabel=unit)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if curve.unit != "EUR":
            axes.set_ylim(bottom=0)
        close = [pair for pair in drawn if pair[0].method in _CHRONOLOGICAL]
        if curve.unit != "s" and 1 < len(close) < len(drawn):
            _add_close_up(axes, close)


def _plot_bounds(entries: Sequence[Entry], path: StrPath) -> None:
    sides = {"lower_bound": ("bound", "-", "full"), "cost": ("cost", "--", "none")}
    factor, unit = _scale("EUR", [_series(entry, side) for entry in entries for side in sides])
    title = "Lower bound, and cost of the best plan"
    with _chart(entries, title, "No method has a result.", path) as axes:
        for entry in entries:
            for column, (name, line, fill) in sides.items():
                values = _series(entry, column) / factor
                if (known := np.isfinite(values)).any():
                    times, label = _series(entry, "seconds")[known], f"{entry.method}: {name}"
                    look: dict = _look(entry) | {"linestyle": line, "fillstyle": fill}
                    axes.step(times, values[known], where="post", label=label, **look)
        axes.set(xlabel="Wall time (s)", ylabel=unit, xlim=(0, None))


def plot_comparison(entries: Sequence[Entry], files: Mapping[str, StrPath]) -> None:
    """`files` has a path for `bounds` and for each name in `BY_ITERATION`."""
    for name, curve in BY_ITERATION.items():
        _plot_by_iteration(entries, curve, files[name])
    _plot_bounds(entries, files["bounds"])
