"""From readings to whole years of 8,760 UTC hours: means, leap days and gaps."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._history.quality import Log, spelled
from gridfold._history.readings import Readings
from gridfold._history.store import HOURS

_LEAP_DAY = 59 * 24
_LARGEST_OFFSET_HOURS = 14
_STRAIGHT_HOURS = 3


_Hourly = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Hours since 1970, their means weighted by time, and the minutes of each that readings cover."""
Gap = tuple[int, int, int, int]
"""Start and end of the part that a year needs, then of the whole gap among three years."""


class Years(NamedTuple):
    """The usable years of a series at a node, and the missing spans of the others."""

    whole: dict[int, np.ndarray]
    faults: dict[int, str]


def hourly_means(parts: Sequence[Readings], log: Log) -> tuple[np.ndarray, np.ndarray]:
    """The hours since 1970 that have readings, in order, and the mean of each."""
    by_part = [_by_hour(part) for part in parts]
    hourly = by_part[0] if len(parts) == 1 else _joined(parts, by_part, log)
    hours, means, minutes = _without_local_leap_days(*hourly, log)
    # The two ends of a file may lie inside an hour, with nothing missing.
    partial = np.flatnonzero(minutes[1:-1] < 60) + 1
    if len(partial):
        span = (hours[partial[0]] * 60, hours[partial[-1]] * 60 + 60)
        message = f"{len(partial):,} h lack some of their readings, and are the mean of the rest."
        log.add("repair", "gap", message, span, float(means[partial].mean()))
    return hours, means


def _joined(parts: Sequence[Readings], by_part: list[_Hourly], log: Log) -> _Hourly:
    """The hours of several files, each once."""
    hours, means, minutes = map(np.concatenate, zip(*by_part, strict=True))
    origin = np.repeat(range(len(parts)), [len(part[0]) for part in by_part])
    order = np.lexsort((-minutes, hours))
    hours, means, minutes, origin = hours[order], means[order], minutes[order], origin[order]
    repeats = np.flatnonzero((np.diff(hours) == 0) & (minutes[:-1] == 60))
    clash = repeats[(minutes[repeats + 1] == 60) & ~np.isclose(means[repeats], means[repeats + 1])]
    if len(clash):
        i = clash[0]
        raise GridfoldError(
            f"{parts[origin[i]].file} and {parts[origin[i + 1]].file} both give {log.series} at "
            f"{log.node} for {spelled(hours[i] * 60)} UTC, as {means[i]:g} and {means[i + 1]:g} "
            f"(hours that differ: {len(clash)}). Leave one out, or choose one with `sheet`."
        )
    if len(repeats):
        span = (hours[repeats[0]] * 60, hours[repeats[-1]] * 60 + 60)
        log.add("repair", "duplicate", f"Left out {len(repeats)} hours that files share.", span)
    keep = np.delete(np.arange(len(hours)), repeats + 1)
    return _merged(hours[keep], means[keep], minutes[keep])


def _without_local_leap_days(
    hours: np.ndarray, means: np.ndarray, minutes: np.ndarray, log: Log
) -> _Hourly:
    """Close the hole of a 29 February that was left out on another clock than UTC.

    The hours that UTC puts on 29 February move across the hole, so no reading is lost.
    """
    moved = hours
    for before in np.flatnonzero((np.diff(hours) >= 24) & (np.diff(hours) <= 49)):
        first, last = hours[before] + 1, hours[before + 1]
        year = int(str(np.datetime64(int(first), "h"))[:4])
        leap_day = _minute(year, 0) // 60 + _LEAP_DAY
        hole = 60 * (last - first) + 120 - minutes[before] - minutes[before + 1]
        overlap = min(last, leap_day + 24) - max(first, leap_day)
        inside = (hours >= leap_day) & (hours < leap_day + 24)
        if calendar.isleap(year) and hole >= 24 * 60 and overlap >= 8 and inside.any():
            moved = np.where(inside, hours + np.where(hours < first, 24, -24), moved)
            message = (
                "The file has no 29 February on its own clock. The days beside it were joined."
            )
            log.add("note", "leap_day", message, (first * 60, last * 60))
    return (hours, means, minutes) if moved is hours else _merged(moved, means, minutes)


def _by_hour(readings: Readings) -> _Hourly:
    start, length, values = readings[:3]
    if (length == 60).all() and not (start % 60).any():
        return start // 60, values, length
    end = start + length
    count = (end - 1) // 60 - start // 60 + 1
    reading = np.repeat(np.arange(len(start)), count)
    hours = start[reading] // 60 + np.arange(len(reading)) - (np.cumsum(count) - count)[reading]
    minutes = np.minimum(end[reading], hours * 60 + 60) - np.maximum(start[reading], hours * 60)
    return _merged(hours, values[reading], minutes)


def _merged(hours: np.ndarray, values: np.ndarray, minutes: np.ndarray) -> _Hourly:
    distinct, hour = np.unique(hours, return_inverse=True)
    covered = np.bincount(hour, minutes)
    # Shares, not sums, so that an hour with a single reading keeps it to the last bit.
    return distinct, np.bincount(hour, values * (minutes / covered[hour])), covered


def on_calendar(hours: np.ndarray, means: np.ndarray, log: Log) -> dict[int, np.ndarray]:
    """Each year's 8,760 hours, NaN where there is no reading."""
    years = {}
    for day in np.unique(np.unique(hours // 24).astype("datetime64[D]").astype("datetime64[Y]")):
        year = int(str(day))
        first = _minute(year, 0) // 60
        values = np.full(HOURS + 24 * calendar.isleap(year), np.nan)
        inside = slice(*np.searchsorted(hours, [first, first + len(values)]))
        values[hours[inside] - first] = means[inside]
        if calendar.isleap(year):
            leap_day = slice(_LEAP_DAY, _LEAP_DAY + 24)
            if not np.isnan(values[leap_day]).all():
                span = ((first + leap_day.start) * 60, (first + leap_day.stop) * 60)
                log.add("repair", "leap_day", "29 February was left out.", span)
            values = np.delete(values, leap_day)
        years[year] = values
    return years


def _minute(year: int, hour: int) -> int:
    """Minutes since 1970 at the start of one of a year's 8,760 hours."""
    new_year = int(np.datetime64(year - 1970, "Y").astype("datetime64[m]").astype(np.int64))
    return new_year + 60 * (hour + 24 * (calendar.isleap(year) and hour >= _LEAP_DAY))


def stitched(years: dict[int, np.ndarray], role: str, log: Log) -> dict[int, np.ndarray]:
    """Complete each year that ends early with the same season of the year before."""
    result = dict(years)
    for year, own in years.items():
        known = np.flatnonzero(np.isfinite(own))
        if year - 1 in years and len(known) > 24 and known[-1] < HOURS - 24:
            # Load comes from 52 weeks before, which keeps its weekdays.
            back = 24 * (364 - calendar.isleap(year)) if role == "load" else HOURS
            first = known[-1] + 1
            earlier = np.concatenate([years[year - 1], own])[
                HOURS + first - back : 2 * HOURS - back
            ]
            if np.isfinite(earlier).mean() > 0.5:
                result[year] = np.concatenate([own[:first], earlier])
                span = (_minute(year, first), _minute(year + 1, 0))
                log.add("repair", "stitched", f"The end of {year} is that of {year - 1}.", span)
    return result


def fill_gaps(
    years: dict[int, np.ndarray], role: str, max_gap: int, needed: int, log: Log
) -> Years:
    """Fill gaps of up to `max_gap` hours. A year is whole if its first `needed` hours then are."""
    result = Years({}, {})
    nothing = np.full(HOURS, np.nan)
    for year, own in years.items():
        if not np.isnan(own).any():
            result.whole[year] = own
            continue
        # With its neighbours, a gap across New Year has its true length and both of its ends.
        values = np.concatenate([years.get(year - 1, nothing), own, years.get(year + 1, nothing)])
        short: list[Gap] = []
        long: list[Gap] = []
        for start, end in np.flatnonzero(np.diff(np.isnan(values), prepend=0, append=0)).reshape(
            -1, 2
        ):
            first, last = max(start - HOURS, 0), min(end - HOURS, needed)
            if first >= last:
                continue
            # A local year starts or ends some hours off the UTC year, whatever the limit is.
            at_edge = first == 0 or last == needed
            allowed = max(max_gap, _LARGEST_OFFSET_HOURS) if at_edge else max_gap
            fits = last - first <= allowed and last - first < needed / 2
            (short if fits else long).append((first, last, start, end))
        if not long:
            result.whole[year] = _filled(values, short, year, role, needed, log)
        elif np.isfinite(own).sum() > _LARGEST_OFFSET_HOURS:
            result.faults[year] = _spans(year, [gap[:2] for gap in long], max_gap)
    return result


def _filled(
    values: np.ndarray, gaps: list[Gap], year: int, role: str, needed: int, log: Log
) -> np.ndarray:
    own = values[HOURS : 2 * HOURS].copy()
    for first, last, start, end in gaps:
        hours = np.arange(first, last) + HOURS
        ends = np.array([i for i in (start - 1, end) if hours[0] - 24 <= i <= hours[-1] + 24])
        line = np.interp(hours, ends, values[ends])
        how = "by a straight line" if len(ends) == 2 else "with the nearest value"
        if role == "solar" or (role == "load" and (len(hours) > _STRAIGHT_HOURS or len(ends) < 2)):
            shape, at_ends = _nearby_days(values, hours), _nearby_days(values, ends)
            if role == "load":
                # Scaled to meet the readings on both sides, so that a cold day stays cold.
                scale = np.divide(values[ends], at_ends, out=np.ones(len(ends)), where=at_ends > 0)
                shape = shape * np.interp(hours, ends, scale.clip(0.5, 1.5))
            elif values[ends].max() < 0.3 * np.nanmax(values):
                # Between dusk and dawn, an hour that no day has is dark.
                shape = np.nan_to_num(shape)
            if not np.isnan(shape).any():
                line, how = shape, "from the same hours of the nearest days"
        own[first:last] = line
        span = (_minute(year, first), _minute(year, last - 1) + 60)
        log.add("repair", "gap", f"Filled {last - first} h {how}.", span, float(line.mean()))
    count = sum(gap[1] - gap[0] for gap in gaps)
    if count > 0.05 * needed:
        log.add("warning", "gap", f"{count / needed:.0%} of the hours of {year} were filled in.")
    return own


def _nearby_days(values: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """The mean of the same hour on the nearest days, before and after, that have it."""
    found = np.full(len(hours), np.nan)
    for days in range(1, 33):
        pair = values[[hours - 24 * days, hours + 24 * days]]
        count = np.isfinite(pair).sum(axis=0)
        new = np.isnan(found) & (count > 0)
        found[new] = np.nansum(pair, axis=0)[new] / count[new]
        if not np.isnan(found).any():
            break
    return found


def _spans(year: int, gaps: list[tuple[int, int]], max_gap: int) -> str:
    longest = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:6])
    spans = [
        f"{spelled(_minute(year, first))} to {spelled(_minute(year, last - 1) + 60)} UTC "
        f"({last - first:,} h)"
        for first, last in longest
    ]
    rest = len(gaps) - len(longest)
    more = f", and in {rest} more spans of over {max_gap} h" if rest else ""
    return f"no usable values from {', from '.join(spans)}{more}"
