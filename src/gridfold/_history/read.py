"""Read every series that a study uses, at every node that needs it."""

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger
from gridfold._config.explain import suggestion
from gridfold._config.history import DataSettings, Entry, sources_of
from gridfold._config.system import Position, SeriesUse
from gridfold._history.assumed_clock import doubt_clock
from gridfold._history.columns import Wanted, topic_of
from gridfold._history.download import fetch
from gridfold._history.hourly import fill_gaps, hourly_means, on_calendar, stitched
from gridfold._history.nights import absent_nights
from gridfold._history.outliers import screen
from gridfold._history.quality import Log, QualityNote
from gridfold._history.readings import Reader, Readings
from gridfold._history.store import HOURS, StoredSeries, history_dataset, require_years
from gridfold._history.sun import check_sun, is_dark_at_night
from gridfold._history.table import NoTable
from gridfold._history.units import MODEL_UNITS

if TYPE_CHECKING:
    import xarray as xr

_NOT_WIND = re.compile(r"hydro|river|\bror\b|geotherm|nuclear|tid(al|e)|avail", re.I)


class _AtNode(NamedTuple):
    """A series at one node: each year's hours, with their gaps."""

    years: dict[int, np.ndarray]
    longitude: float | None
    log: Log
    lacked_nights: bool
    parts: list[Readings]
    """Those whose clock was assumed."""


def read_history(
    history: Mapping[str, Entry],
    data: DataSettings,
    uses: Mapping[str, SeriesUse],
    nodes: Sequence[str],
    *,
    years: Iterable[int] | None = None,
    hours: int = HOURS,
    coordinates: Mapping[str, Position] | None = None,
    log: Log | None = None,
) -> tuple["xr.Dataset", list[QualityNote]]:
    """All whole years of the series in `uses`, and what was repaired or doubted on the way.

    A year is whole when its first `hours` are. Each of `years` must be, or any one if it is None.
    A `log` that is given keeps how each file was read, also where the history is then refused.
    """
    for key, names in (("history", uses), ("data.roles", data.roles)):
        if unknown := next((name for name in names if name not in history), None):
            raise GridfoldError(
                f"{key}: there is no series {unknown!r}. {suggestion(unknown, history)}"
            )
    log = log or Log()
    reader = Reader(data, log)
    read = {name: _read_series(name, history[name], uses[name], reader, data, log) for name in uses}
    roles = {name: data.roles.get(name) or _role(name, uses[name], read[name]) for name in read}
    for name, node, at in ((n, *one) for n in read for one in read[n].items()):
        position = (coordinates or {}).get(node)
        longitude = position.lon if position else at.longitude
        doubt_clock(at.parts, roles[name], longitude, at.log)
        if roles[name] == "solar":
            loads = (
                own[node].years for n, own in read.items() if roles[n] == "load" and node in own
            )
            check_sun(at.years, next(loads, None), longitude, at.log)

    whole, faults = {}, {}
    for name in read:
        whole[name], faults[name] = _whole_years(read[name], roles[name], data, hours)
    all_years = sorted({year for found in whole.values() for year in found})
    stored = {}
    for name, use in uses.items():
        values = np.full((len(all_years), HOURS, len(nodes)), np.nan)
        for year, by_node in whole[name].items():
            for node, one in by_node.items():
                values[all_years.index(year), :, nodes.index(node)] = one
        stored[name] = StoredSeries(values, roles[name], MODEL_UNITS[use.kind], faults[name])
    dataset = history_dataset(stored, all_years, nodes, synthetic=False)
    require_years(dataset, years)
    return dataset, list(log.findings)


def columns_among(
    series: str, entry: Entry, kind: str, names: Sequence[str], data: DataSettings
) -> set[str]:
    """Return those of the names for which the series' files have values."""
    if isinstance(entry, dict):
        return set(names) & entry.keys()
    reader, found = Reader(data, Log()), set()
    for source in sources_of(entry, ""):
        if source.url and not Path(source.path).exists():
            fetch(source, source.path, data)
        for name in (name for name in names if name not in found):
            others = tuple(other for other in names if other != name)
            with suppress(NoTable):
                reader.read(source, Wanted(series, kind, name, False, others))
                found.add(name)
    return found


def _read_series(
    name: str, entry: Entry, use: SeriesUse, reader: Reader, data: DataSettings, log: Log
) -> dict[str, _AtNode]:
    by_node = isinstance(entry, dict)
    sources = {node: sources_of(entry, node) for node in use.nodes}
    if lacking := [node for node in use.nodes if not sources[node]]:
        raise GridfoldError(
            f"history.{name} has no file for the node {', '.join(lacking)}. "
            f"It has {', '.join(map(str, entry))}."
        )
    parts: dict[str, list[Readings]] = {node: [] for node in use.nodes}
    refusals: dict[str, list[str]] = {node: [] for node in use.nodes}
    # File by file, so that each is parsed once and only one is in memory.
    tasks = sorted(((s, n) for n in use.nodes for s in sources[n]), key=lambda task: task[0].path)
    shown = time.monotonic()
    for done, (source, node) in enumerate(tasks):
        if time.monotonic() > shown + 5:
            logger.info(f"Reading {name}: {done} of {len(tasks)} columns")
            shown = time.monotonic()
        if source.url and not Path(source.path).exists():
            fetch(source, source.path, data)
        others = tuple(other for other in use.nodes if other != node)
        try:
            found = reader.read(source, Wanted(name, use.kind, node, by_node, others))
        except NoTable as refusal:
            refusals[node].append(str(refusal))
            continue
        policy = source.outliers or data.outliers
        parts[node] += [screen(p, use.kind, policy, log.about(name, node, p.file)) for p in found]

    # Files in a list may each hold other nodes, but one that serves no node is a mistake.
    used = {part.file for found in parts.values() for part in found}
    result = {}
    for node, found in parts.items():
        if not any(len(part.values) for part in found):
            reasons = "\n  ".join(refusals[node][:5]) or "All of its values are outliers."
            raise GridfoldError(f"history.{name} lacks the node {node}.\n  {reasons}")
        own = log.about(name, node, ", ".join(dict.fromkeys(part.file for part in found)))
        for reason in refusals[node]:
            if by_node or not any(reason.startswith(file) for file in used):
                own.add("warning", "unused_file", f"Nothing was read from {reason}")
        topic = data.roles.get(name) or topic_of(name)
        may_be_solar = use.kind == "profile" and topic in ("solar", None)
        nights = absent_nights(found, topic == "solar", own) if may_be_solar else []
        if use.kind == "demand" and not any(part.values.any() for part in found):
            message = "The demand is 0 throughout. If that is wrong, set `column` to the values."
            own.add("warning", "column", message)
        years = on_calendar(*hourly_means([*found, *nights], own), own)
        result[node] = _AtNode(
            years, found[0].longitude, own, bool(nights), [one for one in found if one.assumed]
        )
    return result


def _role(name: str, use: SeriesUse, read: Mapping[str, _AtNode]) -> str:
    if use.kind != "profile":
        return "load" if use.kind == "demand" else "other"
    producing = [at for at in read.values() if any((y > 0).any() for y in at.years.values())]
    dark = sum(at.lacked_nights or is_dark_at_night(at.years.values()) for at in producing)
    if topic_of(name) == "solar" or (2 * dark > len(producing) and topic_of(name) is None):
        return "solar"
    return "other" if _NOT_WIND.search(name.replace("_", " ")) else "wind"


def _whole_years(
    read: Mapping[str, _AtNode], role: str, data: DataSettings, hours: int
) -> tuple[dict[int, dict[str, np.ndarray]], dict[int, str]]:
    """The years that are whole at every node, by year and node, and why others are not."""
    filled = {}
    for node, at in read.items():
        years = stitched(at.years, role, at.log) if data.stitch_years else at.years
        filled[node] = fill_gaps(years, role, data.max_gap_hours, hours, at.log)
    whole, faults = {}, {}
    for year in sorted({year for one in filled.values() for year in (*one.whole, *one.faults)}):
        reasons = []
        for node, one in filled.items():
            if year not in one.whole:
                reason, log = one.faults.get(year, "no values"), read[node].log
                if count := log.count_replaced(year):
                    reason += f", counting {count} outliers that `outliers: keep` would keep"
                reasons.append(f"{year} at {node} ({log.file}): {reason}.")
                log.add("warning", "partial_year", f"{year} was left out: {reason}.")
        if reasons:
            faults[year] = "\n  ".join(reasons[:5])
        else:
            whole[year] = {node: one.whole[year] for node, one in filled.items()}
    return whole, faults
