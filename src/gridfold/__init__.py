"""Capacity expansion plans that are checked hour by hour, with a proven gap."""

from typing import TYPE_CHECKING, Any

from gridfold._base.errors import GridfoldError
from gridfold._base.paths import workflow_root as _workflow_root
from gridfold._base.version import __version__

if TYPE_CHECKING:
    from gridfold._interface.api import Plan, plan

SNAKEFILE = str(_workflow_root() / "Snakefile")
"""For the `module` statement of another Snakemake workflow."""

__all__ = ["SNAKEFILE", "GridfoldError", "Plan", "__version__", "plan"]


def __getattr__(name: str) -> Any:
    # Every job imports this package, and most of them need no PyPSA.
    if name in ("Plan", "plan"):
        from gridfold._interface import api

        return getattr(api, name)
    raise AttributeError(f"module 'gridfold' has no attribute {name!r}")
