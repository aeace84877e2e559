"""Fingerprints of settings and code, so that a rule reruns exactly when either changes."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache

from pydantic import BaseModel

from gridfold._base.paths import PACKAGE


def stamp(*settings: object, code: Iterable[str] = ()) -> str:
    """A short hash of `settings`, and of the subpackages or modules of gridfold named in `code`."""
    text = json.dumps([settings, [_code_hash(name) for name in code]], default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    return sorted(value) if isinstance(value, set | frozenset) else str(value)


@cache
def _code_hash(name: str) -> str:
    path = PACKAGE / name
    files = sorted(path.rglob("*")) if path.is_dir() else [path.with_suffix(".py")]
    digest = hashlib.sha256()
    for file in files:
        if not file.is_dir() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return digest.hexdigest()
