"""The history of a user's network: what differs between its yearly files, or what it follows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._base.log import counted
from gridfold._config.explain import suggestion
from gridfold._config.network import NetworkSettings, Profile
from gridfold._config.study import Study
from gridfold._config.system import SeriesUse
from gridfold._history.quality import Log, QualityNote
from gridfold._history.read import columns_among, read_history
from gridfold._history.store import HOURS, StoredSeries, history_dataset
from gridfold._history.sun import is_dark_at_night
from gridfold._system.load import load_network
from gridfold._system.years.adjustments import component_named
from gridfold._system.years.alike import Alike
from gridfold._system.years.followers import Follower, as_text
from gridfold._system.years.hours import SnapshotHours

if TYPE_CHECKING:
    import pypsa
    import xarray as xr

Place = tuple[str, str, str]
"""The component, the attribute and the asset of a series."""


def _bus_of(network: "pypsa.Network", component: str, name: str) -> pd.Series:
    """Return the asset's bus, with its name. That of a converter is the one which it feeds."""
    asset, buses = network.components[component].static.loc[name], network.components["Bus"].static
    bus = name if component == "Bus" else asset.get("bus", asset.get("bus1"))
    return buses.loc[bus] if bus in buses.index else pd.Series(name=name, dtype=object)


def _carrier_of(network: "pypsa.Network", component: str, name: str) -> str:
    own = network.components[component].static.loc[name].get("carrier")
    return str(own or _bus_of(network, component, name).get("carrier") or "")


def _input_series(network: "pypsa.Network") -> Iterator[Place]:
    for source in network.components:
        inputs = source.defaults.index[source.defaults["status"] != "Output"]
        for attribute in inputs.intersection(list(source.dynamic)):
            yield from ((source.name, attribute, name) for name in source.dynamic[attribute])


def _role(component: str, attribute: str, carrier: str, values: np.ndarray) -> tuple[str, str]:
    """Return what a series over (year, hour, node) is to the weather model, and its unit."""
    if (component, attribute) == ("Load", "p_set"):
        is_electric = re.fullmatch(r"|ac|dc|low voltage|.*electric.*", carrier, re.I)
        return "load" if is_electric else "other", "MW"
    if attribute == "p_max_pu" and np.nanmin(values) >= 0 and np.nanmax(values) <= 1:
        column = values[:, :, np.flatnonzero(~np.isnan(values[0, 0]))[0]]
        if re.search("solar|pv", carrier, re.I) or is_dark_at_night(column):
            return "solar", "per unit"
        return "wind" if "wind" in carrier.lower() else "other", "per unit"
    return "other", "MW" if attribute == "inflow" else ""


class _Files:
    """The series that differ between yearly networks. Each file is held to the first."""

    def __init__(self, files: Mapping[int, str]) -> None:
        alike, self.years = Alike(), sorted(files)
        self.hours: list[SnapshotHours] = []
        self.tables: list[dict[tuple[str, str], pd.DataFrame]] = []
        self.statics: list[dict[str, pd.DataFrame]] = []
        self.places: dict[Place, None] = {}
        for year in counted(self.years, "Reading the years", len(files)):
            network = load_network(files[year])
            alike.require(f"{year} ({files[year]})", network)
            self.first = getattr(self, "first", network)
            own = dict.fromkeys(_input_series(network))
            self.places |= own
            self.hours.append(SnapshotHours(network))
            self.tables.append({(c, a): network.components[c].dynamic[a] for c, a, _ in own})
            self.statics.append({one.name: one.static for one in network.components})

    def hourly(self, place: Place) -> np.ndarray:
        """Return one series over (year, hour)."""
        component, attribute, name = place
        rows = []
        for hours, tables, statics in zip(self.hours, self.tables, self.statics, strict=True):
            series = tables.get((component, attribute), {}).get(name)
            values = statics[component].at[name, attribute] if series is None else series.to_numpy()
            rows.append(hours.spread(np.broadcast_to(values, len(hours.length))[:, None])[:, 0])
        return np.array(rows, np.float32)


def _history_of_years(files: Mapping[int, str]) -> "xr.Dataset":
    """A series is named after its carrier and attribute, and its columns after the locations."""
    read = _Files(files)
    groups: dict[tuple[str, str, str], dict[str, np.ndarray]] = defaultdict(dict)
    for place in read.places:
        values = read.hourly(place)
        # A set point that holds only in some snapshots is no weather.
        if np.isfinite(values).all() and (len(values) == 1 or np.ptp(values, axis=0).any()):
            groups[*place[:2], _carrier_of(read.first, place[0], place[2])][place[2]] = values
    columns = {}
    for group, assets in groups.items():
        buses = [_bus_of(read.first, group[0], name) for name in assets]
        sites = [str(bus.get("location") or bus.name) for bus in buses]
        columns[group] = sites if len({*sites}) == len(sites) else list(assets)
    nodes = list(dict.fromkeys(column for own in columns.values() for column in own))
    stored: dict[str, StoredSeries] = {}
    followers = []
    for group, assets in groups.items():
        component, attribute, carrier = group
        series = " ".join(re.findall(r"[\w+-]+", f"{component} {carrier} {attribute}"))
        series += f" {len(stored)}" * (series in stored)
        values = np.full((len(read.years), HOURS, len(nodes)), np.nan, np.float32)
        for (name, own), column in zip(assets.items(), columns[group], strict=True):
            values[:, :, nodes.index(column)] = own
            followers.append(Follower(component, attribute, name, series, column))
        stored[series] = StoredSeries(values, *_role(*group, values))
    history = history_dataset(stored, read.years, nodes, synthetic=False)
    return history.assign_attrs(followers=as_text(followers))


def _assets_of(network: "pypsa.Network", series: str, profile: Profile) -> list[str]:
    where = f"network.profiles.{series}"
    source = component_named(network, profile.component, f"{where}.component")
    defaults = source.defaults
    varying = defaults.index[defaults["varying"].astype(bool) & (defaults["status"] != "Output")]
    if profile.followed not in varying:
        raise GridfoldError(
            f"{where}.attribute: name one that a {source.name} can have as a series. "
            + suggestion(profile.followed, list(varying))
        )
    carriers = {name: _carrier_of(network, source.name, name) for name in source.static.index}
    for carrier in profile.carriers:
        if carrier not in carriers.values():
            raise GridfoldError(
                f"{where}.carrier: no {source.name} has the carrier {carrier!r}. "
                + suggestion(carrier, dict.fromkeys(carriers.values()))
            )
    names = [
        name for name, own in carriers.items() if own in profile.carriers or not profile.carriers
    ]
    if not names:
        raise GridfoldError(f"{where}: the network has no {source.name}. Name another component.")
    return names


def _columns_for(
    network: "pypsa.Network", study: Study, series: str, profile: Profile
) -> dict[str, str]:
    """Return, by asset, the first column that is named as itself, its bus or that bus's place."""
    choices = {}
    for name in _assets_of(network, series, profile):
        bus = _bus_of(network, profile.component, name)
        own = name, bus.name, bus.get("location"), bus.get("country")
        choices[name] = [label for label in dict.fromkeys(own) if isinstance(label, str) and label]
    history: Any = study.history
    wanted = list(dict.fromkeys(label for labels in choices.values() for label in labels))
    present = columns_among(series, history[series], profile.kind, wanted, study.data)
    if not present and columns_among(series, history[series], profile.kind, [series], study.data):
        return dict.fromkeys(choices, series)
    for name, labels in choices.items():
        if not present.intersection(labels):
            raise GridfoldError(
                f"history.{series} has no column for {profile.component} {name!r}. Name one "
                f"{' or '.join(map(repr, labels))}, or narrow network.profiles.{series}.carrier."
            )
    return {name: next(one for one in labels if one in present) for name, labels in choices.items()}


def _followers(
    network: "pypsa.Network",
    history: "xr.Dataset",
    series: str,
    profile: Profile,
    columns: dict[str, str],
    log: Log,
) -> Iterator[Follower]:
    place, lengths = (profile.component, profile.followed), SnapshotHours(network).length
    given = network.get_switchable_as_dense(*place)
    for name, column in columns.items():
        factor, mean = 1.0, float(history[series].sel(node=column).mean())
        if profile.scale == "mean":
            own = float(np.average(given[name], weights=lengths))
            if own and not mean:
                raise GridfoldError(
                    f"history.{series}: the column {column!r} has a mean of 0, so it cannot be "
                    f"scaled to that of {profile.component} {name!r}."
                )
            factor = own / mean if own else 0.0
        most = max(float(given[name].max()), 1.0) if profile.kind == "profile" else None
        yield Follower(*place, name, series, column, factor, most)
    for column in dict.fromkeys(columns.values()) if profile.kind in ("demand", "inflow") else ():
        if not profile.scale and (count := list(columns.values()).count(column)) > 1:
            text = f"{count} assets each take all of this column. Set `scale: mean` to size them."
            log.about(series, column).add("warning", "shared_column", text)


def _history_of_profiles(study: Study, own: NetworkSettings, log: Log) -> "xr.Dataset":
    network = load_network(own.first_file)
    Alike().require(own.first_file, network)
    columns = {name: _columns_for(network, study, name, one) for name, one in own.profiles.items()}
    uses = {
        name: SeriesUse(profile.kind, tuple(dict.fromkeys(columns[name].values())))
        for name, profile in own.profiles.items()
    }
    nodes = list(dict.fromkeys(node for use in uses.values() for node in use.nodes))
    years = study.scenarios.history_years()
    hours = SnapshotHours(network).hours_needed if years and not study.reliability else HOURS
    files: Any = study.history
    history, _ = read_history(files, study.data, uses, nodes, years=years, hours=hours, log=log)
    followers: dict[Place, Follower] = {}
    for series, profile in own.profiles.items():
        for one in _followers(network, history, series, profile, columns[series], log):
            if (other := followers.setdefault(one[:3], one)) is not one:
                raise GridfoldError(
                    f"network.profiles: {one.component} {one.asset!r} would follow both "
                    f"{other.series} and {series}. Narrow the `carrier` of one."
                )
    return history.assign_attrs(followers=as_text(followers.values()))


def network_history(study: Study, log: Log | None = None) -> tuple["xr.Dataset", list[QualityNote]]:
    """Return the history over (year, hour, node), and what was repaired or doubted in it."""
    own, log = study.network_settings, log or Log()
    assert own is not None
    history = _history_of_years(own.years) if own.years else _history_of_profiles(study, own, log)
    return history, list(log.findings)
