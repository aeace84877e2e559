"""The stages before the solve, in one process and with no files between them."""

from typing import TYPE_CHECKING, Any

from gridfold._config.study import Study

if TYPE_CHECKING:
    import pypsa
    import xarray as xr

    from gridfold._history.quality import Log, QualityNote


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


def history_of(study: Study, log: "Log | None" = None) -> tuple["xr.Dataset", list["QualityNote"]]:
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

    if study.network_file is not None:
        return network_from_file(study.network_file, screened=study.own_model is None)
    return build_network(study.system, training_years(study) if scenarios is None else scenarios)
