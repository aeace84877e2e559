"""The files through which jobs hand objects on.

They are working files: every job that reads one reruns when the code that wrote it changes.
"""

import pickle
from typing import Any

from gridfold._base.files import StrPath, atomic


def save(value: object, path: StrPath) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        pickle.dump(value, file, protocol=pickle.HIGHEST_PROTOCOL)


def load(path: StrPath) -> Any:
    with open(path, "rb") as file:
        return pickle.load(file)
