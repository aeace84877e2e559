"""The stages before the solve, in one process and with no files between them."""

from typing import TYPE_CHECKING, Any

from gridfold._config.study import Study

if TYPE_CHECKING:
    import pypsa
    import xarray as xr

    from gridfold._history.quality import Log, QualityNote
    from gridfold._system.years.networks import Networks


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


def weather_settings(study: Study) -> tuple:
    """Return what the history depends on, beside the system's own uses of it."""
    own = study.network_settings
    return study.history, study.data, own and own.has_years and (own.file, own.years, own.profiles)


def history_of(study: Study, log: "Log | None" = None) -> tuple["xr.Dataset", list["QualityNote"]]:
    """The history over (year, hour, node), and what was repaired or doubted in it."""
    if study.network is not None:
        from gridfold._system.years.history import network_history

        return network_history(study, log)
    from gridfold._history.store import require_years
    from gridfold._weather.synthetic import read_with_stand_in, synthetic_history

    years = study.scenarios.history_years()
    if study.history != "synthetic":
        return read_with_stand_in(**reading_of(study), years=years, log=log)
    history = synthetic_history(study.nodes, study.series_used())
    require_years(history, years)
    return history, []


def training_years(study: Study, history: "xr.Dataset | None" = None) -> "xr.Dataset":
    """The training scenarios, over (scenario, hour, node)."""
    from gridfold._weather.scenarios import make_scenarios

    history = history_of(study)[0] if history is None else history
    return make_scenarios(history, study.scenarios.training_only())


def training_networks(study: Study, scenarios: "xr.Dataset | None" = None) -> "Networks":
    """What the study plans. Its training years are made here, unless they are given."""
    from gridfold._system.years.networks import networks_of

    if scenarios is None and study.has_weather:
        scenarios = training_years(study)
    return networks_of(study, scenarios)


def network_of(study: Study, scenarios: "xr.Dataset | None" = None) -> "pypsa.Network":
    """The hourly network that the study solves. Of a network with weather years, the first."""
    return next(iter(training_networks(study, scenarios).makers.values()))()
