"""Doubts about times that state no clock, and were read as UTC."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np

from gridfold._history.names import words
from gridfold._history.quality import Log
from gridfold._history.readings import Readings
from gridfold._history.sun import hours_apart, middle_of

FAR_HOURS = 3
"""From this offset on, the shape of the day tells a local clock from UTC."""
_LOCAL_MIDDLE = {"load": 14.5, "solar": 12.0}
"""The hour of the local day around which a series gathers."""


@cache
def _places() -> dict[tuple[str, ...], str]:
    """Return the zone of each country's code and name, and of each zone's city."""

    def rows(name: str) -> list[list[str]]:
        text = (files("tzdata") / "zoneinfo" / name).read_text(encoding="utf-8")
        return [line.split("\t") for line in text.splitlines() if not line.startswith("#")]

    zones = {code: zone for code, _, zone, *_ in reversed(rows("zone.tab"))}
    places = {words(zone.rpartition("/")[2]): zone for _, _, zone, *_ in rows("zone.tab")}
    places |= {words(name): zones[code] for code, name in rows("iso3166.tab") if code in zones}
    return places | {words(code): zone for code, zone in (zones | {"UK": zones["GB"]}).items()}


def _hours_ahead(node: str, longitude: float | None) -> float | None:
    """Return the node's usual offset from UTC, or in summer where its winter time is UTC."""
    if longitude is not None and abs(longitude) > 15 * FAR_HOURS:
        return longitude / 15
    if zone := _places().get(words(re.sub(r"[-_ ]?\d+$", "", node))):
        offsets = [datetime(2020, month, 1, tzinfo=ZoneInfo(zone)).utcoffset() for month in (1, 7)]
        winter, summer = sorted(
            offset.total_seconds() / 3600 for offset in offsets if offset is not None
        )
        return winter or summer
    return None if longitude is None else round(longitude / 15)


def _fits_utc(part: Readings, role: str, ahead: float) -> bool | None:
    """Whether the mean day is nearer to UTC than to the local clock, or None if it cannot tell."""
    hours = (part.start + part.length // 2) // 60 % 24
    if role not in _LOCAL_MIDDLE or len(np.unique(hours)) < 8 or abs(ahead) < FAR_HOURS:
        return None
    day = np.bincount(hours, part.values, 24) / np.bincount(hours, minlength=24).clip(1)
    if np.ptp(day) < 0.05 * np.abs(day).max() or not day.any():
        return None
    middle, local = middle_of(day), _LOCAL_MIDDLE[role]
    return bool(abs(hours_apart(middle, local - ahead)) < abs(hours_apart(middle, local)))


def doubt_clock(parts: Sequence[Readings], role: str, longitude: float | None, log: Log) -> None:
    """Warn where the node is not on UTC, unless the file looks as if it were.

    Programs write UTC as one column of ISO times, and portals write local time beside a date.
    """
    if not (ahead := _hours_ahead(log.node, longitude)):
        return
    for part in (part for part in parts if part.assumed):
        fits = _fits_utc(part, role, ahead)
        if fits or (abs(ahead) < FAR_HOURS and part.assumed == "stamp"):
            continue
        shape = ", and the shape of its day is that of a local clock" * (fits is False)
        message = (
            f"The file states no clock, and was read as UTC. But this node is not on UTC{shape}. "
            "Set `time_zone` to the file's clock, such as Europe/Paris, or to UTC."
        )
        log.about(log.series, log.node, part.file).add("warning", "time_zone", message)
