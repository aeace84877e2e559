"""`gridfold check`: all that a run does before it solves."""

from collections.abc import Iterator

from gridfold._base.errors import GridfoldError
from gridfold._base.log import counted
from gridfold._config.study import Study
from gridfold._lp.problem import hourly_columns
from gridfold._system.stages import history_of, training_networks, training_years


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
            yield f"{series}: {'synthetic' if history.attrs['synthetic'] else years}"
        scenarios = training_years(study, history)

    from gridfold._system.model.build import notes_on
    from gridfold._system.years.followers import account_of, followers_of

    networks = training_networks(study, scenarios)
    first = next(iter(networks.makers.values()))()
    if scenarios is not None and study.has_network_years:
        yield from account_of(first, followers_of(scenarios), bool(study.history))
    yield from notes_on(first, study.own_model)
    names = counted(networks.makers, "Building the years", len(networks.makers))
    hours = variables = 0
    for problem in (networks.year(name).problem for name in names):
        hours += sum(subproblem.hours for subproblem in problem.subproblems)
        variables += hourly_columns(problem)
    yield f"The system has {variables:,} hourly variables over {hours:,} hours."
