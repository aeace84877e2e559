"""Small histories with known traits, made without any of gridfold's weather code."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gridfold._history.store import StoredSeries, history_dataset

HOUR = np.arange(8760)
WINTER = np.cos(2 * np.pi * HOUR / 8760)
NODES = ["north", "south"]


def memory(generator, shape, hours):
    """Standard normal noise over (year, hour, node) that forgets in about `hours`."""
    keep = np.exp(-1 / hours)
    noise = generator.standard_normal((shape[0], 9760, shape[1]))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise, axis=1)[:, 1000:]


def weekdays(year):
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    return times[(times.month != 2) | (times.day != 29)].day_of_week.to_numpy()


def made_up_history(years, seed=0, calendar=None):
    """Wind that is often at 0 or full power, sun, and load that is high in a calm and low on
    Sundays and on 25 December. `calendar` gives all years the weekdays of one."""
    generator = np.random.default_rng(seed)
    air = 0.8 * memory(generator, (len(years), 1), 40) + 0.6 * memory(
        generator, (len(years), 2), 20
    )
    air += 0.15 * generator.standard_normal((len(years), 1, 1))
    wind = np.clip(0.4 + 0.1 * WINTER[:, None] + 0.3 * air, 0, 0.95)
    sun = np.maximum(-np.cos(2 * np.pi * HOUR / 24) - 0.3 * WINTER, 0)[:, None] / 1.3
    solar = sun / (1 + np.exp(-0.5 - memory(generator, (len(years), 2), 30)))
    sunday = np.array([weekdays(calendar or year) == 6 for year in years])
    shape = 1000 + 150 * WINTER - 100 * np.cos(2 * np.pi * HOUR / 24) - 250 * (HOUR // 24 == 358)
    load = (
        (shape - 200 * sunday)[..., None] - 30 * air + 30 * memory(generator, (len(years), 2), 50)
    )
    series = {
        "wind": StoredSeries(wind.round(3), "wind", "per_unit"),
        "solar": StoredSeries(solar.round(3), "solar", "per_unit"),
        "load": StoredSeries(load, "load", "MW"),
    }
    return history_dataset(series, years, NODES, synthetic=False)


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


def worst_week(wind):
    """The mean over the years of the calmest week of wind over (year, hour, node)."""
    return pd.DataFrame(np.mean(np.asarray(wind), axis=2).T).rolling(168).mean().min().mean()
