"""How the plan fared when it was operated without foresight."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from gridfold._report.chart import Chart, bars, chart
from gridfold._report.style import ACCENT, MUTED, listed, number, quantity, readable, span_of
from gridfold._report.tables import ReportTable, table

SETS = {"train": "Training years", "test": "Test years", "fresh": "Fresh years"}
_MEASURES = {
    "shortfall_hours": ("Hours with any shortfall", "h"),
    "lole_hours": ("Hours short of electricity (LOLE)", "h"),
    "eens_mwh": ("Electricity not served (EENS)", "MWh"),
    "hydrogen_lole_hours": ("Hours short of hydrogen", "h"),
    "hydrogen_eens_kg": ("Hydrogen not served", "kg"),
}
_BY_SCENARIO = {
    "shortfall_hours": ("Hours with any shortfall", "h"),
    "unserved_mwh": ("Electricity not served", "MWh"),
    "unserved_hydrogen_kg": ("Hydrogen not served", "kg"),
    "unserved_other_mwh": ("Other demand not served", "MWh"),
}
_EVENTS = 5
_FEW_YEARS = 12


def with_interval(estimate: dict[str, Any], unit: str) -> str:
    """Such as "4.1 h (1.2 to 9.9)"."""
    if estimate["low"] is None or estimate["high"] is None:
        return quantity(estimate["mean"], unit)
    size, name = readable(abs(estimate["mean"]) or estimate["high"], unit)
    mean, low, high = (number(estimate[key] / size) for key in ("mean", "low", "high"))
    return f"{mean} {name} ({low} to {high})"


def _moment(start: str) -> str:
    """Such as "16 Mar, 09:00". Sampled years have no calendar year, and others are named."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d(:00)?", start):
        return start
    time = pd.Timestamp(start)
    return f"{time.day}\N{NO-BREAK SPACE}{time:%b, %H:%M}"


@dataclass(frozen=True)
class Adequacy:
    """The files of the targets `validate` and `reliability`. Tables hold text."""

    summary: dict[str, Any]
    scenarios: pd.DataFrame
    events: pd.DataFrame
    reliability: dict[str, Any] | None = None
    co2_caps: Collection[str] = ()
    """The names of the yearly limits that count tonnes."""
    nodes: Mapping[str, str] = field(default_factory=dict)
    """By bus."""

    @property
    def is_of_this_plan(self) -> bool:
        return self.summary["plan"] == "study"

    @property
    def span(self) -> str:
        return span_of(self.summary["hours"])

    @property
    def sets(self) -> dict[str, dict[str, Any]]:
        """By name, the summary of each set of years that has been operated."""
        fresh = {"fresh": self.reliability["fresh"]} if self.reliability else {}
        return self.summary["sets"] | fresh

    @property
    def unseen(self) -> dict[str, dict[str, Any]]:
        """Those sets that have tested the study's own plan, and had no part in it."""
        names = ("test", "fresh") if self.is_of_this_plan else ("fresh",)
        return {name: self.sets[name] for name in names if name in self.sets}

    @property
    def _listed(self) -> str:
        """The sets whose years are listed one by one. The fresh years are only summed up."""
        names = (SETS[name].lower().removesuffix(" years") for name in self.summary["sets"])
        return f"{' and '.join(names)} years"

    def _overshoot(self, cap: str, missed: dict[str, Any]) -> str:
        return quantity(missed["overshoot"], "t" if cap in self.co2_caps else "")

    def missed_caps(self, name: str) -> list[str]:
        """Return a sentence for each cap on CO2 that this set misses, and one for other limits."""
        own, years = self.sets[name], SETS[name].lower()
        caps = own.get("missed_caps", {})
        said = [
            f"The cap {cap!r} is missed in {missed['scenarios']} of {own['scenarios']} {years}, "
            f"by {'up to ' * (missed['scenarios'] > 1)}{self._overshoot(cap, missed)}."
            for cap, missed in caps.items()
            if cap in self.co2_caps
        ][:_EVENTS]
        if len(caps) > len(said):
            said.append(f"The {'other ' * bool(said)}limits that it misses are under Adequacy.")
        return said

    def cap_rows(self) -> ReportTable | None:
        rows = (
            [cap, SETS[name], f"{missed['scenarios']} of {own['scenarios']}", worst]
            for name, own in self.sets.items()
            for cap, missed in own.get("missed_caps", {}).items()
            for worst in [self._overshoot(cap, missed)]
        )
        header = ["Limit", "Set", "Years that miss it", "Largest overshoot"]
        note = "An overshoot without a unit is in that of its limit."
        return table("Yearly limits that are missed", header, rows, 2, note)

    def _nodes(self, buses: str) -> str:
        nodes = dict.fromkeys(self.nodes.get(bus, bus) for bus in buses.split(", "))
        return listed(list(nodes), _EVENTS)

    def words(self) -> list[str]:
        ahead = self.summary["look_ahead"]
        sight = f"sees only {ahead} hours ahead" if ahead else "has no forecast"
        said = [
            f"The plan was made with each training year known in full. Here an operator who "
            f"{sight} runs it, so even a training year can fall short."
        ]
        if not self.is_of_this_plan:
            said.append(
                "The training and test years below are those of the capacities named in "
                "validation.capacities, and not of the plan above."
            )
        if target := self.reliability:
            said.append(
                "The fresh years were sampled once the plan was final, to judge it by. "
                f"The target of {number(target['target'])} hours of shortfall a year is "
                f"{'met' if target['target_met'] else 'not met'} in them: "
                f"{with_interval(target['lole'], 'h')}, with the plan of step {target['steps']}."
            )
        return said

    def overview(self) -> ReportTable | None:
        sets = self.sets
        rows = [
            [title, *(f"{own[key]} of {own['scenarios']}" for own in sets.values())]
            for key, title in (
                ("demand_met", "Years with all demand met"),
                ("storage_restored", "Years that leave the stores refilled"),
            )
        ]
        rows += [
            [title, *(with_interval(own[key], unit) for own in sets.values())]
            for key, (title, unit) in _MEASURES.items()
            if "hydrogen" not in key or any(own[key]["mean"] for own in sets.values())
        ]
        carriers = [own.get("carriers", {}) for own in sets.values()]
        for name in sorted(set.intersection(*map(set, carriers)) - {"electricity", "hydrogen"}):
            if any(own[name]["eens"]["mean"] for own in carriers):
                rows += [
                    [title, *(with_interval(own[name][key], unit) for own in carriers)]
                    for title, key, unit in (
                        (f"Hours short of {name}", "lole_hours", "h"),
                        (f"Not served: {name}", "eens", carriers[0][name].get("unit", "MWh")),
                    )
                ]
        costs = (with_interval(own["operated_cost"], "EUR") for own in sets.values())
        rows.append(["Cost as operated, with no price on shortfalls", *costs])
        note = f"Shortfalls are the mean amounts {self.span}."
        if any("(" in cell for row in rows for cell in row[1:]):
            note += f" Brackets hold {100 * self.summary['confidence']:g} % confidence intervals."
        return table("Without foresight", ["", *(SETS[name] for name in sets)], rows, note=note)

    def chart(self) -> Chart | None:
        rows, panels = self.scenarios.set_index("scenario"), []
        colours = {SETS["train"]: MUTED, SETS["test"]: ACCENT}
        caption = f"Each of the {self._listed}, operated without foresight."
        is_short = pd.to_numeric(rows["shortfall_hours"]) > 0
        if len(rows) > _FEW_YEARS and not is_short.all():
            caption += f" The {(~is_short).sum()} that met all demand are left out."
            rows = rows[is_short]
        for column, (title, unit) in _BY_SCENARIO.items():
            values = pd.to_numeric(rows[column])
            by_set = {
                SETS[name]: values.where(rows["set"] == name, 0.0) for name in ("train", "test")
            }
            panels.append(bars("rows", title, pd.DataFrame(by_set), unit, colours))
        return chart("adequacy", "Shortfalls by scenario", caption, panels)

    def worst_events(self) -> ReportTable | None:
        cells = (
            [
                ", ".join(filter(None, (event.period, event.scenario))),
                event.carrier,
                _moment(event.start),
                self._nodes(event.nodes),
                number(float(event.hours)),
                quantity(float(event.unserved), event.unit),
            ]
            for event in self.events.groupby("carrier", sort=False).head(_EVENTS).itertuples()
        )
        header = ["Year", "Short of", "From", "Nodes", "Hours", "Not served"]
        return table("The worst events", header, cells, 4, f"Of the {self._listed}.")
