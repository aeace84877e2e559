"""The years of a stored plan, opened again with their LPs and their solutions."""

from typing import TYPE_CHECKING, NamedTuple

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Solution
from gridfold._plan.verify.model import SolvedModel, read_model
from gridfold._plan.verify.stored import StoredPlan
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.years.year import Year, solved_year

if TYPE_CHECKING:
    import pypsa


class SolvedYear(NamedTuple):
    network: "pypsa.Network"
    year: Year
    solution: Solution
    model: SolvedModel | None = None


def open_year(stored: StoredPlan, name: str) -> SolvedYear:
    """The plan must have a dispatch."""
    if stored.has_models and not (path := stored.model_file(name)).is_file():
        raise GridfoldError(f"{path} is missing. Delete summary.json beside it, and plan again.")
    model = read_model(stored.model_file(name))[0] if stored.has_models else None
    network = load_network(stored.network_file(name))
    with quiet_pypsa():
        found = solved_year(network, model.model, model.values) if model else solved_year(network)
    return SolvedYear(network, *found, model)
