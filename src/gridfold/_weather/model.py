"""A fitted weather model, and its file."""

import json
import math
import zipfile
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION, StrPath, atomic, require_format
from gridfold._config.scenarios import ModelName
from gridfold._weather.copula import Copula
from gridfold._weather.marginals import Marginal
from gridfold._weather.record import Arrays, Channel


@dataclass(frozen=True)
class WeatherModel:
    """All that sampling needs. Parameters are in single precision, as in the file."""

    name: ModelName
    nodes: list[str]
    channels: list[Channel]
    synthetic: bool
    """Whether the history that it was fitted to is itself synthetic."""
    marginals: list[Arrays]
    """One set of parameters for each channel."""
    copula: Arrays
    """Empty until the copula is fitted."""
    credit: str = ""
    followers: str = ""
    """For a user's network: which asset takes which series."""

    @cached_property
    def joint_marginals(self) -> list[Marginal]:
        """The marginals of a `joint` model, which keep their tables between draws."""
        return [Marginal(parameters) for parameters in self.marginals]

    @cached_property
    def joint_copula(self) -> Copula:
        """The copula of a `joint` model, which keeps its tables between draws."""
        return Copula(self.copula)


def save_model(model: WeatherModel, path: StrPath) -> None:
    """Write a NumPy archive with a JSON `header`, and the bytes of all parameters as `values`."""
    groups = [*model.marginals, model.copula]
    header = {
        "format_version": FORMAT_VERSION,
        "name": model.name,
        "credit": model.credit,
        "followers": model.followers,
        "synthetic": model.synthetic,
        "nodes": model.nodes,
        "channels": [asdict(channel) for channel in model.channels],
        "shapes": [{name: array.shape for name, array in group.items()} for group in groups],
    }
    values = np.concatenate([[], *(array.ravel() for group in groups for array in group.values())])
    # Numbers compress much better with their first bytes together, then their second, and so on.
    planes = values.astype("<f4").view(np.uint8).reshape(-1, 4).T.copy()
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, header=json.dumps(header).encode(), values=planes)


def load_model(path: StrPath) -> WeatherModel:
    """Read a file of `save_model`."""
    try:
        with open(path, "rb") as file, np.load(file) as archive:
            header = json.loads(archive["header"].item())
            require_format(header.get("format_version"), path)
            values = archive["values"].T.copy().view("<f4").ravel()
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise GridfoldError(
            f"{path}: this is no readable weather model. Remove it, and run the study again."
        ) from error
    groups: list[Arrays] = []
    for shapes in header["shapes"]:
        groups.append({})
        for name, shape in shapes.items():
            flat, values = np.split(values, [math.prod(shape)])
            groups[-1][name] = flat.reshape(shape)
    return WeatherModel(
        name=header["name"],
        nodes=header["nodes"],
        channels=[Channel(**channel) for channel in header["channels"]],
        synthetic=header["synthetic"],
        marginals=groups[:-1],
        copula=groups[-1],
        credit=header["credit"],
        followers=header.get("followers", ""),
    )
