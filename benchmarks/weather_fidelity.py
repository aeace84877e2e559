"""Sampled weather against history, as Markdown tables.

    python benchmarks/weather_fidelity.py DATA

DATA holds the folders `eraa` and `twenty-years`. The first table compares each model with the
history that it was fitted to. The second fits on ten years and compares with the other ten.
"""

import argparse
from pathlib import Path

import numpy as np
from measure import print_table

from gridfold._weather.bundle import ZONES, read_folder
from gridfold._weather.evidence import summarise_model
from gridfold._weather.fitting import fit_model
from gridfold._weather.record import to_record
from gridfold._weather.statistics import reference_fleet, summarise

CASES = {"eraa": ZONES, "twenty-years": ("FR", "DE", "BE", "NL")}
YEARS = 100
FIGURES = {
    "Worst day of wind": ("worst_day", "wind", ""),
    "Worst week of wind": ("worst_week", "wind", ""),
    "Worst month of wind": ("worst_month", "wind", ""),
    "Spread of yearly mean wind": ("yearly_spread", "wind", ""),
    "Correlation between zones, wind": ("zone_correlation", "wind", ""),
    "Correlation between zones, solar": ("zone_correlation", "solar", ""),
    "Correlation between zones, load": ("zone_correlation", "load", ""),
    "Correlation of wind and load": ("series_correlation", "wind and load", ""),
    "Worst week of residual load": ("worst_week", "residual load", ""),
}


def mean_error(figures, real, series):
    """The largest relative error of a zone's mean."""
    keys = [key for key in real if key[:2] == ("mean", series) and key[2]]
    return max(abs(figures[key] / real[key] - 1) for key in keys)


def error(figures, real, key):
    """Correlations differ by their difference, and other figures by their ratio."""
    return figures[key] - real[key] if "correlation" in key[0] else figures[key] / real[key] - 1


def shown(number, key):
    return f"{number:+.3f}" if "correlation" in key[0] else f"{100 * number:+.1f} %"


def show(title, real, columns):
    """Each column is a list of sets of figures, of which the furthest from `real` is shown."""
    rows = []
    for series in ("wind", "solar", "load"):
        worst = [max(mean_error(one, real, series) for one in sets) for sets in columns.values()]
        rows.append([f"Mean {series}, zone furthest off", "", *(f"{100 * n:.1f} %" for n in worst)])
    for label, key in FIGURES.items():
        worst = [max((error(one, real, key) for one in sets), key=abs) for sets in columns.values()]
        rows.append([label, f"{real[key]:#.3g}", *(shown(n, key) for n in worst)])
    print_table([title, "History", *columns], rows)


def sampled(history, fleet, name, kind="parametric", seeds=1):
    model = fit_model(history, name, kind)
    return [summarise_model(model, fleet, seed, YEARS).figures for seed in range(seeds)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for case, nodes in CASES.items():
        history = read_folder(arguments.data / case, nodes, ["solar", "wind"])
        fleet = reference_fleet(to_record(history))
        joint = sampled(history, fleet, "joint", seeds=arguments.seeds)
        columns = {
            "`joint`": joint[:1],
            f"Worst of {arguments.seeds} seeds": joint,
            "`joint`, empirical": sampled(history, fleet, "joint", "empirical"),
            "`paper`": sampled(history, fleet, "paper"),
        }
        show(f"`{case}`", summarise(to_record(history), fleet).figures, columns)

    fitted, unseen = (history.isel(year=half) for half in np.split(np.arange(20), 2))
    columns = {
        "`joint`": sampled(fitted, fleet, "joint"),
        "`paper`": sampled(fitted, fleet, "paper"),
        "The first ten years": [summarise(to_record(fitted), fleet).figures],
    }
    show("The last ten years", summarise(to_record(unseen), fleet).figures, columns)


if __name__ == "__main__":
    main()
