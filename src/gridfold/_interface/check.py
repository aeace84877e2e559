"""`gridfold check`: all that a run does before it solves."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.log import counted
from gridfold._config.study import Study
from gridfold._lp.problem import hourly_columns
from gridfold._system.stages import history_of, training_networks, training_years

if TYPE_CHECKING:
    import xarray as xr

    from gridfold._system.years.year import Year


def _effort(year: "Year") -> tuple[float, float, float]:
    """Return the solver's seconds on one core, its GB, and those of the year's model."""
    from gridfold._interface.effort import MODEL_BYTES
    from gridfold._lp.simplify import Simplified
    from gridfold._solver.estimate import estimate
    from gridfold._solver.standard_form import StandardForm
    from gridfold._system.years.year import ModelYear

    needs = estimate(StandardForm(Simplified(year.problem).problem).problem)
    entries = year.matrix.matrix.nnz if isinstance(year, ModelYear) else 0
    return needs.core_seconds, needs.gigabytes, MODEL_BYTES * entries / 1e9


def check_data(study: Study) -> Iterator[str]:
    """Go through each stage before the solve, and say what it found."""
    scenarios = None
    if study.has_weather:
        from gridfold._history.accounts import account_lines
        from gridfold._history.quality import Log, summary_lines
        from gridfold._history.store import years_of

        log = Log()
        try:
            history, findings = history_of(study, log)
        except GridfoldError:
            # How a file was read often explains why it is refused.
            yield from account_lines(log)
            raise
        yield from account_lines(log)
        yield from summary_lines(findings)
        for series in map(str, history.data_vars):
            years = ", ".join(map(str, years_of(history, series)))
            yield f"{series}: {'synthetic' if study.history == 'synthetic' else years}"
        scenarios = training_years(study, history)
    yield from check_system(study, scenarios)


def check_system(study: Study, scenarios: "xr.Dataset | None") -> Iterator[str]:
    """Build the LP of each training year, and say how large the solve is."""
    from gridfold._interface.effort import effort_lines
    from gridfold._plan.processes import require_mpi
    from gridfold._system.model.build import notes_on
    from gridfold._system.years.followers import account_of, followers_of

    networks = training_networks(study, scenarios)
    first = next(iter(networks.makers.values()))()
    if scenarios is not None and study.has_network_years:
        yield from account_of(first, followers_of(scenarios), bool(study.history))
    yield from notes_on(first, study.own_model)
    names = counted(networks.makers, "Building the years", len(networks.makers))
    hours = variables = 0
    effort = np.zeros(3)
    for year in map(networks.year, names):
        hours += sum(subproblem.hours for subproblem in year.problem.subproblems)
        variables += hourly_columns(year.problem)
        effort += _effort(year)
    yield f"The system has {variables:,} hourly variables over {hours:,} hours."
    if study.solve.processes > 1:
        require_mpi()
    if study.solve.method == "adaptive" and study.solve.resolution != "groups":
        seconds, solver, models = effort
        yield from effort_lines(seconds, solver, models, len(networks.makers), study.solve)
