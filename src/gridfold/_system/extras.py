"""What PyPSA cannot say about a system, kept as plain data in `network.meta["extras"]`.

`meta` survives netCDF and CSV folders. Every method adds the same equations, given below.

- A *subproblem* is one scenario in one investment period. Each equation holds in every scenario.
  `period` is None in a network without investment periods.
- `t - k` wraps around within the subproblem.
- The *capacity* of an asset is its `p_nom` or `e_nom`: the variable if it is extendable, and else
  the given number.
- Units are MW, MWh, EUR and tonnes. A network with extras has snapshots of one hour, with all
  snapshot weightings 1.
"""

from typing import TYPE_CHECKING, NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from gridfold._base.errors import GridfoldError

if TYPE_CHECKING:
    import pypsa

HOT = "hot"
STARTED = "started"


class _Extra(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Tie(_Extra):
    """Two extendable links that are one asset: `capacity[follower] = capacity[leader]`.

    Both stand in the same periods. The leader has the capital cost, and the follower none.
    """

    leader: str
    follower: str


class AssetName(NamedTuple):
    component: str
    name: str


class CapacityLimit(_Extra):
    """`sum of the assets' capacities <= upper`. The assets may be fixed or extendable."""

    name: str
    assets: tuple[AssetName, ...]
    upper: float


class Fleet(_Extra):
    """Generators that cycle as one in one period. All of them stand in it, and in no other fleet.

    With `output` and `capacity` the sums over the generators, and `hot, started >= 0`:

        min_load * hot[t] <= output[t] <= hot[t] <= capacity
        started[t] >= hot[t] - hot[t - 1]
        started[t] + hot[t - k] <= capacity        for k = 1 ... start_hours

    The subproblem's running cost grows, on top of the generators' own marginal cost, by

        sum over t of  part_load_cost * (hot[t] - output[t]) + start_cost * started[t]

    A solved network has `generators_t["hot"]` and `generators_t["started"]`, in MW. The fleet's
    values are in the column of its *first* generator, in the snapshots of its period. Every other
    entry is 0 or absent.
    """

    name: str
    period: int | None = None
    generators: tuple[str, ...]
    min_load: float = 0.0
    start_hours: int = 0
    start_cost: float = 0.0
    """EUR per MW started, with the price of its emissions."""
    part_load_cost: float = 0.0
    """EUR per MWh that is hot and unused, with the price of its emissions."""
    start_emissions: float = 0.0
    """Tonnes per MW started. For reports only: a cap has its own terms."""
    part_load_emissions: float = 0.0
    """Tonnes per MWh that is hot and unused. For reports only."""

    def lags(self, hours: int) -> range:
        """The values of k that give different rows in a subproblem of this length."""
        return range(1, min(self.start_hours, hours) + 1)


class Ramp(_Extra):
    """`(1 - down) * x[t - 1] <= x[t] <= (1 + up) * x[t - 1]`, in each period in which x stands.

    x is a Generator's `p` or a StorageUnit's `p_dispatch`. A side that is None has no limit.
    """

    component: str
    attribute: str
    name: str
    up: float | None = None
    down: float | None = None


class BudgetTerm(NamedTuple):
    """`coefficient * (sum over the subproblem's hours of a series)`, of an asset that stands in it.

    The series is a Generator's `p`, a StorageUnit's `p_dispatch`, a Load's `p_set` (a constant,
    which differs by scenario), or the `hot` or `started` of the fleet that this Generator leads.
    """

    component: str
    attribute: str
    name: str
    coefficient: float


class EnergyBudget(_Extra):
    """`sum of terms <= upper` in each subproblem of one period. No series is in two of its terms.

    A CO2 cap has tonnes per MWh as its coefficients. A renewable target has the target share on
    loads, -1 on renewable output, and an upper bound of 0.
    """

    name: str
    period: int | None = None
    terms: tuple[BudgetTerm, ...]
    upper: float
    unit: str = "MWh"
    """Of `upper`, for messages."""


class Extras(_Extra):
    ties: tuple[Tie, ...] = ()
    capacity_limits: tuple[CapacityLimit, ...] = ()
    fleets: tuple[Fleet, ...] = ()
    ramps: tuple[Ramp, ...] = ()
    budgets: tuple[EnergyBudget, ...] = ()


def read_extras(network: "pypsa.Network") -> Extras:
    """The network's extras. A network from elsewhere has none."""
    try:
        return Extras.model_validate(network.meta.get("extras", {}))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, ("meta", "extras", *fault["loc"])))
        raise GridfoldError(
            f"The network's {where} is not as gridfold writes it: {fault['msg']}. "
            "Remove or rename meta['extras'] if it is your own."
        ) from None


def write_extras(network: "pypsa.Network", extras: Extras) -> None:
    network.meta = {**network.meta, "extras": extras.model_dump(mode="json")}
