"""What all sections of the config share."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)


class Section(BaseModel):
    """Frozen settings that refuse unknown keys and wrong types.

    The docstring below a field is its text in the schema and in the config reference.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


class LocatedText(str):
    """Text from a config file that lies in another folder than the first."""

    folder: str


PATH_GUARD: ContextVar[Callable[[Path], None]] = ContextVar("PATH_GUARD", default=lambda path: None)
"""It sees each path of a study before anything opens it, and may raise a `ValueError`."""


def _from_config_folder(
    path: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> str:
    folder = getattr(path, "folder", None) or (info.context or {}).get("folder", ".")
    resolved = (Path(folder) / os.path.expanduser(validate(path))).resolve()
    PATH_GUARD.get()(resolved)
    return str(resolved)


ConfigPath = Annotated[str, Field(min_length=1), WrapValidator(_from_config_folder)]
"""A path that the user gives relative to the config file. Validation makes it absolute."""

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
