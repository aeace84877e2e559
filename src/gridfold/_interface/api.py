"""`gridfold.plan`: a study in this process."""

import logging
import warnings
from collections.abc import Mapping
from typing import Any

import pypsa

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._config.load import load_study
from gridfold._interface.arguments import network_settings, require_threads
from gridfold._plan.result import Plan
from gridfold._plan.solve import plan_networks
from gridfold._system.load import quiet_pypsa
from gridfold._system.old_defaults import changed_defaults
from gridfold._system.stages import training_networks
from gridfold._system.years.adjustments import cycle_in_each_period
from gridfold._system.years.networks import Networks, single

__all__ = ["Plan", "plan"]


def plan(
    study: StrPath | Mapping[str, Any] | pypsa.Network,
    changes: Mapping[str, Any] | None = None,
    *,
    threads: int = 1,
) -> Plan:
    """Plan a study in this process. No results are written, and `study` is left as it is.

    Parameters
    ----------
    study
        The path of a study's YAML file, the same as a dictionary, or a PyPSA network.
    changes
        Settings to change, such as ``{"solve": {"gap": 0.001}}``. A network has only `solve`.
    threads
        How many cores to use.

    Returns
    -------
    Plan
        With `summary`, `capacities`, `convergence` and the solved `network`.
        Look at ``summary["status"]``: a limit on rounds or time ends without a certificate.

    Raises
    ------
    GridfoldError
        If the settings or the data are at fault, or the study is infeasible.
    """
    networks, settings = networks_and_settings(study, changes, threads)
    with quiet_pypsa():
        return plan_networks(networks, settings.solve, threads)


def networks_and_settings(
    study: StrPath | Mapping[str, Any] | pypsa.Network,
    changes: Mapping[str, Any] | None,
    threads: int,
) -> tuple[Networks, Any]:
    """Return what a call is to plan, and its settings, which have `solve` and `alternatives`."""
    require_threads(threads)
    # As in PyPSA. It does nothing where the caller has set logging up.
    logging.basicConfig(level=logging.INFO)
    with quiet_pypsa():
        if isinstance(study, pypsa.Network):
            for change in changed_defaults(study):
                warnings.warn(change, stacklevel=3)
            network, own = copy_of(study), network_settings(changes or {})
            if own.solve.foresight == "myopic":
                cycle_in_each_period(network)
            return single(network), own
        settings = load_study(study, changes)
        if settings.reliability is not None:
            raise GridfoldError(
                "reliability: its loop runs only in the workflow. Use `gridfold run`, "
                "or plan without it: pass {'reliability': None} as the changes."
            )
        return training_networks(settings), settings


def copy_of(network: pypsa.Network) -> pypsa.Network:
    # PyPSA refuses to copy a network that still holds its solver's model.
    model, network._model = network._model, None
    try:
        return network.copy()
    finally:
        network._model = model
