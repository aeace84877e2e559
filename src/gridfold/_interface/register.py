"""`gridfold.register`, after which PyPSA knows the solver name "gridfold".

linopy has no way to add a solver. But every helper of PyPSA's solves through one of two methods.
"""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from gridfold._interface.optimize import optimize_by_name, solve_model
from gridfold._interface.solver_options import NAME

_IN_NEW_PROCESSES = "optimize_mga_in_multiple_directions"


class _Name(str):
    """The solver's name, which registers it in each process that it is sent to."""

    def __reduce__(self) -> tuple[Callable[[], str], tuple]:
        return _registered_name, ()


def _registered_name() -> str:
    register()
    return NAME


def _with_names(method: Callable, *given: Any, **named: Any) -> dict[str, Any]:
    """Return the arguments of a call by their names, with PyPSA's default solver if it has none."""
    arguments = inspect.signature(method).bind(*given, **named).arguments
    arguments |= arguments.pop("kwargs", {})
    solver = arguments.get("solver_name") or pypsa.options.params.optimize.solver_name
    return arguments | {"solver_name": solver}


def _wrap(name: str, ours: Callable) -> None:
    theirs = getattr(OptimizationAccessor, name)

    @wraps(theirs)
    def either(*given: Any, **named: Any) -> Any:
        arguments = _with_names(theirs, *given, **named)
        if arguments["solver_name"] != NAME:
            return theirs(*given, **named)
        return ours(arguments.pop("self")._n, **arguments)

    if not hasattr(theirs, "_knows_gridfold"):
        either._knows_gridfold = True  # type: ignore[attr-defined]
        setattr(OptimizationAccessor, name, either)


def _in_new_processes(helper: Callable, n: pypsa.Network, **arguments: Any) -> Any:
    return helper(n.optimize, **arguments | {"solver_name": _Name(NAME)})


def register() -> None:
    """Make ``solver_name="gridfold"`` work in `n.optimize`, in `solve_model` and in their helpers.

    `solver_options` then takes `gap`, `time_limit`, `resolution`, `stop_at_gap` and `threads`.
    Other solvers work as before, and a second call changes nothing.
    """
    _wrap("__call__", optimize_by_name)
    _wrap("solve_model", solve_model)
    helper = getattr(OptimizationAccessor, _IN_NEW_PROCESSES)
    _wrap(_IN_NEW_PROCESSES, partial(_in_new_processes, helper))
