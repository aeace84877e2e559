"""Two runs side by side: which settings differ, and what that did. Every cell is plain text."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._config.load import read_document
from gridfold._interface.serve.merging import differences
from gridfold._interface.serve.runs import read_json
from gridfold._interface.serve.values import value_at
from gridfold._report.style import percent, quantity

Figures = dict[tuple[str, ...], float | None]
"""By their names, of which the last is the unit."""


class _Run:
    def __init__(self, folder: Path) -> None:
        if (summary := read_json(folder / "summary.json")) is None:
            raise GridfoldError(f"Run {folder.name} has no results to compare.")
        self.folder, self.summary = folder, summary
        self.settings = read_document(folder / "study.yaml").values
        self.validation = read_json(folder / "validation/summary.json") or {}
        self.hours = self.validation.get("hours") or 8760
        self.years = value_at(self.settings, ("pathway", "years")) or [None]

    def figures(self, per_year: bool) -> Figures:
        """`per_year` scales to 8,760 hours, and gives a pathway's mean over its modelled years."""
        scale, words = (8760 / self.hours, ", scaled to a year") if per_year else (1.0, "")
        figures: Figures = {}
        for name, key in (("Cost", "cost"), ("Lower bound", "lower_bound")):
            value = self.summary[key]
            figures[name + words, "EUR"] = value and value * scale / (
                len(self.years) if per_year else 1
            )
        for name, years in (("test", "test years"), ("train", "training years")):
            if own := self.validation.get("sets", {}).get(name):
                figures[f"Lost load in the {years}{words}", "h"] = scale * own["lole_hours"]["mean"]
                served = f"Electricity not served in the {years}{words}"
                figures[served, "MWh"] = scale * own["eens_mwh"]["mean"]
        return figures

    def capacities(self, by_node: bool) -> Figures:
        totals: dict[tuple[str, ...], Any] = Counter()
        with (self.folder / "capacities.csv").open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                place = [" to ".join(filter(None, (row["node"], row["to"])))] * by_node
                totals[*place, row["technology"], row["unit"]] += float(row["total"] or 0)
        return dict(sorted(totals.items(), key=lambda item: item[0][0]) if by_node else totals)


def _change(old: float | None, new: float | None, unit: str) -> str:
    if old is None or new is None or old == new:
        return "none" * (old == new)
    sign = "+" * (new > old)
    if not old:
        return f"{sign}{quantity(new, unit)}, from 0"
    return sign + percent(round((new - old) / abs(old), 4), 3)


def _rows(first: Figures, second: Figures, are_alike: bool = True) -> Iterator[list[str]]:
    for key in first | second:
        old, new, unit = first.get(key), second.get(key), key[-1]
        change = _change(old, new, unit) if are_alike else ""
        yield [*key[:-1], quantity(old, unit, 4), quantity(new, unit, 4), change]


def _built(one: _Run, other: _Run, by_node: bool) -> list[list[str]]:
    old, new = one.capacities(by_node), other.capacities(by_node)
    keys = [key for key in old | new if old.get(key) or new.get(key)]
    old, new = ({key: own.get(key, 0.0) for key in keys} for own in (old, new))
    return list(_rows(old, new))


def comparison(first: Path, second: Path) -> dict[str, Any]:
    """Return tables, each with a title, a header and rows, and a note on how to read them."""
    one, other = _Run(first), _Run(second)
    runs, note = [f"Run {first.name}", f"Run {second.name}"], ""
    differ = (one.hours, len(one.years)) != (other.hours, len(other.years))
    # A network's weightings, and not its hours, say which span its cost is for.
    can_scale = not any("network" in run.settings for run in (one, other))
    if differ:
        spans = (
            f"{run.hours:,.0f} hours" + f" of {len(run.years)} years" * (len(run.years) > 1)
            for run in (one, other)
        )
        note = f"These runs cover different spans: {' and '.join(spans)}. "
        note += (
            "Their figures are scaled to a year, but a part of a year has weather of its own."
            if can_scale
            else "So no change is given for their totals."
        )
    old, new = (run.figures(differ and can_scale) for run in (one, other))
    tables = {
        "Settings that differ": (["Setting", *runs], differences(one.settings, other.settings)),
        "Cost and reliability": (
            ["Of", *runs, "Change"],
            _rows(old, new, can_scale or not differ),
        ),
        "Capacities": (["Of", *runs, "Change"], _built(one, other, False)),
        "Capacities by node": (["Node", "Of", *runs, "Change"], _built(one, other, True)),
    }
    listed = [{"title": t, "header": head, "rows": [*rows]} for t, (head, rows) in tables.items()]
    return {"note": note, "tables": listed}
