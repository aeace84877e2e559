"""The stages before the solve, in one process and with no files between them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gridfold._config.study import Study
from gridfold._errors import GridfoldError

if TYPE_CHECKING:
    import pypsa
    import xarray as xr

    from gridfold._history.quality import Finding, Log


def reading_of(study: Study) -> dict[str, Any]:
    """The arguments of `read_history`, but for the years."""
    return {
        "history": study.history,
        "data": study.data,
        "uses": study.series_used(),
        "nodes": study.nodes,
        "hours": study.scenarios.hours if study.scenarios.history_years() else 8760,
        "coordinates": study.coordinates,
    }


def history_of(study: Study, log: "Log | None" = None) -> tuple["xr.Dataset", list["Finding"]]:
    """The history over (year, hour, node), and what was repaired or doubted in it."""
    from gridfold._history.read import read_history
    from gridfold._history.store import require_years
    from gridfold._weather.synthetic import synthetic_history

    years = study.scenarios.history_years()
    if study.history != "synthetic":
        return read_history(**reading_of(study), years=years, log=log)
    history = synthetic_history(study.nodes, study.series_used())
    require_years(history, years)
    return history, []


def training_years(study: Study, history: "xr.Dataset | None" = None) -> "xr.Dataset":
    """The training scenarios, over (scenario, hour, node)."""
    from gridfold._weather.scenarios import make_scenarios

    history = history_of(study)[0] if history is None else history
    return make_scenarios(history, study.scenarios.training_only())


def network_of(study: Study, scenarios: "xr.Dataset | None" = None) -> "pypsa.Network":
    """The hourly network that the study solves."""
    from gridfold._system.build import build_network
    from gridfold._system.prepare import network_from_file

    if study.network is not None:
        return network_from_file(study.network)
    return build_network(study.system, training_years(study) if scenarios is None else scenarios)


def check_data(study: Study) -> Iterator[str]:
    """Go through each stage before the solve, and say what it found."""
    scenarios = None
    if study.network is None:
        from gridfold._history.accounts import account_lines
        from gridfold._history.quality import Log, digest
        from gridfold._history.store import years_of

        log = Log()
        try:
            history, findings = history_of(study, log)
        except GridfoldError:
            # How a file was read often explains why it is refused.
            yield from account_lines(log)
            raise
        yield from account_lines(log)
        yield from digest(findings)
        for series in map(str, history.data_vars):
            years = ", ".join(map(str, years_of(history, series)))
            yield f"{series}: {'synthetic' if history.attrs['synthetic'] else years}"
        scenarios = training_years(study, history)

    from gridfold._system.load import quiet_pypsa
    from gridfold._system.translate import to_program

    with quiet_pypsa():
        program = to_program(network_of(study, scenarios))
    hours = sum(block.hours for block in program.blocks)
    variables = sum(block.hours * len(block.columns) for block in program.blocks)
    yield f"The system has {variables:,} hourly variables over {hours:,} hours."
