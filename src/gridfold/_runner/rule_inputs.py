"""A user's files as the inputs of rules.

Snakemake takes braces in an input's path for a wildcard, and has no way to escape them. A rule
gets a symbolic link in place of such a path. Snakemake follows it to see whether the file changed.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gridfold._base.files import StrPath

_LINKS = ".snakemake/linked-inputs"
_ESCAPES = str.maketrans({"{": "%7B", "}": "%7D", "%": "%25"})


def as_input(path: StrPath) -> str:
    """A path with no braces that leads to the same file."""
    if not {"{", "}"} & set(os.fspath(path)):
        return os.fspath(path)
    file = os.path.abspath(path)
    link = Path(_LINKS + file.translate(_ESCAPES))
    if not os.path.exists(file):
        # Snakemake reports a missing input, but stumbles over a broken link.
        link.unlink(missing_ok=True)
        return str(link)
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(file)
        # The link's own date counts too, and a new link is no reason to run a rule again.
        os.utime(link, (0, 0), follow_symlinks=False)
    return str(link)


def as_inputs(paths: Iterable[StrPath]) -> list[str]:
    """`as_input` of each path."""
    return [as_input(path) for path in paths]
