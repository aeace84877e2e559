"""The `technologies` section, and the entries of `lines` and `pipelines`."""

from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import ConfigDict, Field, ValidationInfo, WrapValidator

from gridfold._config.base import NonNegative, Positive, Section, Share
from gridfold._config.values import ByNode, ByYear, Hourly, Name

Efficiency = Annotated[float, Field(gt=0, le=1)]
Loss = Annotated[float, Field(ge=0, lt=1)]
Rate = Annotated[float, Field(ge=0, lt=1)]


class Investment(Section):
    """What a capacity costs, and how much of it there is. Its unit depends on the kind."""

    unit: ClassVar[str] = "MW"

    capital_cost: ByNode[NonNegative] | None = None
    """EUR a year for each unit of new capacity, by year of building. With no such cost, no
    `overnight_cost` and no `from_table`, nothing new is built."""
    overnight_cost: ByNode[NonNegative] | None = None
    """EUR per unit of capacity, paid off as an annuity over `lifetime`. By year of building."""
    interest_rate: ByNode[Rate] | None = None
    """Of that annuity, such as 0.07. Left out, it is `costs.interest_rate`."""
    fixed_cost: ByNode[NonNegative] | None = None
    """Upkeep in EUR per unit of new capacity and year, on top of the capital cost or annuity."""
    lifetime: ByNode[Positive] | None = None
    """Years that a plant stands, by year of building. Left out, it never retires."""
    from_table: Name | None = None
    """The technology in `costs.table` that supplies the costs, lifetime and efficiency left out."""
    existing: ByNode[NonNegative] | None = None
    """Capacity that is there and costs nothing. In a mapping by year, each entry is what was built
    in that year. A plain number never retires. A node left out has none."""
    max_capacity: ByNode[NonNegative] | None = None
    """The most that may stand at a node, old and new. A node left out has no limit."""

    @property
    def expandable(self) -> bool:
        return (self.capital_cost, self.overnight_cost, self.from_table) != (None, None, None)


class Plant(Investment):
    """What all kinds that can be built share."""

    nodes: list[Name] | None = None
    """The nodes that have this technology. Left out, all of them."""
    unit_size: Positive | None = None
    """The capacity of one panel, turbine or block. The results then count them, rounded up.
    With `whole_units`, what is added is a whole number of them."""


class Variable(Plant):
    """Wind, solar, or any plant that follows a profile and curtails for free. Sized in MW."""

    kind: Literal["variable"]
    profile: ByNode[Hourly]
    """Available output per MW, between 0 and 1: a history series, or a number."""
    profile_factor: ByNode[NonNegative] = 1.0
    """Multiplies the profile, up to an output of 1, for better or poorer sites. By year of
    building."""
    marginal_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh of output."""


class Electrolyser(Plant):
    """Makes 30 kg of hydrogen per MWh, times its efficiency. Sized in MW of input."""

    kind: Literal["electrolyser"]
    efficiency: ByNode[Efficiency] = 1.0
    """A share of that yield, between 0 and 1. By year of building."""
    marginal_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh of input."""


class FuelCell(Plant):
    """Makes 0.033 MWh per kg of hydrogen, times its efficiency. Sized in kg/h of input."""

    unit = "kg/h"

    kind: Literal["fuel_cell"]
    efficiency: ByNode[Efficiency] = 1.0
    """A share of that yield, between 0 and 1. By year of building."""
    marginal_cost: ByNode[NonNegative] = 0.0
    """EUR per kg of input."""


class HydrogenStore(Plant):
    """Ends each year at the level at which it began. Sized in kg."""

    unit = "kg"

    kind: Literal["hydrogen_store"]
    holding_cost: ByNode[NonNegative] = 0.0
    """EUR per kg stored and hour."""
    standing_loss: ByNode[Loss] = 0.0
    """The share of the level that is lost each hour. By year of building."""


class BatteryEnergy(Investment):
    """The energy side of a battery. Sized in MWh."""

    unit = "MWh"


class Battery(Plant):
    """Any store of electricity, pumped hydro too. Sized in MW, charging and discharging."""

    kind: Literal["battery"]
    hours: ByNode[Positive] | None = None
    """MWh stored per MW, by year of building. Left out, `energy` is sized apart."""
    energy: BatteryEnergy | None = None
    """The costs and limits of the MWh. Beside `hours`, it only adds its cost to that of the MW."""
    efficiency: ByNode[Efficiency] = 1.0
    """Of the round trip, paid on charging. By year of building."""
    marginal_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh discharged."""
    standing_loss: ByNode[Loss] = 0.0
    """The share of the level that is lost each hour. By year of building."""


class Thermal(Plant):
    """A plant that runs on demand, and may be slow or dear to start. Sized in MW of output."""

    kind: Literal["thermal"]
    marginal_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh of output, apart from `fuel_cost` and the price of CO2."""
    emissions: ByNode[NonNegative] = 0.0
    """Tonnes of CO2 per MWh of output, apart from `fuel_emissions`. By year of building."""
    efficiency: ByNode[Efficiency] = 1.0
    """MWh of output per MWh of fuel, by year of building. It acts on the two fuel settings."""
    fuel_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh of fuel."""
    fuel_emissions: ByNode[NonNegative] = 0.0
    """Tonnes of CO2 per MWh of fuel. By year of building."""
    fuel: Name | None = None
    """The entry of `costs.table` that supplies those two, such as `gas`. Left out, `from_table`."""
    min_load: ByNode[Share] = 0.0
    """The least output, as a share of the hot capacity. By year of building."""
    start_hours: ByNode[Annotated[int, Field(ge=0)]] = 0
    """Hours for which capacity must be cold before it starts again. By year of building."""
    start_cost: ByNode[NonNegative] = 0.0
    """EUR per MW started."""
    start_emissions: ByNode[NonNegative] = 0.0
    """Tonnes of CO2 per MW started. By year of building."""
    part_load_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh that is hot and unused."""
    part_load_emissions: ByNode[NonNegative] = 0.0
    """Tonnes of CO2 per MWh that is hot and unused. By year of building."""
    renewable: bool = False
    """Whether its output counts towards `renewable_target`, as that of biomass may."""


class Hydro(Section):
    """A reservoir or a run-of-river plant. It cannot be expanded, and never retires."""

    kind: Literal["hydro"]
    capacity: ByNode[NonNegative]
    """MW of output. A node left out has no such plant."""
    reservoir: ByNode[NonNegative] = 0.0
    """MWh. With 0, and at a node left out, the plant is run of river."""
    inflow: ByNode[Hourly]
    """MW: a number, or a history series. What is not used or stored spills for free."""
    marginal_cost: ByNode[NonNegative] = 0.0
    """EUR per MWh of output."""
    ramp_up: ByNode[NonNegative] | None = None
    """The largest rise, as a share of the last hour's output. A node left out has no limit."""
    ramp_down: ByNode[Share] | None = None
    """The largest fall, as a share of the last hour's output. A node left out has no limit."""


_AnyKind = Variable | Electrolyser | FuelCell | HydrogenStore | Battery | Thermal | Hydro
KINDS = {get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(_AnyKind)}


def _of_its_kind(value: Any, handler: Any, info: ValidationInfo) -> Any:
    """Validate with the kind's own model, so that an error's place is the user's own keys."""
    if not isinstance(value, dict):
        return handler(value)
    kind = value.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        found = "is missing" if kind is None else f"is {kind!r}"
        raise ValueError(f"kind {found}. It must be one of {', '.join(KINDS)}")
    return KINDS[kind].model_validate(value, context=info.context)


Technology = Annotated[_AnyKind, Field(discriminator="kind"), WrapValidator(_of_its_kind)]


class Connection(Section):
    """A line, in MW and MWh, or a pipeline, in kg/h and kg. It never retires."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Name = Field(alias="from")
    """A node."""
    to: Name
    """Another node."""
    type: Name | None = None
    """A label, such as `HVDC`, that tells several connections of the same nodes apart."""
    capacity: ByYear[NonNegative] = 0.0
    """What is there, each way, and costs nothing. In a mapping by year, all that is there then."""
    capital_cost: ByYear[NonNegative] | None = None
    """EUR per added unit and year, by year of building. One addition serves both directions.
    With no such cost, no `overnight_cost` and no `from_table`, nothing is added."""
    overnight_cost: ByYear[NonNegative] | None = None
    """EUR per added unit, paid off as an annuity over `lifetime`."""
    interest_rate: ByYear[Rate] | None = None
    """Of that annuity. Left out, it is `costs.interest_rate`."""
    fixed_cost: ByYear[NonNegative] | None = None
    """Upkeep in EUR per added unit and year."""
    lifetime: ByYear[Positive] | None = None
    """Years of the annuity."""
    from_table: Name | None = None
    """The technology in `costs.table` that supplies the costs and lifetime left out."""
    length: Positive | None = None
    """Kilometres, for a cost that the table gives per km."""
    max_capacity: ByYear[NonNegative] | None = None
    """The most that may stand, old and new."""
    marginal_cost: ByYear[NonNegative] = 0.0
    """EUR per MWh or kg sent, in either direction."""
    loss: Loss = 0.0
    """The share of what is sent that does not arrive."""
    unit_size: Positive | None = None
    """The capacity of one circuit or pipe. With `whole_units`, a whole number of them is added."""

    @property
    def expandable(self) -> bool:
        return (self.capital_cost, self.overnight_cost, self.from_table) != (None, None, None)
