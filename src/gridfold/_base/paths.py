"""Where the workflow's own files lie."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def workflow_root() -> Path:
    """The folder with the Snakefile, `scripts`, `config` and `resources`.

    A wheel holds them inside the package, and a checkout beside `src`.
    """
    installed = PACKAGE / "_workflow"
    return installed if installed.is_dir() else PACKAGE.parents[1]
