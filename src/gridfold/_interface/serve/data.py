"""The study's data files: those to pick from, uploads, and a look at how they are read."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import IO, Any

from pydantic import ValidationError
from werkzeug.utils import secure_filename

from gridfold._base.errors import GridfoldError
from gridfold._base.files import atomic
from gridfold._config.document import Document
from gridfold._config.load import validated
from gridfold._config.system import SystemSettings
from gridfold._interface.serve.study_file import StudyFile

MOST_MEGABYTES = 200
SUFFIXES = ".csv", ".tsv", ".txt", ".gz", ".zip", ".xlsx", ".parquet", ".nc"
"""None of these can hold code that gridfold would run."""
MOST_FILES = 500
MOST_SECONDS = 600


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


def series_used(document: Document) -> list[str]:
    """The names that a history must have, as far as the system can be read."""
    system = {
        key: own for key, own in document.values.items() if key in SystemSettings.model_fields
    }
    try:
        return list(
            SystemSettings.model_validate(system, context={"folder": document.folder}).series_used()
        )
    except ValidationError:
        return []


def look_at(study: StudyFile, document: Document) -> dict[str, Any]:
    """A history that still lacks some series is read as far as it goes."""
    history, series = document.values.get("history"), series_used(document)
    missing = [
        name for name in series if isinstance(history, dict) and history and name not in history
    ]
    if missing and isinstance(history, dict):
        filled = history | dict.fromkeys(missing, next(iter(history.values())))
        document = replace(document, values=document.values | {"history": filled})
    if found := study.faults(document):
        return {"lines": [], "fault": "\n".join(line for _, line in found)}
    arguments = (
        validated(document.values, [document]),
        [name for name in series if name not in missing],
    )
    command = [sys.executable, "-P", "-m", "gridfold._interface.serve.preview"]
    try:
        done = subprocess.run(
            command,
            input=pickle.dumps(arguments),
            capture_output=True,
            cwd=study.folder,
            timeout=MOST_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError:
        raise GridfoldError("The data could not be read. `gridfold check` may say why.") from None
    seen = json.loads(done.stdout.splitlines()[-1])
    return seen | {
        "lines": [*seen["lines"], *(f"{name}: it still needs a file." for name in missing)]
    }
