"""Build a network's linopy model as a study asks for it, and read what it has become."""

import runpy
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from gridfold._base.errors import GridfoldError
from gridfold._config.network import NetworkSettings
from gridfold._system.extra_rows import ExtraRows
from gridfold._system.load import restore_risk
from gridfold._system.model.matrix import refuse
from gridfold._system.model.mended import create_model
from gridfold._system.model.timeline import Timeline
from gridfold._system.pypsa_eur import add_carbon_caps, carbon_faults, left_out, missing_carbon_caps

FUNCTION = "extra_functionality"


def model_snapshots(network: pypsa.Network) -> tuple[pd.Index, pd.Index]:
    """Those that the model was built for: as the network has them, and as the model does."""
    # Before PyPSA 1.4 there is no window, and the two are the same.
    if (window := getattr(network.optimize, "_window", None)) is None:
        return (network.model.parameters.snapshots.to_index(),) * 2
    return window.network_index, window.model_index


class _Built(Exception):
    """Ends PyPSA's own call at the point where it would solve."""


def build_as_pypsa(
    network: pypsa.Network, extra_functionality: Callable | None = None, **arguments: Any
) -> None:
    """Do all that `network.optimize(...)` does before it solves, whichever PyPSA that is."""

    def add_and_stop(n: pypsa.Network, snapshots: pd.Index) -> None:
        if extra_functionality:
            extra_functionality(n, snapshots)
        raise _Built

    with suppress(_Built):
        network.optimize(extra_functionality=add_and_stop, solver_name="highs", **arguments)


def enforce_carbon_caps(network: pypsa.Network) -> None:
    """Add the caps of PyPSA-Eur's own types that the model does not have yet."""
    if faults := list(carbon_faults(network)):
        raise refuse(faults, "Mend or remove these constraints.")
    add_carbon_caps(network, missing_carbon_caps(network, model_snapshots(network)[0]))


def _run_file(file: str, network: pypsa.Network) -> None:
    sys.path.append(folder := str(Path(file).parent))
    try:
        function = runpy.run_path(file).get(FUNCTION)
        if callable(function):
            return function(network, model_snapshots(network)[1])
    # The user's code can raise anything.
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise GridfoldError(f"{where}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
    raise GridfoldError(f"{file} has no function `{FUNCTION}`. Define {FUNCTION}(n, snapshots).")


def build_model(network: pypsa.Network, settings: NetworkSettings) -> None:
    """Give the network the model of a study whose `network` has options."""
    restore_risk(network)
    losses = settings.transmission_losses
    try:
        create_model(
            network,
            transmission_losses=losses,
            linearized_unit_commitment=settings.linearized_unit_commitment,
        )
    except (ValueError, NotImplementedError) as error:
        raise GridfoldError(
            f"{settings.first_file}: PyPSA cannot build its model: {error}"
        ) from None
    ExtraRows(network).add()
    if settings.extra_functionality:
        _run_file(settings.extra_functionality, network)
    enforce_carbon_caps(network)


def timeline_of(network: pypsa.Network) -> Timeline:
    """Of the network's model. Without one, of a model that was built for all its snapshots."""
    own, labels = (network.snapshots,) * 2 if network._model is None else model_snapshots(network)
    hours = network.snapshot_weightings["stores"].loc[own].to_numpy(float)
    weights = network.investment_period_weightings["objective"].astype(float).to_dict()
    return Timeline(own, labels, np.where(hours > 0, hours, 1.0), network.scenarios, weights)


def notes_on(network: pypsa.Network, settings: NetworkSettings | None) -> list[str]:
    """What a study with these options leaves out of the workflow that wrote its network."""
    if settings is None:
        return left_out(network)
    return left_out(network, bool(settings.transmission_losses), bool(settings.extra_functionality))
