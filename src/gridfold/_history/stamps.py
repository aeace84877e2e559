"""Times from the cells that hold them: text, numbers, true dates, or a column for each part."""

import re

import numpy as np
import pandas as pd

from gridfold._history.dates import UNKNOWN, Stamps, at_clocks, looks_like_date, parse_stamps

_EXCEL_DAYS_TO_1970 = 25569
_STEPS = 10, 15, 30, 60, 120, 180


def date_stamps(cells: pd.DataFrame, day_first: bool | None, usual: bool | None) -> Stamps:
    """Read one column of dates or times, or the columns of the year, month and perhaps day."""
    first = cells.iloc[:, 0]
    if cells.shape[1] > 1:
        year, month, *day = (_whole(cells[column]) for column in cells)
        number = day[0] if day else "1"
        by_name = number + " " + month + " " + year
        text = (year + "-" + month + "-" + number).where(month.str.isdigit(), by_name)
        return parse_stamps(text, None)
    if pd.api.types.is_datetime64_any_dtype(first):
        index = pd.DatetimeIndex(first)
        local = index.tz_localize(None)
        minutes = local.round("min").to_numpy("datetime64[m]").view(np.int64)
        if index.tz is None:
            return Stamps.of(minutes)
        return Stamps.of(minutes, (local - index.tz_convert(None)) / pd.Timedelta(minutes=1))
    head = [str(cell).strip() for cell in first.iloc[:50].dropna()]
    if not any(map(looks_like_date, head)):
        # Spreadsheets count days from 1900, and programs count seconds or less from 1970.
        numbers = pd.to_numeric(first.astype("str").str.replace(",", "."), errors="coerce")
        typical = numbers.median()
        # Months that look like numbers: 202301 and 01.2023.
        for pattern, month in ((r"(\d{4})(\d\d)", r"\1-\2"), (r"(\d\d?)\.(\d{4})", r"\2-\1")):
            if any(head) and all(re.fullmatch(pattern, cell) for cell in head if cell):
                return parse_stamps(_whole(first).str.replace(pattern, month, regex=True), None)
        for low, high, per_minute in ((1e8, 5e9, 60), (1e11, 5e12, 6e4)):
            if low < typical < high:
                return Stamps.of(_rounded(numbers / per_minute), 0)
        if 1e4 < numbers.min() < 8e4:
            return Stamps.of(_rounded((numbers - _EXCEL_DAYS_TO_1970) * 1440))
    return parse_stamps(_whole(first) if first.dtype.kind == "f" else first, day_first, usual)


def ordinal_stamps(cells: pd.DataFrame) -> Stamps:
    """Read the columns of the year and of the day in it."""
    year, day = (numbers_of(cells[column]) for column in cells)
    known = (year > 1000) & (day >= 1) & (day <= 366)
    first = (np.where(known, year, 1970).astype(int) - 1970).astype("datetime64[Y]")
    minutes = first.astype("datetime64[m]").astype(int) + 1440 * (
        np.nan_to_num(day).astype(int) - 1
    )
    return Stamps.of(np.where(known, minutes, UNKNOWN))


def on_their_steps(minutes: np.ndarray) -> np.ndarray:
    """Return evenly spaced times that lie a little off their steps, or drift, on those steps."""
    times, places = np.unique(minutes, return_inverse=True)
    if len(steps := np.diff(times)) < 2:
        return minutes
    step = min(_STEPS, key=lambda own: abs(own - np.median(steps)))
    counts, grid = np.round(steps / step).astype(np.int64), min(step, 60)
    first = round(times[0] / grid) * grid
    is_even = np.abs(steps - counts * step).max() <= max(grid // 30, 1) and np.median(counts) == 1
    if not is_even or abs(first - times[0]) >= grid / 4:
        return minutes
    return (first + step * np.r_[0, counts.cumsum()])[places]


def with_clock(dates: Stamps, cells: pd.DataFrame) -> Stamps:
    """Add a column with the time of day, or the columns of the hour and the minute."""
    text = _whole(cells.iloc[:, 0])
    if cells.shape[1] > 1:
        text = text + ":" + _whole(cells.iloc[:, 1]).str.zfill(2)
    span = "^([0-9]+:[0-9]+|[0-9]{2})[ \u00a0]*-[ \u00a0]*([0-9]+:[0-9]+|[0-9]{2})$"
    text = text.str.replace(span, r"\1 - \2", regex=True)
    codes, spellings = pd.factorize(text.mask(text == "", "?"))
    days = np.where(dates.minutes == UNKNOWN, UNKNOWN, dates.minutes // 1440)
    return at_clocks(days, list(spellings), codes)


def numbers_of(cells: pd.Series) -> np.ndarray:
    """The whole numbers in a column of periods, and NaN for all else."""
    codes, spellings = pd.factorize(_whole(cells))
    plain = pd.Series(spellings).str.normalize("NFKC").str.replace(",", ".").str.lstrip("'HEhe")
    numbers = pd.to_numeric(plain, errors="coerce").astype(float)
    return numbers.where(numbers.between(0, 9999) & (numbers % 1 == 0)).to_numpy()[codes]


def _whole(cells: pd.Series) -> pd.Series:
    return cells.astype("str").fillna("").str.strip().str.replace(r"[.,]0+$", "", regex=True)


def _rounded(minutes: pd.Series) -> np.ndarray:
    return minutes.where(minutes.abs() < 1e9).round().fillna(UNKNOWN).to_numpy(np.int64)
