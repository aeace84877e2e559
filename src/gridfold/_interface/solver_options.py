"""Sort what a script passes to PyPSA's calls: gridfold's settings, other solvers', and mistakes."""

import inspect
import os
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import highspy
import linopy
import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger
from gridfold._config.solve import SolveSettings
from gridfold._interface.arguments import network_settings, require_threads

NAME = "gridfold"
DEFAULTS = {
    "gap": 0.001,
    "time_limit": None,
    "resolution": "auto",
    "threads": None,
    "stop_at_gap": False,
}
_IN_LOWER_CASE = {"method", "crossover", "lpmethod", "solutiontype", "barrier", "seed"}
"""Options of Gurobi and CPLEX, as the configs of PyPSA-Eur spell them."""


class Options(NamedTuple):
    settings: SolveSettings
    threads: int
    log_file: str | None
    log_to_console: bool


def arguments_of(function: Any) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [one.name for one in parameters if one.kind is one.POSITIONAL_OR_KEYWORD][1:]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _default_threads() -> int:
    """Snakemake and most clusters give a job its share of the cores in `OMP_NUM_THREADS`."""
    given = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(int(given), _cores()) if given.isdecimal() and int(given) else _cores()


def _mistake(name: str, call: str, is_for_another_solver: bool) -> str | None:
    """Return advice, unless `name` may be a solver's option, which cannot change the model."""
    if name in arguments_of(linopy.Model.solve) or hasattr(highspy.HighsOptions, name):
        return None
    known = [*DEFAULTS, *arguments_of(OptimizationAccessor.__call__)]
    if name in known:
        return f"It shapes the model, so pass it to n.optimize.create_model(), before {call}()."
    helpers = (one for one in dir(OptimizationAccessor) if one.startswith("optimize_"))
    for helper in sorted(helpers, key=len):
        if name in arguments_of(getattr(OptimizationAccessor, helper)):
            return (
                f"Call gridfold.register(), and then "
                f'n.optimize.{helper}({name}=..., solver_name="{NAME}").'
            )
    if name in _IN_LOWER_CASE or name != name.lower() or "." in name:
        return None
    if close := get_close_matches(name, known, 1, 0.8 if is_for_another_solver else 0.6):
        return f"Did you mean {close[0]}?"
    if is_for_another_solver:
        return None
    return f"It takes PyPSA's arguments, and {', '.join(DEFAULTS)}."


def read_options(call: str, own: Mapping[str, Any], others: Mapping[str, Any]) -> Options:
    """`own` has the keys of `DEFAULTS`, and `others` all that the call has no name for."""
    defaults, others = pypsa.options.params.optimize, dict(others)
    solver, listed = others.get("solver_name"), others.pop("solver_options", None)
    is_for_another = (solver or defaults.solver_name) not in (NAME, "highs")
    listed = defaults.solver_options if listed is None else listed
    if not isinstance(listed, Mapping):
        raise GridfoldError(f"solver_options is {listed!r}. Give a dictionary, such as {DEFAULTS}.")
    if solver == NAME:
        del others["solver_name"]
    log_file = others.pop("log_fn", None) or listed.get("log_fn")
    to_console = others.pop("log_to_console", None)
    for name in others.keys() - {"solver_name"}:
        if advice := _mistake(name, call, is_for_another):
            raise GridfoldError(f"{call}() has no argument {name!r}. {advice}")

    given, unused = dict(DEFAULTS), []
    for name, value in {**listed, **others}.items():
        if str(name).lower() == "threads" and isinstance(value, int):
            # As in other solvers, 0 and -1 leave the choice to the solver.
            given["threads"] = min(value, _cores()) if value > 0 else None
        elif name in DEFAULTS:
            given[name] = value
        elif solver == NAME and (close := get_close_matches(str(name), DEFAULTS, 1, 0.85)):
            raise GridfoldError(f"solver_options has the key {name!r}. Did you mean {close[0]}?")
        elif name != "log_fn" and value is not None and value is not False:
            unused.append(str(name))
    given |= {name: value for name, value in own.items() if value != DEFAULTS[name]}
    if unused:
        logger.warning("gridfold has its own solver, so it does not use: %s.", ", ".join(unused))
    threads = given.pop("threads")
    if given["time_limit"] == float("inf"):
        given["time_limit"] = None
    return Options(
        network_settings({"solve": given}).solve,
        require_threads(_default_threads() if threads is None else threads),  # type: ignore[arg-type]
        log_file,
        (defaults.log_to_console if to_console is None else to_console) is not False,
    )
