"""A whole study: its name, its system, and the settings of each stage."""

import re
import unicodedata
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.compare import CompareSettings
from gridfold._config.explain import suggestion
from gridfold._config.history import DataSettings, History, has_stand_in
from gridfold._config.network import ExistingPath, NetworkSettings
from gridfold._config.scenarios import ScenarioSettings
from gridfold._config.solve import SolveSettings
from gridfold._config.sweep import SweepSettings
from gridfold._config.system import SeriesUse, SystemSettings
from gridfold._config.validation import ReliabilitySettings, ValidationSettings

MAX_NAME_LENGTH = 60
MAX_ENTRIES = {"nodes": 500, "technologies": 200, "lines": 5000, "pipelines": 5000}
MAX_TRAINING_YEARS = 200
MAX_NODE_HOURS = 10**9
"""Nodes x hours x scenarios x modelled years."""

REPLACED_BY_NETWORK = {*SystemSettings.model_fields} - {"demand", "risk"}
NO_MYOPIC_ALTERNATIVES = (
    "they are measured against a proven optimum, which `solve.foresight: myopic` does not give."
)
WEATHER_KEYS = "history", "data", "scenarios"


def _years_as_they_are(scenarios: dict[str, Any], years: list[int]) -> dict[str, Any]:
    """By default, a study plans for all of `network.years` that it does not test."""
    is_counted = any(
        type(scenarios.get(key)) is int and scenarios[key] for key in ("train", "test")
    )
    if scenarios.get("source", "sampled" if is_counted else "history") != "history":
        return scenarios
    tested = scenarios["test"] if isinstance(scenarios.get("test"), list) else []
    return {"source": "history", "train": [y for y in years if y not in tested], **scenarios}


class Study(SystemSettings):
    """One study: a system to plan, the weather to plan it for, and how to solve it."""

    name: str = "study"
    """Results go to `results/<name>/`. Letters, digits, spaces and `. _ - +`."""
    network: ExistingPath | NetworkSettings | None = None
    """A PyPSA network, which stands in for the system: a file, or a file for each weather year."""
    history: History = Field(default_factory=dict)
    """Hourly series by name. `synthetic` is the bundled stand-in, for all of them, for one series
    or for one node."""
    data: DataSettings = DataSettings()
    """How the history's files are read and repaired."""
    scenarios: ScenarioSettings = ScenarioSettings()
    """The weather years to plan for, and those to test the plan in."""
    solve: SolveSettings = SolveSettings()
    """How the plan is found, and when to stop."""
    validation: ValidationSettings = ValidationSettings()
    """How the target `validate` operates the plan without foresight."""
    reliability: ReliabilitySettings | None = None
    """A target for the loss-of-load expectation, which the plan is to hold in unseen years."""
    alternatives: AlternativesSettings | None = None
    """The least and the most of each technology in plans that cost little more than the best."""
    compare: CompareSettings = CompareSettings()
    """The methods that the target `compare` sets side by side."""
    sweep: SweepSettings | None = None
    """Variants of the study, which the target `sweep` solves and compares."""

    @property
    def system(self) -> SystemSettings:
        """The settings that describe the system, and no others."""
        fields = {key: getattr(self, key) for key in SystemSettings.model_fields}
        return SystemSettings.model_construct(self.model_fields_set & set(fields), **fields)

    @property
    def network_settings(self) -> NetworkSettings | None:
        given = self.network
        return NetworkSettings.model_construct(file=given) if isinstance(given, str) else given

    @property
    def own_model(self) -> NetworkSettings | None:
        """The options of `network`, if they ask for more than the network's plain LP."""
        own = self.network_settings
        return own if own and own.changes_model else None

    @property
    def has_network_years(self) -> bool:
        return bool((own := self.network_settings) and own.has_years)

    @property
    def has_weather(self) -> bool:
        """Whether it has a history, and scenarios that are made from that."""
        return self.network is None or self.has_network_years

    def series_used(self) -> dict[str, SeriesUse]:
        """Of a network, the nodes are known only once it is opened. These cover all the files."""
        if (own := self.network_settings) is None:
            return super().series_used()
        entries: Any = self.history
        return {
            name: SeriesUse(
                one.kind, tuple(entries[name]) if type(entries[name]) is dict else ("",)
            )
            for name, one in own.profiles.items()
        }

    @field_validator("name")
    @classmethod
    def _stays_in_results(cls, name: str) -> str:
        # macOS writes an accent as a mark of its own, after its letter.
        bare = name[:1] + "".join(sign for sign in name[1:] if unicodedata.category(sign)[0] != "M")
        is_short = len(bare) <= MAX_NAME_LENGTH and len(name.encode(errors="replace")) <= 255
        if not (re.fullmatch(r"\w([\w .+-]*[\w+-])?", bare) and is_short):
            raise ValueError(
                f"{name!r} cannot name a folder in results/. Use at most {MAX_NAME_LENGTH} "
                "letters, digits, spaces and . _ - +, with a letter or digit at each end."
            )
        return name

    @model_validator(mode="before")
    @classmethod
    def _network_stands_alone(cls, values: Any) -> Any:
        if not isinstance(values, dict) or (network := values.get("network")) is None:
            return values
        if others := [key for key in values if key in REPLACED_BY_NETWORK]:
            raise ValueError(
                f"network: it describes the whole system, so "
                f"{', '.join(f'`{key}`' for key in others)} cannot stand beside it. Keep one, and "
                "change a network's values with network.adjustments."
            )
        if isinstance(demand := values.get("demand"), dict) and demand.keys() - {"margin"}:
            raise ValueError(
                "demand: beside `network` it has only `margin`. The loads are the network's."
            )
        has = {key: isinstance(network, dict) and network.get(key) for key in ("years", "profiles")}
        allowed = WEATHER_KEYS if has["profiles"] else ("scenarios",) if has["years"] else ()
        if others := [key for key in WEATHER_KEYS if key in values and key not in allowed]:
            needs = (
                "`network.years` or `network.profiles`"
                if others == ["scenarios"]
                else "`network.profiles`"
            )
            raise ValueError(
                f"network: {', '.join(f'`{key}`' for key in others)} cannot stand beside it "
                f"without {needs}, which says what the weather changes."
            )
        if isinstance(has["years"], dict) and isinstance(
            given := values.get("scenarios", {}), dict
        ):
            return values | {"scenarios": _years_as_they_are(given, list(has["years"]))}
        return values

    @field_validator(*MAX_ENTRIES, mode="before")
    @classmethod
    def _has_few_enough(cls, entries: Any, info: ValidationInfo) -> Any:
        limit = MAX_ENTRIES[str(info.field_name)]
        if isinstance(entries, list | dict) and len(entries) > limit:
            raise ValueError(f"there are {len(entries):,}, and the limit is {limit:,}.")
        return entries

    @model_validator(mode="after")
    def _is_of_a_workable_size(self) -> Self:
        scenarios = self.scenarios
        if scenarios.train_count > MAX_TRAINING_YEARS:
            raise ValueError(
                f"scenarios.train: there are {scenarios.train_count:,} years, "
                f"and the limit is {MAX_TRAINING_YEARS}."
            )
        count = scenarios.train_count + scenarios.test_count
        size = len(self.nodes) * scenarios.hours * count * len(self.years)
        if size > MAX_NODE_HOURS:
            raise ValueError(
                f"scenarios: nodes x hours x scenarios x modelled years is {size:,}, "
                f"and the limit is {MAX_NODE_HOURS:,}. Use fewer of one."
            )
        return self

    @model_validator(mode="after")
    def _can_be_validated(self) -> Self:
        table = self.validation.capacities
        if table is not None and not Path(table).is_file():
            raise ValueError(
                f"validation.capacities: there is no file {table}. "
                "Paths start from the config's folder."
            )
        if self.validation.controller == "rule" and len(self.nodes) > 1:
            raise ValueError(
                f"validation.controller: `rule` runs a single node, and the study has "
                f"{len(self.nodes)}. Use `rolling_horizon`."
            )
        if self.reliability is not None and not self.has_weather:
            raise ValueError(
                "reliability: it needs weather to sample years from. Give the network its "
                "`years`, or `profiles` and a history."
            )
        return self

    @property
    def why_not_compared(self) -> str | None:
        """The methods are compared on one plain network, with perfect foresight."""
        reasons = {
            "a `network` with losses, commitment or extra_functionality": self.own_model,
            "a `network` with weather years": self.has_network_years,
            "`solve.foresight: myopic`": self.solve.foresight == "myopic",
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        reason = self.why_not_compared
        if (self.own_model or self.has_network_years) and self.solve.method != "adaptive":
            raise ValueError(f"solve.method: {reason} is solved by `adaptive` alone.")
        if reason and "compare" in self.model_fields_set:
            raise ValueError(f"compare: it cannot take {reason}. Remove one of the two.")
        if self.alternatives and self.solve.foresight == "myopic":
            raise ValueError(f"alternatives: {NO_MYOPIC_ALTERNATIVES}")
        return self

    @model_validator(mode="after")
    def _weather_serves_network(self) -> Self:
        if not (own := self.network_settings) or not own.has_years:
            return self
        if self.scenarios.hours != 8760:
            raise ValueError(
                "scenarios.hours: a network keeps its own snapshots. Leave this key out."
            )
        for key in ("train", "test") if own.years else ():
            if lacking := [year for year in self.scenarios.listed(key) if year not in own.years]:
                raise ValueError(
                    f"scenarios.{key}: network.years has no file for {lacking[0]}. "
                    f"It has {', '.join(map(str, own.years))}."
                )
        if isinstance(self.history, dict) and has_stand_in(self.history):
            raise ValueError("history: the stand-in has no series for a network. Name files.")
        for series in own.profiles:
            if not isinstance(self.history, dict) or series not in self.history:
                known = self.history if isinstance(self.history, dict) else ()
                raise ValueError(
                    f"history: name a file for the series `{series}` of network.profiles. "
                    + suggestion(series, known)
                )
        return self

    @model_validator(mode="after")
    def _history_serves_system(self) -> Self:
        if self.network is not None:
            return self
        if not self.nodes:
            raise ValueError("nodes: list the study's nodes, or name a PyPSA file as `network`.")
        if not self.history and self.series_used():
            raise ValueError(
                f"history: name a file for each series ({', '.join(self.series_used())}), "
                "or write `history: synthetic` for the bundled stand-in."
            )
        # What the stand-in holds is in its model's file, and is checked when it is drawn.
        for series in self.series_used() if isinstance(self.history, dict) else ():
            if series not in self.history:
                raise ValueError(
                    f"history: it has no series `{series}`, which the system uses. "
                    + suggestion(series, self.history)
                )
        return self
