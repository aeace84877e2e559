"""Capacity expansion plans that are checked hour by hour, with a proven gap."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from gridfold._base.errors import GridfoldError
from gridfold._base.paths import workflow_root as _workflow_root
from gridfold._base.version import __version__

if TYPE_CHECKING:
    from gridfold._interface.alternatives import Alternatives, alternatives
    from gridfold._interface.api import Plan, plan
    from gridfold._interface.optimize import optimize, solve_model
    from gridfold._interface.register import register

SNAKEFILE = str(_workflow_root() / "Snakefile")
"""For the `module` statement of another Snakemake workflow."""

__all__ = [
    "SNAKEFILE",
    "Alternatives",
    "GridfoldError",
    "Plan",
    "__version__",
    "alternatives",
    "optimize",
    "plan",
    "register",
    "solve_model",
]

_HOMES = {
    "Plan": "api",
    "plan": "api",
    "optimize": "optimize",
    "solve_model": "optimize",
    "register": "register",
    "Alternatives": "alternatives",
    "alternatives": "alternatives",
}


def __getattr__(name: str) -> Any:
    # Every job imports this package, and most of them need no PyPSA.
    if name in _HOMES:
        return getattr(_import_module(f"gridfold._interface.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gridfold' has no attribute {name!r}")
