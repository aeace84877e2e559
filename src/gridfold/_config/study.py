"""A whole study: its name, its system, and the settings of each stage."""

import re
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.compare import CompareSettings
from gridfold._config.explain import suggestion
from gridfold._config.history import DataSettings, History
from gridfold._config.network import ExistingPath, NetworkSettings
from gridfold._config.scenarios import ScenarioSettings
from gridfold._config.solve import SolveSettings
from gridfold._config.sweep import SweepSettings
from gridfold._config.system import SystemSettings
from gridfold._config.validation import ReliabilitySettings, ValidationSettings

MAX_NAME_LENGTH = 60
MAX_ENTRIES = {"nodes": 500, "technologies": 200, "lines": 5000, "pipelines": 5000}
MAX_TRAINING_YEARS = 200
MAX_NODE_HOURS = 10**9
"""Nodes x hours x scenarios x modelled years."""

REPLACED_BY_NETWORK = {*SystemSettings.model_fields, "history", "data", "scenarios"}


class Study(SystemSettings):
    """One study: a system to plan, the weather to plan it for, and how to solve it."""

    name: str = "study"
    """Results go to `results/<name>/`. Letters, digits, spaces and `. _ - +`."""
    network: ExistingPath | NetworkSettings | None = None
    """A PyPSA network file, which stands in for the system, its history and its scenarios."""
    history: History = Field(default_factory=dict)
    """Hourly series by name, or `synthetic` for the bundled stand-in."""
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
    def network_file(self) -> str | None:
        return self.network.file if isinstance(self.network, NetworkSettings) else self.network

    @property
    def own_model(self) -> NetworkSettings | None:
        """The options of `network`, if they ask for more than the network's plain LP."""
        has_options = isinstance(self.network, NetworkSettings) and self.network.changes_model
        return self.network if has_options else None  # type: ignore[return-value]

    @field_validator("name")
    @classmethod
    def _stays_in_results(cls, name: str) -> str:
        if not re.fullmatch(r"\w([\w .+-]*[\w+-])?", name) or len(name) > MAX_NAME_LENGTH:
            raise ValueError(
                f"{name!r} cannot name a folder in results/. Use at most {MAX_NAME_LENGTH} "
                "letters, digits, spaces and . _ - +, with a letter or digit at each end."
            )
        return name

    @model_validator(mode="before")
    @classmethod
    def _network_stands_alone(cls, values: Any) -> Any:
        has_network = isinstance(values, dict) and values.get("network") is not None
        if has_network and (others := [key for key in values if key in REPLACED_BY_NETWORK]):
            raise ValueError(
                f"network: it describes the whole system and its scenarios, so "
                f"{', '.join(f'`{key}`' for key in others)} cannot stand beside it. Keep one."
            )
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
        if self.reliability is not None and self.network is not None:
            raise ValueError(
                "reliability: it needs weather to sample years from, and a study with `network` "
                "has none. Describe the system and its history in the config."
            )
        return self

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if self.own_model is None:
            return self
        reason = "a `network` with losses, commitment or extra_functionality"
        if self.solve.method != "adaptive":
            raise ValueError(f"solve.method: {reason} is solved by `adaptive` alone.")
        for key in ("validation", "compare", "alternatives"):
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise ValueError(f"{key}: it cannot take {reason}. Remove one of the two.")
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
