"""The stand-in history, drawn from the bundled model."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from gridfold._base.errors import GridfoldError
from gridfold._base.paths import workflow_root
from gridfold._config.history import is_stand_in
from gridfold._config.system import SeriesUse
from gridfold._history.quality import Log, QualityNote
from gridfold._history.read import read_history
from gridfold._history.store import StoredSeries, history_dataset, require_years, years_of
from gridfold._weather.model import WeatherModel, load_model
from gridfold._weather.record import PER_UNIT_ROLES, by_series
from gridfold._weather.sampling import draw_values

BUNDLED_MODEL = workflow_root() / "resources" / "europe.npz"
SYNTHETIC_YEARS = list(range(2001, 2011))
"""These give the stand-in its dates and weekdays. Its weather is that of no real year."""


def synthetic_history(
    nodes: Sequence[str], uses: Mapping[str, SeriesUse], years: Sequence[int] = SYNTHETIC_YEARS
) -> xr.Dataset:
    """These years over (year, hour, node). A zone's years are the same in every study."""
    model = load_model(BUNDLED_MODEL)
    _require_bundled(model, uses)
    wanted = [
        index
        for series, use in uses.items()
        for index, channel in enumerate(model.channels)
        if channel.series == series and channel.node in use.nodes
    ]
    values = draw_values(model, 0, "history", range(len(years)), list(years))
    variables = by_series([model.channels[i] for i in wanted], list(nodes), values[wanted], "year")
    series = {name: StoredSeries(one.data, **one.attrs) for name, one in variables.items()}
    return history_dataset(series, years, nodes, synthetic=True)


def read_with_stand_in(
    history: Mapping[str, Any],
    uses: Mapping[str, SeriesUse],
    nodes: Sequence[str],
    years: Sequence[int] | None = None,
    **reading: Any,
) -> tuple[xr.Dataset, list[QualityNote]]:
    """Read a history's files, and draw the same years for the series and nodes that have none."""
    real, drawn = (
        {
            name: use._replace(nodes=own)
            for name, use in uses.items()
            if (own := tuple(n for n in use.nodes if is_stand_in(history.get(name), n) == is_drawn))
        }
        for is_drawn in (False, True)
    )
    if drawn and not real:
        require_years(found := synthetic_history(nodes, drawn), years)
        return found, []
    found, notes = read_history(history, uses=real, nodes=nodes, years=years, **reading)
    if not drawn:
        return found, notes
    log = Log()
    for name, series in synthetic_history(nodes, drawn, found["year"].values.tolist()).items():
        if name in found:
            is_whole = found["year"].isin(years_of(found, str(name)))
            series = found[name].fillna(series.where(is_whole))
        found[name] = series
        text = "It is the stand-in, whose weather has nothing to do with that of the files."
        log.about(str(name), ", ".join(drawn[str(name)].nodes)).add("warning", "stand_in", text)
    return found.assign_attrs(synthetic=1), [*notes, *log.findings]


def _require_bundled(model: WeatherModel, uses: Mapping[str, SeriesUse]) -> None:
    roles = {channel.series: channel.role for channel in model.channels}
    remedy = "Use these, or name your own files under `history`."
    for series, use in uses.items():
        if series not in roles:
            raise GridfoldError(
                f"history: synthetic has no series {series}, only {', '.join(roles)}. {remedy}"
            )
        if (use.kind == "profile") != (roles[series] in PER_UNIT_ROLES):
            raise GridfoldError(
                f"history: synthetic has {series}, but not as a series of the kind {use.kind}. "
                "Its profiles are solar, wind and offshore, and its demand is load."
            )
        if unknown := [node for node in use.nodes if node not in model.nodes]:
            raise GridfoldError(
                f"history: synthetic has no {series} for the node {', '.join(unknown)}, "
                f"only for {', '.join(model.nodes)}. {remedy}"
            )
