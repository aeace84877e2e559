"""Where the years of a stored plan lie, and what its summary says of them."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath, require_format
from gridfold._lp.join import Preference
from gridfold._plan.verify import MODEL_FILE, YEARS_FOLDER


def network_path(folder: Path, year: str) -> Path:
    return folder / YEARS_FOLDER / f"{year}.nc" if year else folder / "network.nc"


def model_path(folder: Path, year: str) -> Path:
    return folder / YEARS_FOLDER / "models" / f"{year}.nc" if year else folder / MODEL_FILE


@dataclass(frozen=True)
class StoredPlan:
    """A plan of one network has one year, with no name."""

    folder: Path
    summary: Mapping[str, Any]

    def __post_init__(self) -> None:
        weights = self.probability
        is_sound = all(
            re.fullmatch(r"[\w-]*", name) and weight > 0 for name, weight in weights.items()
        )
        if not (is_sound and abs(sum(weights.values()) - 1) < 1e-9):
            raise GridfoldError(
                f"{self.folder / 'summary.json'}: `years` must have plain names, and weights that "
                "add up to 1."
            )

    @classmethod
    def beside(cls, summary_file: StrPath) -> "StoredPlan":
        summary = json.loads(Path(summary_file).read_text(encoding="utf-8"))
        require_format(summary.get("format_version"), summary_file)
        return cls(Path(summary_file).parent, summary)

    @property
    def probability(self) -> dict[str, float]:
        return {one["name"]: one["weight"] for one in self.summary.get("years", ())} or {"": 1.0}

    @property
    def preference(self) -> Preference | None:
        return Preference(**risk) if (risk := self.summary.get("risk")) else None

    @property
    def has_models(self) -> bool:
        return "model" in self.summary

    def network_file(self, year: str) -> Path:
        return network_path(self.folder, year)

    def model_file(self, year: str) -> Path:
        return model_path(self.folder, year)
