"""Stored files: written whole or not at all, and marked with their format version."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridfold._base.errors import GridfoldError

FORMAT_VERSION = 1
PARTIAL = ".partial-"
"""Starts the name of a file that is still being written."""

StrPath = str | os.PathLike[str]


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Give a temporary path to write to, and move it to `path` once the block has succeeded."""
    target = Path(path)
    partial = target.with_name(f"{PARTIAL}{os.getpid()}-{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)
    except (OSError, RuntimeError) as error:
        if _is_out_of_space(error, target.parent):
            raise GridfoldError(
                f"cannot write {target}: the disk or the quota is full. "
                "Free some space and repeat the command: the study resumes."
            ) from error
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def link(file: Path, target: Path) -> None:
    """Give a file a second name, which takes no space, or copy it where that cannot be done."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(file)
    except OSError:
        with atomic(target) as partial:
            shutil.copy2(file, partial)


def _is_out_of_space(error: Exception, folder: Path) -> bool:
    # netCDF reports a full disk as an "HDF error", without its number.
    named = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    return named or (folder.is_dir() and shutil.disk_usage(folder).free < 2**20)


def require_format(version: object, path: StrPath) -> None:
    """Refuse a stored file whose `format_version` this release cannot read."""
    if version != FORMAT_VERSION:
        raise GridfoldError(
            f"{path}: the format version is {version}, and this release reads {FORMAT_VERSION}. "
            "Open the file with the release that wrote it, or a later one."
        )
