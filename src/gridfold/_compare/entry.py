"""One method's results in a comparison. Reading them needs no PyPSA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

TABLE_COLUMNS = (
    *("method", "status", "cost", "lower_bound", "gap", "rounds"),
    *("seconds", "solver_seconds", "cpu_seconds", "peak_memory_mb", "note"),
)
ROUND_COLUMNS = (
    *("method", "round", "lower_bound", "cost", "gap", "groups", "solver_iterations"),
    *("solver_seconds", "round_seconds", "seconds", "fuel_cell_kg_per_h"),
)


@dataclass(frozen=True)
class Entry:
    summary: dict[str, Any]
    """A row of compare.csv."""
    rounds: list[dict[str, Any]]
    """Rows of compare/rounds.csv. None at all if the method could not run."""
    synthetic: bool

    @property
    def method(self) -> str:
        return self.summary["method"]


def describe(entries: Sequence[Entry]) -> str:
    """The comparison as a table for the terminal."""
    formats = {"cost": ".6e", "lower_bound": ".6e", "gap": ".3%", "rounds": "d"}
    formats |= dict.fromkeys(("seconds", "cpu_seconds", "peak_memory_mb"), ",.0f")
    rows = [["method", "status", *formats]]
    for summary in (entry.summary for entry in entries):
        cells = [
            "" if summary.get(k) is None else format(summary[k], f) for k, f in formats.items()
        ]
        rows.append([summary["method"], summary["status"], *cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
