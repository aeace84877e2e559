"""The study's data files: those to pick from, uploads, and a look at how each is read."""

import os
import shutil
from contextlib import suppress
from functools import lru_cache
from itertools import count, islice
from pathlib import Path
from typing import IO, Any

from pydantic import TypeAdapter, ValidationError
from werkzeug.utils import secure_filename

from gridfold._base.errors import GridfoldError
from gridfold._base.files import atomic
from gridfold._config.document import Keys
from gridfold._config.history import STAND_IN, DataSettings, Sources
from gridfold._config.network import ExistingPath
from gridfold._config.system import SeriesUse
from gridfold._interface.serve import preview
from gridfold._interface.serve.study_file import StudyFile
from gridfold._interface.serve.uses import FileUse, files_used, nodes_of, series_used
from gridfold._interface.serve.values import value_at

MOST_MEGABYTES = 200
SUFFIXES = ".csv", ".tsv", ".txt", ".gz", ".zip", ".xlsx", ".parquet", ".nc"
"""None of these can hold code that gridfold would run."""
MOST_FILES = 500


def data_files(folder: Path) -> list[str]:
    found: list[str] = []
    for root, folders, names in islice(os.walk(folder), MOST_FILES):
        folders[:] = sorted(name for name in folders if name != "results" and name[0] != ".")
        files = (Path(root, name) for name in sorted(names) if name.lower().endswith(SUFFIXES))
        found += [str(f.relative_to(folder)) for f in files if f.resolve().is_relative_to(folder)]
    return found[:MOST_FILES]


def store_upload(folder: Path, name: str, content: IO[bytes]) -> str:
    """Into `data/`, under a name that is not taken. Returns the path from the study's folder."""
    stem, suffix = os.path.splitext(name.replace("\\", "/").rpartition("/")[2])
    if suffix.lower() not in SUFFIXES:
        raise GridfoldError(f"{name} is no data file. Upload one of: {', '.join(SUFFIXES)}.")
    if not (folder / "data").resolve().is_relative_to(folder):
        raise GridfoldError(
            "The folder `data` leads out of the study's folder, so nothing is written to it."
        )
    stem = secure_filename(stem)[-80:] or "upload"
    names = (f"data/{'' if n == 1 else f'{n}-'}{stem}{suffix.lower()}" for n in count(1))
    path = next(name for name in names if not os.path.lexists(folder / name))
    with atomic(folder / path) as partial, partial.open("wb") as file:
        shutil.copyfileobj(content, file)
        if not file.tell():
            raise GridfoldError(f"{name} is empty.")
    return path


def _valid(study: StudyFile, annotation: Any, value: Any) -> Any:
    """Validate one setting, whatever else the study lacks."""
    try:
        with study.guarded():
            context = {"folder": str(study.path.parent)}
            return TypeAdapter(annotation).validate_python(value, context=context)
    except ValidationError as error:
        raise GridfoldError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def _look_at_series(study: StudyFile, values: dict, use: FileUse) -> dict[str, Any]:
    _, name, *rest = use.keys
    source, data = _valid(study, Sources, value_at(values, use.keys)), DataSettings()
    with suppress(GridfoldError):
        data = _valid(study, DataSettings, values.get("data"))
    node = rest[0] if rest and isinstance(rest[0], str) else None
    nodes = (node,) if node else tuple(nodes_of(values)) or ("",)
    hours = value_at(values, ("scenarios", "hours"))
    is_short = value_at(values, ("scenarios", "source")) == "history" and type(hours) is int
    return study.worker.call(
        preview.look_at_series,
        *(name, {node: source} if node else source, data),
        SeriesUse(series_used(values).get(name, "other"), nodes),
        min(max(hours, 1), 8760) if is_short else 8760,
    )


def look_at(study: StudyFile, values: dict, keys: Keys) -> dict[str, Any]:
    """Read the one file that these keys name."""
    use = next((own for own in files_used(values) if own.keys == keys), None)
    if use is None or use.path == STAND_IN:
        return {"lines": ["This is the bundled stand-in, and no file."] * bool(use)}
    try:
        for _, fault in study.forbidden(values):
            raise GridfoldError(fault)
        if keys[0] == "history":
            return _look_at_series(study, values, use)
        return study.worker.call(preview.look_at_network, _valid(study, ExistingPath, use.path))
    except GridfoldError as error:
        return {"lines": [], "fault": str(error)}


@lru_cache(16)
def _facts(study: StudyFile, path: str, _date: int) -> list:
    try:
        return study.worker.call(preview.network_facts, path)
    except GridfoldError:
        return []


def adjustable(study: StudyFile, values: dict) -> list:
    """Return the costs and caps of the study's network, if it has one that can be read."""
    for use in files_used({"network": values.get("network")}):
        with suppress(GridfoldError):
            path = _valid(study, ExistingPath, use.path)
            return _facts(study, path, os.stat(path).st_mtime_ns)
    return []
