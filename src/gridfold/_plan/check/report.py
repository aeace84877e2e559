"""What the check allows, and what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

TOLERANCE = 1e-6
"""The share of its largest term, over the hours of a scenario, by which a row may be missed."""
NOISE = 5e-8
"""The share of the flows nearby that counts as a solver's noise in a row without demand."""
LAST_DIGITS = 4 * float(np.finfo(float).eps)
"""The share of a storage level that rounding may take or add."""
ROUNDING = 1e-9
"""The share of the gross cost by which two ways to add up the cost may differ."""


def largest(*terms: Array) -> Array:
    """Over (row, 1), the largest finite size of any term. Each is over (row, snapshot)."""
    sizes = (
        np.abs(term).max(axis=-1, keepdims=True, initial=0.0, where=np.isfinite(term))
        for term in terms
    )
    return reduce(np.maximum, sizes)


def tolerance(floor: Array | float, *terms: Array) -> Array:
    """Over (row, 1), by how much rows with these terms may be missed."""
    return np.maximum(floor, TOLERANCE * largest(*terms))


@dataclass(frozen=True)
class Violation:
    """One rule that one asset breaks in one scenario, at its worst."""

    rule: str
    component: str
    name: str
    scenario: str
    """Empty without scenarios."""
    size: float
    """By how much, in `unit`. NaN where a value is missing."""
    unit: str
    hour: int | None = None
    """The place of the worst snapshot, from 0. None for a rule that is not hourly."""
    snapshot: str = ""
    hours: int = 0
    """In how many snapshots the rule is broken."""

    def __str__(self) -> str:
        text = f"{self.component} {self.name!r} breaks {self.rule}"
        if self.size == self.size:
            text += f" by {self.size:.4g} {self.unit}".rstrip()
        if self.scenario:
            text += f" in scenario {self.scenario!r}"
        if self.hour is not None:
            text += f" at {self.snapshot} (hour {self.hour})"
        if self.hours > 1:
            text += f", the worst of {self.hours} hours"
        return text


@dataclass(frozen=True)
class CheckReport:
    cost: float
    """EUR: what PyPSA's objective comes to for the stored plan, without an objective constant."""
    violations: tuple[Violation, ...]
    gross: float
    """EUR: the cost, with revenues counted as costs."""
    zero: float
    """EUR: what cannot be told from 0. It is 0 if the plan pays for anything but noise."""
    strain: float
    """The largest share of its tolerance that any row uses."""
    sizes: dict[tuple[str, str], float]
    """By component and name, the flow that would be large for an asset, judged by its buses."""
    running: float = 0.0
    """EUR: the part of the cost that the dispatch causes."""
    years: Mapping[str, "CheckReport"] = field(default_factory=dict)
    """Of a plan for several years: the report of each."""

    @property
    def undercut(self) -> float:
        """EUR by which the cost may lie below a true lower bound.

        A plan that misses its rows by some share saves about that share of the gross cost. Ten
        times the worst miss is granted, and never more than the tolerance.
        """
        return (ROUNDING + TOLERANCE * min(10 * self.strain, 1.0)) * self.gross

    @property
    def ok(self) -> bool:
        return not self.violations

    def summary(self, most: int = 10) -> str:
        if self.ok:
            return "The plan meets every equation in every hour."
        lines = [f"- {violation}" for violation in self.violations[:most]]
        if len(self.violations) > most:
            lines.append(f"- and {len(self.violations) - most} more")
        return "\n".join(["The plan fails its check:", *lines])
