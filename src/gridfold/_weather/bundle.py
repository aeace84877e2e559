"""Refit the bundled model: `python -m gridfold._weather.bundle FOLDER`."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from gridfold._base.job import job
from gridfold._config.load import load_study
from gridfold._history.read import read_history
from gridfold._weather.fitting import fit_model
from gridfold._weather.model import WeatherModel, save_model
from gridfold._weather.synthetic import BUNDLED_MODEL

ZONES = ("FR", "DE", "IT", "IB", "BNL", "PL", "SCA")
PROFILES = ("solar", "wind", "offshore")
CREDIT = (
    "Fitted to hourly series of ENTSO-E's European Resource Adequacy Assessment 2023: "
    "the fleet and load of 2033 under the weather of eight past years."
)

_BITS = {"mean": 11, "correction": 11, "top": 9, "mixing": 11, "coefficients": 15, "spans": 15}
"""Significant bits. Means are large beside their changes, and coefficients nearly cancel."""
_OTHER_BITS = 7


def read_folder(folder: Path, nodes: Sequence[str], profiles: Sequence[str]) -> xr.Dataset:
    """The history in `load.csv.gz` and a like file for each profile, with no outlier replaced."""
    files = {name: str(folder.resolve() / f"{name}.csv.gz") for name in (*profiles, "load")}
    plants = {name: {"kind": "variable", "profile": name, "capital_cost": 1} for name in profiles}
    study = load_study(
        {
            "nodes": list(nodes),
            "history": files,
            "data": {"outliers": "keep"},
            "demand": {"electricity": "load"},
            "technologies": plants,
        }
    )
    assert isinstance(study.history, dict)
    return read_history(study.history, study.data, study.series_used(), study.nodes)[0]


def compact(model: WeatherModel) -> WeatherModel:
    """A `joint` model with few significant bits in each parameter, which compresses well."""
    *marginals, copula = (
        {name: _round(array, _BITS.get(name, _OTHER_BITS)) for name, array in group.items()}
        for group in (*model.marginals, model.copula)
    )
    return replace(model, marginals=marginals, copula=copula)


def _round(array: np.ndarray, bits: int) -> np.ndarray:
    fraction, exponent = np.frexp(array)
    return np.ldexp(np.round(fraction * 2 ** (bits + 1)), exponent - bits - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description="Refit the bundled weather model.")
    parser.add_argument("folder", type=Path, help="holds solar, wind, offshore and load .csv.gz")
    parser.add_argument("--output", type=Path, default=BUNDLED_MODEL)
    arguments = parser.parse_args()
    with job():
        model = fit_model(read_folder(arguments.folder, ZONES, PROFILES))
        save_model(replace(compact(model), credit=CREDIT), arguments.output)
    print(f"{arguments.output}: {arguments.output.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
