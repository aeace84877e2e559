"""The files of the system that a study solves in rounds."""

import pypsa

from gridfold._base.files import StrPath
from gridfold._base.pickles import save
from gridfold._lp.scaling import Prepared
from gridfold._system.load import quiet_pypsa, save_network
from gridfold._system.translate import to_problem


def save_system(network: pypsa.Network, network_path: StrPath, problem_path: StrPath) -> None:
    """Store the network, and its LP for the jobs that do without PyPSA."""
    with quiet_pypsa():
        prepared = Prepared(to_problem(network))
    save_network(network, network_path)
    save(prepared, problem_path)
