"""What all sections of the config share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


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


def _from_config_folder(path: str, info: ValidationInfo) -> str:
    folder = (info.context or {}).get("folder", ".")
    return str((Path(folder) / Path(path).expanduser()).resolve())


ConfigPath = Annotated[str, Field(min_length=1), AfterValidator(_from_config_folder)]
"""A path that the user gives relative to the config file. Validation makes it absolute."""

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
