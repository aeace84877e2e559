"""`gridfold check`: all that a run does before it solves."""

from collections.abc import Iterator

from gridfold._base.errors import GridfoldError
from gridfold._config.study import Study
from gridfold._lp.problem import hourly_columns
from gridfold._system.stages import history_of, network_of, training_years


def check_data(study: Study) -> Iterator[str]:
    """Go through each stage before the solve, and say what it found."""
    scenarios = None
    if study.network is None:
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

    from gridfold._system.load import quiet_pypsa
    from gridfold._system.model.build import build_model, notes_on, timeline_of
    from gridfold._system.model.matrix import read_matrix
    from gridfold._system.model.structure import Structure
    from gridfold._system.translate import to_problem

    with quiet_pypsa():
        network = network_of(study, scenarios)
        if study.own_model:
            build_model(network, study.own_model)
            timeline = timeline_of(network)
            problem = Structure(read_matrix(network.model, timeline), timeline).problem
        else:
            problem = to_problem(network)
    yield from notes_on(network, study.own_model)
    hours = sum(subproblem.hours for subproblem in problem.subproblems)
    variables = hourly_columns(problem)
    yield f"The system has {variables:,} hourly variables over {hours:,} hours."
