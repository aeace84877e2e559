"""Units in which a network's numbers lie near 1."""

import math

import numpy as np

from gridfold._lp.problem import Units
from gridfold._system.translate.tables import NOMINAL, Asset, Period, Tables


def _peak_power(tables: Tables) -> float:
    """MW: the highest demand at any bus, or where there is none, a typical capacity."""
    peak = 0.0
    for scenario in tables.probability:
        demand: dict[str, np.ndarray | float] = {}
        for load in tables.assets("Load", scenario):
            drawn = load.series("p_set") * load.number("sign")
            demand[load["bus"]] = demand.get(load["bus"], 0.0) + drawn
        peak = max([peak, *(float(np.abs(series).max()) for series in demand.values())])
    if peak > 0:
        return peak
    assets = [asset for component in NOMINAL for asset in tables.assets(component)]
    for suffix in ("", "_min", "_max"):
        sizes = [size for asset in assets if 0 < (size := asset[asset.nominal + suffix]) < np.inf]
        if sizes:
            return float(np.median(sizes))
    return 10.0


def _price(asset: Asset, period: Period) -> float:
    """EUR per MWh of an asset that runs whenever it can."""
    running = np.nan_to_num(asset.optional("marginal_cost"), posinf=0.0, neginf=0.0)
    price = float(np.mean(np.abs(running) * period.per_energy("objective")))
    if asset.extendable:
        available = float(np.mean(asset.optional("p_max_pu")))
        full_hours = period.duration.sum() * (available if 0.05 < available < 1 else 1.0)
        price += abs(asset.capital_cost()) / full_hours
    return price


def _typical_price(tables: Tables) -> float:
    """EUR per MWh, from the generators, or from all assets if the generators are free."""
    for components in (["Generator"], list(NOMINAL)):
        prices = [
            price
            for period in tables.periods
            for component in components
            for asset in tables.assets(component, period=period)
            if (price := _price(asset, period)) > 0
        ]
        if prices:
            # The lower median, since half of the generators may stand for lost load.
            return float(np.quantile(prices, 0.5, method="lower"))
    return 1.0


def choose_units(tables: Tables) -> Units:
    """Powers of ten that put the peak demand at 10 to 100, and a typical price at 0.01 to 0.1."""
    energy = math.floor(math.log10(_peak_power(tables))) - 1
    price = math.ceil(math.log10(_typical_price(tables))) + 1
    return Units(energy=10.0**energy, money=10.0 ** (energy + price))
