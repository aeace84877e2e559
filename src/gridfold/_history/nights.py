"""Solar files that have no rows, or no values, while the sun is down."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridfold._history.quality import Log
from gridfold._history.readings import Readings

_DAY = 1440
_NEARBY_DAYS = 15
_DIM = 0.05
"""Output per unit that is too little to tell twilight from night."""


def absent_nights(parts: Sequence[Readings], surely_solar: bool, log: Log) -> list[Readings]:
    """Zeros for the nights of a profile that leaves them out, and nothing for any other.

    Rows that are absent while nearby days have daylight stay a gap, and so do whole days.
    """
    start, length, values = (np.concatenate([part[i] for part in parts]) for i in range(3))
    breaks = start[1:] - (start + length)[:-1]
    few_breaks = ((breaks > 0) & (breaks < _DAY)).sum() < min(np.ptp(start) // _DAY, 5)
    if few_breaks or not values.any():
        return []
    turn = np.exp(2j * np.pi * ((start + length / 2) % _DAY) / _DAY)
    midnight = round((np.angle((values * length) @ turn) / 2 / np.pi % 1 - 0.5) * 24) * 60
    day, rise = np.divmod(start - midnight, _DAY)
    rows = pd.DataFrame({"rise": rise, "set": rise + length, "value": values}).sort_values("rise")
    days = rows.groupby(day[rows.index]).agg(
        rise=("rise", "min"),
        set=("set", "max"),
        dawn=("value", "first"),
        dusk=("value", "last"),
        peak=("value", "max"),
    )
    fades = days[["dawn", "dusk"]].median().max() < 0.6 * days["peak"].median()
    usual = days.rolling(_NEARBY_DAYS, center=True, min_periods=1).quantile(0.5, "nearest")
    # One of several files may lack the nights, while the others have them.
    in_part = surely_solar and _lacks_night(usual).any()
    if not (in_part or (fades and _lacks_night(days).mean() >= 0.5)):
        return []

    late, early = days["rise"] - usual["rise"], usual["set"] - days["set"]
    sunrise = days["rise"].where(late <= 60 * (usual["dawn"] < _DIM), usual["rise"])
    sunset = days["set"].where(early <= 60 * (usual["dusk"] < _DIM), usual["set"])
    # A reading may reach across midnight into the next day.
    spill = (days["set"] - _DAY).clip(lower=0).reindex(days.index - 1, fill_value=0).to_numpy()
    origin, polar = days.index.to_numpy() * _DAY + midnight, _polar_nights(days) * _DAY + midnight
    first = np.r_[origin + spill, origin + sunset, polar].astype(np.int64)
    last = np.r_[origin + sunrise, origin + _DAY, polar + _DAY].astype(np.int64)
    first, last = first[first < last], last[first < last]
    if not len(first):
        return []
    message = f"The nights have no values, and {(last - first).sum() / 60:,.0f} h were set to 0."
    log.add("repair", "night", message, (first.min(), last.max()), 0.0)
    order = np.argsort(first)
    return [Readings(first[order], (last - first)[order], np.zeros(len(first)), parts[0].file)]


def _lacks_night(days: pd.DataFrame) -> pd.Series:
    return (days["rise"] > 0) & (days["set"] < _DAY)


def _polar_nights(days: pd.DataFrame) -> np.ndarray:
    """The days without rows around a solstice, between days on which the sun barely rose."""
    known = days.index.to_numpy()
    every = np.setdiff1d(np.arange(known[0] - 60, known[-1] + 61), known)
    barely = (days["set"] - days["rise"] <= 180) & (days["peak"] < 2 * _DIM)
    dark = np.interp(every, known, barely.to_numpy(float)) == 1
    from_solstice = (every + 10.5) % (365.2425 / 2)
    years = every.astype("datetime64[D]").astype("datetime64[Y]")
    covered = np.isin(years, known.astype("datetime64[D]").astype("datetime64[Y]"))
    return every[dark & covered & (np.minimum(from_solstice, 182.6 - from_solstice) < 60)]
