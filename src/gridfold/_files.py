"""Stored files: written whole or not at all, and marked with their format version."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridfold._errors import GridfoldError

FORMAT_VERSION = 1

StrPath = str | os.PathLike[str]


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Give a temporary path to write to, and move it to `path` once the block has succeeded."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".partial-{os.getpid()}-{target.name}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def require_format(version: object, path: StrPath) -> None:
    """Refuse a stored file whose `format_version` this release cannot read."""
    if version != FORMAT_VERSION:
        raise GridfoldError(
            f"{path}: the format version is {version}, and this release reads {FORMAT_VERSION}. "
            "Open the file with the release that wrote it, or a later one."
        )
