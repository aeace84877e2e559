"""The `network` section: a PyPSA file, and the arguments with which PyPSA would solve it."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from gridfold._config.base import ConfigPath, Section


def _exists(path: str) -> str:
    if not Path(path).exists():
        raise ValueError(f"{path} does not exist. Paths start from the config's folder.")
    return path


ExistingPath = Annotated[ConfigPath, AfterValidator(_exists)]


class NetworkSettings(Section):
    """A PyPSA network with arguments of `n.optimize`."""

    file: ExistingPath
    """The network's file, or its folder of CSV files."""
    transmission_losses: Annotated[int, Field(ge=0, le=100)] | bool = 0
    """As in PyPSA: how many tangents stand for each line's losses, or `true` for secants."""
    linearized_unit_commitment: bool = False
    """As in PyPSA: committable plants may be partly on."""
    extra_functionality: ExistingPath | None = None
    """A Python file that defines `extra_functionality(n, snapshots)`. gridfold runs it, so name
    only a file that you trust."""

    @property
    def changes_model(self) -> bool:
        options = self.transmission_losses, self.linearized_unit_commitment
        return any(options) or self.extra_functionality is not None
