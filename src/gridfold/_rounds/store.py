"""The files through which the jobs of the loop talk.

They are working files: every job that reads one reruns when the code that wrote it changes.
"""

import json
import pickle
from pathlib import Path
from typing import Any

from gridfold._files import StrPath, atomic


def save(value: object, path: StrPath) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        pickle.dump(value, file, protocol=pickle.HIGHEST_PROTOCOL)


def load(path: StrPath) -> Any:
    with open(path, "rb") as file:
        return pickle.load(file)


def save_agenda(ended: bool, check_jobs: int, path: StrPath) -> None:
    """Tell the workflow what follows this step, in a file that needs no NumPy to read."""
    with atomic(path) as partial:
        partial.write_text(json.dumps({"ended": ended, "check_jobs": check_jobs}))


def load_agenda(path: StrPath) -> dict[str, int]:
    return json.loads(Path(path).read_text())
