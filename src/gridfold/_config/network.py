"""The `network` section: PyPSA files, their weather, and the arguments for PyPSA's model."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridfold._config.base import ConfigPath, Section
from gridfold._config.system import SeriesKind

_USUAL_ATTRIBUTES = {
    "Generator": "p_max_pu",
    "Load": "p_set",
    "StorageUnit": "inflow",
    "Link": "efficiency",
}
_KINDS: dict[str, SeriesKind] = {"p_max_pu": "profile", "p_set": "demand", "inflow": "inflow"}


def _exists(path: str) -> str:
    if not Path(path).exists():
        raise ValueError(f"{path} does not exist. Paths start from the config's folder.")
    return path


def _is_a_number(value: float) -> float:
    if value != value:
        raise ValueError("give a number, or true or false")
    return value


ExistingPath = Annotated[ConfigPath, AfterValidator(_exists)]
Absolute = bool | Annotated[float, Field(allow_inf_nan=True), AfterValidator(_is_a_number)]


class Adjustments(Section):
    """Changes in PyPSA-Eur's form: by component, then a carrier or else a name, then attribute."""

    factor: dict[str, dict[str, dict[str, float]]] = Field(default_factory=dict)
    """Multiplies values and series, as in `{Generator: {onwind: {capital_cost: 0.8}}}`."""
    absolute: dict[str, dict[str, dict[str, Absolute]]] = Field(default_factory=dict)
    """Replaces them, after the factors, as in `{GlobalConstraint: {CO2Limit: {constant: 0}}}`."""


class Profile(Section):
    """The assets that follow one series of the history.

    Each takes the column that is named as itself, or else as its bus, or as that bus's `location`
    or `country`.
    """

    component: str
    """Such as `Generator` or `Load`."""
    carrier: str | list[str] = Field(default_factory=list)
    """Only assets with one of these carriers. One without a carrier has that of its bus."""
    attribute: str | None = None
    """By default `p_max_pu` of a generator, `p_set` of a load, `inflow` of a storage unit, and
    `efficiency` of a link."""
    scale: Literal["mean"] | None = None
    """`mean` scales the column so that its mean over the history is the asset's in the network."""

    @property
    def carriers(self) -> list[str]:
        return [self.carrier] if isinstance(self.carrier, str) else self.carrier

    @property
    def followed(self) -> str:
        return self.attribute or _USUAL_ATTRIBUTES.get(self.component, "")

    @property
    def kind(self) -> SeriesKind:
        return _KINDS.get(self.followed, "other")


class NetworkSettings(Section):
    """A PyPSA network, with its weather years and with arguments of `n.optimize`."""

    file: ExistingPath | None = None
    """The network's file, or its folder of CSV files."""
    years: dict[Annotated[int, Field(ge=1, le=9999)], ExistingPath] = Field(default_factory=dict)
    """In place of `file`: a file for each weather year, all with the same assets."""
    profiles: dict[str, Profile] = Field(default_factory=dict)
    """For each series of `history`, the assets of `file` that follow it."""
    adjustments: Adjustments = Adjustments()
    """Changes to prices, caps and other values, which a sweep can vary."""
    transmission_losses: Annotated[int, Field(ge=0, le=100)] | bool = 0
    """As in PyPSA: how many tangents stand for each line's losses, or `true` for secants."""
    linearized_unit_commitment: bool = False
    """As in PyPSA: committable plants may be partly on."""
    extra_functionality: ExistingPath | None = None
    """A Python file that defines `extra_functionality(n, snapshots)`. gridfold runs it, so name
    only a file that you trust."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (not self.years):
            raise ValueError("give either `file`, or `years` with a file for each weather year.")
        if self.years and self.profiles:
            raise ValueError(
                "`profiles` go with `file`. The files of `years` have their own series."
            )
        return self

    @property
    def files(self) -> list[str]:
        return [self.file] if self.file else [self.years[year] for year in sorted(self.years)]

    @property
    def first_file(self) -> str:
        return self.files[0]

    @property
    def has_years(self) -> bool:
        return bool(self.years or self.profiles)

    @property
    def changes_model(self) -> bool:
        options = self.transmission_losses, self.linearized_unit_commitment
        return any(options) or self.extra_functionality is not None
