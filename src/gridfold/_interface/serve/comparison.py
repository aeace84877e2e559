"""Two runs side by side: which settings differ, and what that did. Every cell is plain text."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._config.load import read_document
from gridfold._interface.serve.form import one_line
from gridfold._interface.serve.runs import read_json
from gridfold._report.style import percent, quantity


def _settings(values: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(values, dict) and values:
        for key, own in values.items():
            yield from _settings(own, f"{name}.{key}" if name else str(key))
    elif isinstance(values, list) and any(isinstance(own, dict) for own in values):
        for place, own in enumerate(values):
            yield from _settings(own, f"{name}[{place}]")
    else:
        yield name, one_line(values)


def _figures(folder: Path) -> dict[tuple[str, str], float | None]:
    """By name and unit."""
    if (summary := read_json(folder / "summary.json")) is None:
        raise GridfoldError(f"Run {folder.name} has no results to compare.")
    figures = {("Cost", "EUR"): summary["cost"], ("Lower bound", "EUR"): summary["lower_bound"]}
    sets = (read_json(folder / "validation/summary.json") or {}).get("sets", {})
    for name, years in (("test", "test years"), ("train", "training years")):
        if own := sets.get(name):
            figures[f"Lost load in the {years}", "h"] = own["lole_hours"]["mean"]
            figures[f"Electricity not served in the {years}", "MWh"] = own["eens_mwh"]["mean"]
    return figures


def _capacities(folder: Path) -> dict[tuple[str, str], float | None]:
    totals: dict[tuple[str, str], Any] = Counter()
    with (folder / "capacities.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            totals[row["technology"], row["unit"]] += float(row["total"] or 0)
    return dict(totals)


def _rows(first: dict, second: dict) -> Iterator[list[str]]:
    for name, unit in first | second:
        old, new = first.get((name, unit)), second.get((name, unit))
        change = ""
        if old and new is not None:
            share = round((new - old) / abs(old), 4)
            change = ("+" if share > 0 else "") + percent(share, 3)
        yield [name, quantity(old, unit, 4), quantity(new, unit, 4), change]


def comparison(first: Path, second: Path) -> list[dict[str, Any]]:
    """Tables, each with a title, a header and rows."""
    old, new = (
        dict(_settings(read_document(run / "study.yaml").values)) for run in (first, second)
    )
    runs = [f"Run {first.name}", f"Run {second.name}"]
    changed = [
        [name, old.get(name, "not set"), new.get(name, "not set")]
        for name in old | new
        if old.get(name) != new.get(name)
    ]
    tables = [{"title": "Settings that differ", "header": ["Setting", *runs], "rows": changed}]
    for title, read in (("Cost and reliability", _figures), ("Capacities", _capacities)):
        rows = list(_rows(read(first), read(second)))
        tables.append({"title": title, "header": ["Of", *runs, "Change"], "rows": rows})
    return tables
