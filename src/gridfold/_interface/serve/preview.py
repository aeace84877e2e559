"""The worker's jobs: a look at one file, what a network offers to change, and the full check."""

import base64
import io
import os
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.document import Keys
from gridfold._config.history import DataSettings, sources_used
from gridfold._config.study import Study
from gridfold._config.system import SeriesUse
from gridfold._report.style import MATPLOTLIB, number

MOST_LINES = 8
MOST_NAMED = 30
_COSTS = {"capital_cost": "Capital cost", "overnight_cost": "Overnight cost"}
_COSTS |= {"marginal_cost": "Marginal cost"}

_checked_weather: dict[str, Any] = {}
"""The training years of the last check, since fitting the weather takes most of its time."""


def _picture(title: str, table: pd.DataFrame) -> str:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(MATPLOTLIB):
        figure, file = Figure((5.5, 2.2), layout="constrained"), io.BytesIO()
        axes, shown = figure.subplots(), table.iloc[:, :MOST_LINES]
        lines = axes.plot(shown.to_numpy(), linewidth=0.9)
        axes.legend(lines, list(map(str, shown)), loc="center left", bbox_to_anchor=(1, 0.5))
        axes.set(title=title, xmargin=0)
        figure.savefig(file, format="png")
    return base64.b64encode(file.getvalue()).decode()


def look_at_series(
    name: str, entry: Any, data: DataSettings, use: SeriesUse, hours: int
) -> dict[str, Any]:
    from gridfold._history.accounts import account_lines
    from gridfold._history.quality import Log, summary_lines
    from gridfold._history.read import read_history
    from gridfold._history.store import years_of

    log, data = Log(), data.model_copy(update={"roles": {}})
    try:
        history, notes = read_history(
            {name: entry}, data, {name: use}, use.nodes, hours=hours, log=log
        )
    except GridfoldError as error:
        return {"lines": list(account_lines(log)), "fault": str(error)}
    years = years_of(history, name)
    hourly = pd.DataFrame(history[name].sel(year=years[-1]).to_pandas()).dropna(how="all")
    return {
        "lines": [
            *account_lines(log),
            *summary_lines(notes),
            f"Years: {', '.join(map(str, years))}",
        ],
        "picture": _picture(
            f"Mean of each day of {years[-1]}", hourly.groupby(hourly.index // 24).mean()
        ),
    }


def look_at_network(path: str) -> dict[str, Any]:
    from gridfold._system.load import load_network
    from gridfold._system.model.build import notes_on

    network = load_network(path)
    times = network.snapshots
    lines = [f"{len(times):,} snapshots, from {times[0]} to {times[-1]}"]
    lines += (
        f"{source.name}: {len(source.names):,}"
        for source in network.components
        if len(source.static) and not source.name.endswith(("Type", "SubNetwork"))
    )
    load = network.get_switchable_as_dense("Load", "p_set").sum(axis=1)
    table = (load / (len(network.scenarios) or 1)).to_frame("all buses")
    picture = _picture("Load in MW, by snapshot", table)
    return {"lines": [*lines, *notes_on(network, None)], "picture": picture}


def _range(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(number(value, 4) for value in (values.min(), values.max())))


def _facts(path: str) -> Iterator[tuple[Keys, str, str, str]]:
    from gridfold._system.load import load_network
    from gridfold._system.sites import shared_static, text_column
    from gridfold._system.translate.tables import NOMINAL

    network = load_network(path)
    for name, limit in shared_static(network, "GlobalConstraint").iterrows():
        now = f"In the network: {limit['sense']} {number(limit['constant'], 4)} ({limit['type']})"
        yield ("absolute", "GlobalConstraint", name, "constant"), f"{name} (cap)", "New limit", now
    for component, nominal in NOMINAL.items():
        table = shared_static(network, component)
        labels = text_column(table, "carrier")
        if (labels == "").sum() <= MOST_NAMED:
            labels = labels.mask(labels == "", table.index.to_series())
        for label, assets in table[labels != ""].groupby(labels, sort=False):
            built = assets[assets[f"{nominal}_extendable"].astype(bool)]
            for attribute, words in (_COSTS | {f"{nominal}_max": "Most capacity"}).items():
                values = (assets if attribute == "marginal_cost" else built).get(attribute)
                series = network.components[component].dynamic.get(attribute)
                varies = series is not None and series.columns.isin(assets.index, -1).any()
                if varies or (values is not None and values.abs().between(1e-12, 1e300).any()):
                    now = "it varies over time" if varies else _range(values[values.abs() < 1e300])
                    keys = "factor", component, label, attribute
                    yield (
                        keys,
                        f"{label} ({component})",
                        f"{words}: factor",
                        f"In the network: {now}",
                    )


def network_facts(path: str) -> list[tuple[Keys, str, str, str]]:
    """Return each cost and cap by its keys in `network.adjustments`, with three texts for it:
    its carrier, its name, and its value in the network."""
    return list(_facts(path))


def check(study: Study) -> None:
    """Raise what `gridfold check` would."""
    from gridfold._interface.check import check_system
    from gridfold._system.stages import reading_of, training_years, weather_settings

    history = study.history if isinstance(study.history, dict) else {}
    files = [source.path for _, source in sources_used(history, study.series_used())]
    files += study.network_settings.files if study.network_settings else []
    dates = [os.path.exists(file) and os.stat(file).st_mtime_ns for file in files]
    settings = reading_of(study), weather_settings(study), study.scenarios, bool(study.reliability)
    if (key := repr((settings, dates))) not in _checked_weather:
        _checked_weather.clear()
        _checked_weather[key] = training_years(study) if study.has_weather else None
    list(check_system(study, _checked_weather[key]))
