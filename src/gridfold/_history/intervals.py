"""When each reading starts and how long it holds, also where steps change or rows are absent."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._config.history import time_zone_of
from gridfold._history.clocks import offsets_at
from gridfold._history.quality import Log, spelled
from gridfold._history.times import Times

_DAY = 1440
_LARGEST_OFFSET = 14 * 60
# Longer steps than these, in minutes, would hide the peaks and lulls that size a grid.
_LONGEST_STEP = {"profile": 180, "demand": 180}


class Intervals(NamedTuple):
    """Minutes since 1970, the minutes from then on, and both in words."""

    start: np.ndarray
    length: np.ndarray
    step: str


def intervals(
    times: Times, amounts: np.ndarray | None, step: int | None, kind: str, place: str, log: Log
) -> Intervals:
    """`times` are in order. `amounts` are the values if they are sums over their intervals."""
    steps = np.diff(times.minutes)
    usual = step or (int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 60)
    if not step and np.isfinite(times.lengths).all():
        usual = min(usual, int(np.median(times.lengths)))
    _require_fine(usual, kind, place)
    if not step and (months := _months(times)):
        times, length = months
    else:
        length = _lengths(times, amounts, step, usual, place, log)
    named = _in_words(length)
    _require_fine(int(length.max()), kind, place)
    point = times.stamped_at or "start"
    if usual > 60 and point != "middle":
        length = _across_clock_changes(times, length)
    start = times.minutes - {"start": 0, "middle": length // 2, "end": length}[point]

    span = (start[0], start[-1] + length[-1])
    if length.max() > 60:
        message = f"Each value was held for its step of {named}, which smooths the series."
        log.add("warning" if kind in _LONGEST_STEP else "repair", "step", message, span)
    elif (length != 60).any() or (start % 60).any():
        log.add("repair", "step", f"Steps of {named} were averaged over UTC hours.", span)
    return Intervals(start, length, f"{named}, stamped at its {point}")


def _require_fine(step: int, kind: str, place: str) -> None:
    if step > _LONGEST_STEP.get(kind, 31 * _DAY + 60):
        raise GridfoldError(
            f"{place}: the rows are {step / 60:g} hours apart, which is too coarse for an hourly "
            "plan. Export hours or less. If the times of day were lost in saving, export again."
        )


def _in_words(length: np.ndarray) -> str:
    found = np.flatnonzero(np.bincount(length))
    if len(found) > 1 and found[0] >= 28 * _DAY:
        return "1 month"
    sizes = ((_DAY, "d"), (60, "h"), (1, "min"))
    return " or ".join(
        next(f"{one // size} {name}" for size, name in sizes if one % size == 0)
        for one in found[:6]
    )


def _months(times: Times) -> tuple[Times, np.ndarray] | None:
    """If the rows are calendar months: a bound of each, and its length in days of 24 hours."""
    steps = np.diff(times.minutes)
    if not len(steps) or not 27 * _DAY < steps.min() < 32 * _DAY:
        return None
    local = times.minutes + times.offsets

    def month_of(minutes: np.ndarray) -> np.ndarray:
        return minutes.astype("datetime64[m]").astype("datetime64[M]")

    def first_minute(month: np.ndarray) -> np.ndarray:
        return month.astype("datetime64[m]").astype(np.int64)

    month = month_of(local)
    since, until = local - first_minute(month), first_minute(month + 1) - local
    last_day = (until == _DAY).all() and times.stamped_at != "start"
    mid_month = (np.abs(since - until) < 5 * _DAY).all() and times.stamped_at in (None, "middle")
    if last_day or mid_month or times.stamped_at == "middle":
        start = first_minute(month)
        ahead = offsets_at(start, time_zone_of(times.zone)) if times.zone else times.offsets
        times = times._replace(minutes=start - ahead, offsets=ahead, stamped_at="start")
    elif (np.minimum(since, until) <= _LARGEST_OFFSET).all():
        month = month_of(local + _LARGEST_OFFSET)
    elif np.ptp(since) > 60:
        return None
    month = month - int(times.stamped_at == "end")
    return times, first_minute(month + 1) - first_minute(month)


def _across_clock_changes(times: Times, length: np.ndarray) -> np.ndarray:
    """A day, week or month with a change of the clock is an hour shorter or longer."""
    at_end = times.stamped_at == "end"
    steps = np.diff(times.minutes)
    to_next = np.r_[0, steps] if at_end else np.r_[steps, 0]
    change = np.diff(times.offsets) != 0
    may_differ = (length >= _DAY) | (np.r_[False, change] if at_end else np.r_[change, False])
    meets_next = may_differ & (to_next > 0) & (np.abs(to_next - length) <= 60)
    if times.zone:
        sign = -1 if at_end else 1
        far = offsets_at(times.minutes + times.offsets + sign * length, time_zone_of(times.zone))
        length = length + np.where(length >= _DAY, sign * (times.offsets - far), 0)
    return np.where(meets_next, to_next, length)


def _lengths(
    times: Times, amounts: np.ndarray | None, step: int | None, usual: int, place: str, log: Log
) -> np.ndarray:
    """Each row reaches to the next, unless rows are absent between them."""
    order = slice(None, None, -1 if times.stamped_at == "end" else 1)
    minutes, stated = times.minutes[order], times.lengths[order]
    steps = np.abs(np.diff(minutes))
    days = np.round(steps / _DAY).astype(np.int64) * _DAY
    steps = np.where((days > 0) & (np.abs(steps - days) <= 60), days, steps)
    if step:
        if (close := np.flatnonzero(steps < step - 60 * (step > 60))).size:
            raise GridfoldError(
                f"{place}: two rows at {spelled(minutes[close[0]])} UTC are {steps[close[0]]} "
                f"minutes apart, and `step_minutes` is {step}. Correct it, or leave it out."
            )
        return np.full(len(minutes), step)
    if not len(steps) or ((steps == usual).all() and not (stated < usual).any()):
        return np.full(len(minutes), usual)
    around = np.pad(steps, 2, mode="edge")
    before, own, after = around[1:-2], around[2:-1], around[3:]
    # A step that is longer than those on both sides of it is a gap.
    length = np.minimum(own, np.maximum(before, after))
    known = np.isfinite(stated)
    length[known] = np.minimum(stated, np.r_[steps, _DAY])[known]
    runs = _Runs(minutes, length, known, None if amounts is None else amounts[order], usual)
    while _shorten(runs, place, log):
        pass
    return length[order]


class _Runs(NamedTuple):
    """Rows in the order in which each reaches to the next. `known` rows state their length."""

    minutes: np.ndarray
    length: np.ndarray
    known: np.ndarray
    amounts: np.ndarray | None
    usual: int


def _shorten(runs: _Runs, place: str, log: Log) -> bool:
    """Give the finer step beside it to each run of long steps that only comes of absent rows."""
    length, changed = runs.length, False
    counts = Counter(length.tolist())
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(length)) + 1), len(length)]):
        own = int(length[first])
        sides = [
            (inside, outside)
            for inside, outside in ((first, first - 1), (last - 1, last))
            if 0 <= outside < len(length)
            and 1.5 * length[outside] <= own
            and counts[length[outside]] > 2  # One stray row makes two short steps.
        ]
        if not sides or runs.known[first:last].all():
            continue
        finer = min(int(length[outside]) for _, outside in sides)
        brief = (last - first) * own < _DAY
        if runs.amounts is None:
            absent = brief or own > max(runs.usual, 60)
        elif brief or last - first < 8:
            absent = not _jumps(runs.amounts, sides, own / finer)
        else:
            absent = _keeps_level(runs.amounts, length, slice(first, last), sides)
            if absent:
                _object(runs.minutes[first:last], own, finer, len(sides) == 2, place, log)
        if absent:
            length[first:last], changed = finer, True
    return changed


def _jumps(amounts: np.ndarray, sides: list[tuple[int, int]], factor: float) -> bool:
    """Whether the energy of a row grows with the step, at each end of a run."""
    return all(
        0 < factor * amounts[o] / 1.3 < amounts[i] < factor * amounts[o] * 1.3 for i, o in sides
    )


def _keeps_level(
    amounts: np.ndarray, length: np.ndarray, run: slice, sides: list[tuple[int, int]]
) -> bool:
    """Whether the rows of a long run hold about as much energy as the shorter ones beside it."""
    own = length[run.start]
    for inside, outside in sides:
        factor, outward = own / length[outside], outside - inside
        count = min(max(14 * _DAY // own, 4), run.stop - run.start)
        beside = slice(outside, None, outward)
        near = amounts[inside::-outward][:count]
        far = amounts[beside][length[beside] == length[outside]][: int(count * factor)]
        near, far = near[np.isfinite(near)], far[np.isfinite(far)]
        if not (near.size and far.size) or _jumps(amounts, [(inside, outside)], factor):
            return False
        if near.mean() >= far.mean() * factor**0.5:
            return False
    return True


def _object(
    minutes: np.ndarray, own: int, finer: int, enclosed: bool, place: str, log: Log
) -> None:
    span = (minutes.min(), minutes.max())
    doubt = (
        f"From {spelled(span[0])} to {spelled(span[1])} UTC the rows are {own} minutes apart, not "
        f"{finer}, yet each holds about as much energy as the others."
    )
    if not enclosed:
        raise GridfoldError(
            f"{place}: the step is unclear. {doubt} If rows are absent, set "
            f"`step_minutes: {finer}`. If the values are power, set `unit`, such as MW. "
            "If the step does change, give each part its own file."
        )
    message = f"{doubt} Rows were taken to be absent. `step_minutes: {finer}` confirms that."
    log.add("warning", "step", message, span)
