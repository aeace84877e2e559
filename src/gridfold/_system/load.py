"""Open and store PyPSA networks."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.network import io

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath, atomic, require_format
from gridfold._base.shared import shared
from gridfold._system.old_defaults import Origin

_HDF5_SUFFIXES = (".h5", ".hdf5")


@shared
@contextmanager
def quiet_pypsa() -> Iterator[None]:
    """Hold back PyPSA's and linopy's commentary, and keep PyPSA off the internet.

    Left to itself, PyPSA asks for its latest version when it opens a file, with no timeout.
    """
    loggers = [logging.getLogger(name) for name in ("pypsa", "linopy")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with (
            warnings.catch_warnings(),
            pypsa.option_context("general.allow_network_requests", False),
        ):
            for category in (FutureWarning, DeprecationWarning):
                warnings.simplefilter("ignore", category)
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def restore_risk(network: pypsa.Network) -> None:
    """Set the risk preference from `meta`, where it is kept since PyPSA's files lose it."""
    risk = network.meta.get("risk_preference")
    if risk and network.has_scenarios and not network.has_risk_preference:
        network.set_risk_preference(risk["alpha"], risk["omega"])


def _drop_holes(network: pypsa.Network) -> None:
    """In PyPSA's files, a series that only some scenarios have is NaN in the others."""
    for source in network.components if network.has_scenarios else ():
        for attribute, frame in source.dynamic.items():
            if (holes := frame.isna().all().to_numpy()).any():
                source.dynamic[attribute] = frame.loc[:, ~holes]


def _fill_holes(dataset: xr.Dataset, network: pypsa.Network) -> None:
    """Write such series out in every scenario, so that PyPSA alone opens the file right."""
    for source in network.components if network.has_scenarios else ():
        for attribute, frame in source.dynamic.items():
            name = f"{source.list_name}_t_{attribute}"
            if name not in dataset:
                continue
            stored = dataset[name]
            labels = pd.MultiIndex.from_product([stored[axis].values for axis in stored.dims[1:]])
            given = source.static.get(attribute, pd.Series(0.0, source.static.index))
            constant = given.reindex(labels).to_numpy(float)
            values = np.where(labels.isin(frame.columns), frame.reindex(columns=labels), constant)
            stored.values = values.reshape(stored.shape)


def load_network(path: StrPath) -> pypsa.Network:
    """Open a netCDF file or a folder of CSV files, as PyPSA writes them."""
    source = Path(path)
    right = "Name a file from n.export_to_netcdf(), or a folder from n.export_to_csv_folder()."
    if not source.exists():
        raise GridfoldError(f"{source}: there is no such file or folder. {right}")
    if source.is_dir() and not (source / "buses.csv").is_file():
        raise GridfoldError(f"{source}: the folder has no buses.csv. {right}")
    with quiet_pypsa():
        network = pypsa.Network()
        try:
            if source.is_dir():
                network.import_from_csv_folder(source)
            elif source.suffix in _HDF5_SUFFIXES:
                network.import_from_hdf5(source)
            else:
                network.import_from_netcdf(source)
        # A foreign file can fail anywhere inside PyPSA, pandas or xarray.
        except Exception as error:
            reason = (str(error).splitlines() or [""])[0][:200]
            raise GridfoldError(
                f"{source}: PyPSA cannot read this as a network "
                f"({type(error).__name__}: {reason}). {right}"
            ) from None
    if network.components["Bus"].static.empty:
        raise GridfoldError(f"{source}: it holds no buses, so it is no PyPSA network. {right}")
    # A user's own network may have a `format_version` that is not ours.
    if "extras" in network.meta and "format_version" in network.meta:
        require_format(network.meta["format_version"], source)
    _drop_holes(network)
    restore_risk(network)
    return network


def read_origin(path: StrPath) -> Origin | None:
    """What PyPSA forgets of a file that `load_network` opens. None if it names no version."""
    source = Path(path)
    importer: io._ImporterCSV | io._ImporterHDF5 | io._ImporterNetCDF
    with quiet_pypsa():
        if source.is_dir():
            importer = io._ImporterCSV(source, encoding=None, quotechar='"')
        elif source.suffix in _HDF5_SUFFIXES:
            importer = io._ImporterHDF5(str(source))
        else:
            importer = io._ImporterNetCDF(source)
        with importer:
            version = (importer.get_attributes() or {}).get("pypsa_version")
            tables = [importer.get_static(name) for name in ("stores", "storage_units")]
    if version is None:
        return None
    columns = {column for table in tables if table is not None for column in table}
    return Origin(str(version), frozenset(columns))


def save_network(network: pypsa.Network, path: StrPath) -> None:
    """Write a netCDF file, whole or not at all."""
    if network.risk_preference:
        network.meta = {**network.meta, "risk_preference": dict(network.risk_preference)}
    with atomic(path) as partial, quiet_pypsa():
        dataset = network.export_to_netcdf()
        _fill_holes(dataset, network)
        dataset.to_netcdf(partial)
