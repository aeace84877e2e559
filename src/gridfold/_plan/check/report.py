"""What the check finds."""

from dataclasses import dataclass

TOLERANCE = 1e-6
"""The share of a quantity's scale by which an equation may be missed.

The scale of power is the highest load at any bus, and that of energy is this power over one
snapshot. Where a limit is larger than that, it is its own scale. The scale of a sum, such as a
year's emissions or the cost, is the sum of the sizes of its terms.
"""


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
