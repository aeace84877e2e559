"""The top-level keys that describe the system."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from gridfold._config.base import ConfigPath, NonNegative, Positive, Section, Share
from gridfold._config.system_checks import check_system
from gridfold._config.technologies import Connection, Hydro, Rate, Technology, Variable
from gridfold._config.values import ByNode, ByYear, Hourly, Name, lookup
from gridfold._config.vintages import Year, vintages_of

SeriesKind = Literal["profile", "demand", "inflow", "other"]


class SeriesUse(NamedTuple):
    """What a history series stands for, and the nodes at which it is needed."""

    kind: SeriesKind
    nodes: tuple[str, ...]


class Position(Section):
    """A place on the map."""

    lat: float = Field(ge=-90, le=90)
    """Degrees north."""
    lon: float = Field(ge=-180, le=180)
    """Degrees east."""


class Demand(Section):
    """What must be supplied in every hour."""

    electricity: ByNode[Hourly] | None = None
    """MW: a number, or a history series. A node left out has none."""
    hydrogen: ByNode[Hourly] | None = None
    """kg/h: a number, or a history series. A node left out has none."""
    electricity_factor: ByNode[NonNegative] | None = None
    """Multiplies the electricity demand, such as for growth by year. At a node left out, 1."""
    hydrogen_factor: ByNode[NonNegative] | None = None
    """Multiplies the hydrogen demand. At a node left out, 1."""
    margin: Share = 0.0
    """A planning reserve margin, such as 0.1. All demand is higher by this share in the training
    years, and as it is in the test years."""


class Co2(Section):
    """A price on emissions, a cap, or both."""

    price: ByNode[NonNegative] | None = None
    """EUR per tonne. A node left out pays none."""
    cap: ByYear[NonNegative] | None = None
    """Tonnes a year over all nodes, in each scenario. A shorter horizon gets its share."""


class Pathway(Section):
    """Several years of building and running."""

    years: list[Annotated[int, Field(ge=1000, le=2999)]] = Field(min_length=1)
    """The modelled years, in rising order. Each has the weather of every scenario."""
    discount_rate: Rate = 0.0
    """The cost of year y counts `1 / (1 + rate) ** (y - first year)` times."""


class Costs(Section):
    """What the technologies' costs share."""

    table: ByYear[ConfigPath] | None = None
    """A CSV file in the format of PyPSA's technology-data, or one for each modelled year."""
    interest_rate: Rate | None = None
    """For every annuity that names no rate of its own, such as 0.07."""


class SharedLimit(Section):
    """One limit on several technologies together, such as wind classes on the same land."""

    technologies: list[Name] = Field(min_length=1)
    """Technologies that are sized in the same unit."""
    max_capacity: ByNode[NonNegative]
    """The most that may stand, old and new, by node or country. One left out has no limit."""


class RiskSettings(Section):
    """Weigh the dearest scenarios more, by the conditional value at risk of the running cost."""

    alpha: float = Field(gt=0, lt=1)
    """The tail is the dearest `1 - alpha` of the scenarios' weight."""
    omega: Share
    """The running cost counts as `(1 - omega) * its mean + omega * the tail's mean`."""


class SystemSettings(Section):
    """The nodes, their demand, and what there is or may be built to meet it."""

    nodes: list[Name] = Field(default_factory=list)
    """The places at which supply meets demand."""
    coordinates: dict[str, Position] = Field(default_factory=dict)
    """Where nodes lie, for maps."""
    countries: dict[Name, list[Name]] = Field(default_factory=dict)
    """Named groups of nodes, for `renewable_target` and `shared_limits`."""
    demand: Demand = Demand()
    """What must be supplied in every hour."""
    technologies: dict[Name, Technology] = Field(default_factory=dict)
    """Plants and stores, under names of your choice."""
    shared_limits: dict[Name, SharedLimit] = Field(default_factory=dict)
    """Limits that several technologies share, under names of your choice."""
    lines: list[Connection] = Field(default_factory=list)
    """Electricity connections, in MW."""
    pipelines: list[Connection] = Field(default_factory=list)
    """Hydrogen connections, in kg/h."""
    costs: Costs = Costs()
    """A table of costs, and the rate of interest."""
    co2: Co2 = Co2()
    """A price on emissions, a cap, or both."""
    value_of_lost_load: ByNode[Positive] | None = None
    """EUR per MWh of electricity demand left unmet. A node left out must meet all of its demand."""
    renewable_target: ByNode[NonNegative] | None = None
    """The least output of variable and hydro plants, as a share of the electricity demand, in each
    scenario. By node or country. One number is a target for each node."""
    pathway: Pathway | None = None
    """Plan several years. Left out, the study is of one."""
    risk: RiskSettings | None = None
    """Weigh the dearest scenarios more. Left out, the running cost is their weighted mean."""
    whole_units: bool = False
    """Build whole numbers of each technology, line and pipeline that has a `unit_size`."""

    @model_validator(mode="after")
    def _system_fits_together(self) -> Self:
        check_system(self)
        assets = (*self.technologies.values(), *self.lines, *self.pipelines)
        if self.whole_units and not any(getattr(asset, "unit_size", None) for asset in assets):
            raise ValueError("whole_units: nothing has a `unit_size`. Give one to a technology.")
        return self

    def without_margin(self) -> Self:
        """The system as it is tested."""
        return self.model_copy(update={"demand": self.demand.model_copy(update={"margin": 0.0})})

    @property
    def years(self) -> tuple[Year, ...]:
        return tuple(self.pathway.years) if self.pathway else (None,)

    @property
    def regions(self) -> dict[str, list[str]]:
        """The nodes of each node and each country."""
        return {node: [node] for node in self.nodes} | self.countries

    def regions_of(self, setting: Any) -> dict[str, list[str]]:
        """The nodes or countries that a setting names. One that names none holds at each node."""
        if isinstance(setting, dict) and not any(type(key) is int for key in setting):
            return {name: self.regions[name] for name in setting}
        return {} if setting is None else {node: [node] for node in self.nodes}

    def sites(self, technology: Technology) -> list[str]:
        """The nodes at which a technology stands or may be built."""
        if isinstance(technology, Hydro):
            return [
                node
                for node in self.nodes
                if any(lookup(technology.capacity, node, year) for year in self.years)
            ]
        allowed = self.nodes if technology.nodes is None else technology.nodes
        return [n for n in self.nodes if n in allowed and vintages_of(technology, n, self.years)]

    def series_used(self) -> dict[str, SeriesUse]:
        """The history series that the system reads. One with several uses is first a profile."""
        uses: list[tuple[SeriesKind, Any, list[str]]] = [
            ("profile", plant.profile, self.sites(plant))
            for plant in self.technologies.values()
            if isinstance(plant, Variable)
        ]
        uses.append(("demand", self.demand.electricity, self.nodes))
        uses += [
            ("inflow", plant.inflow, self.sites(plant))
            for plant in self.technologies.values()
            if isinstance(plant, Hydro)
        ]
        uses.append(("other", self.demand.hydrogen, self.nodes))
        kinds: dict[str, SeriesKind] = {}
        needed = set()
        for kind, setting, nodes in uses:
            for node in nodes:
                for year in self.years:
                    if isinstance(series := lookup(setting, node, year), str):
                        kinds.setdefault(series, kind)
                        needed.add((series, node))
        return {
            series: SeriesUse(kind, tuple(node for node in self.nodes if (series, node) in needed))
            for series, kind in kinds.items()
        }

    def cost_tables(self) -> list[str]:
        """The files of `costs.table` that the modelled years use."""
        return sorted({lookup(self.costs.table, None, year) for year in self.years} - {None})
