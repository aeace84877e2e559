"""The system that a study solves, from its settings or from a user's network."""

import warnings

import pypsa

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION, StrPath
from gridfold._base.pickles import save
from gridfold._config.system import SystemSettings
from gridfold._lp.scaling import Prepared
from gridfold._system.build import build_network
from gridfold._system.load import load_network, quiet_pypsa, read_origin, save_network
from gridfold._system.old_defaults import changed_defaults
from gridfold._system.translate import screen, to_problem
from gridfold._weather.layout import load_scenarios


def network_from_settings(system: SystemSettings, scenarios: StrPath) -> pypsa.Network:
    return build_network(system, load_scenarios(scenarios))


def network_from_file(path: StrPath, screened: bool = True) -> pypsa.Network:
    """A user's network. If `screened`, all of its features are known to be translated."""
    network = load_network(path)
    try:
        with quiet_pypsa():
            # Said first, since an old default may be why the network is refused.
            for change in changed_defaults(network, read_origin(path)):
                warnings.warn(f"{path}: {change}", stacklevel=2)
            if screened:
                screen(network)
    except GridfoldError as error:
        raise GridfoldError(f"{path}: {error}") from None
    network.meta = {"synthetic": 0, **network.meta, "format_version": FORMAT_VERSION}
    return network


def save_system(network: pypsa.Network, network_path: StrPath, problem_path: StrPath) -> None:
    """Store the network, and its LP for the jobs that do without PyPSA."""
    with quiet_pypsa():
        prepared = Prepared(to_problem(network))
    save_network(network, network_path)
    save(prepared, problem_path)
