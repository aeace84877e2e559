"""The series of a network that follow the weather, and how a weather year is written into them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from gridfold._system.years.hours import SnapshotHours

if TYPE_CHECKING:
    import pypsa
    import xarray as xr


class Follower(NamedTuple):
    """An asset's attribute is `factor` times one column of a series of the history."""

    component: str
    attribute: str
    asset: str
    series: str
    column: str
    factor: float = 1.0
    most: float | None = None
    """A capacity factor that is scaled up is cut off here."""


def as_text(followers: Iterable[Follower]) -> str:
    """For the attribute `followers` of a history, which its models and scenarios hand on."""
    return json.dumps([follower._asdict() for follower in followers])


def followers_of(weather: "xr.Dataset") -> list[Follower]:
    return [Follower(**fields) for fields in json.loads(weather.attrs.get("followers") or "[]")]


def follow(network: "pypsa.Network", followers: Sequence[Follower], year: "xr.Dataset") -> None:
    """Give the network the weather of one year, whose series are over (hour, node)."""
    hours, nodes = SnapshotHours(network), year.indexes["node"]
    by_table: dict[tuple[str, str], list[Follower]] = defaultdict(list)
    for follower in followers:
        by_table[follower.component, follower.attribute].append(follower)
    for (component, attribute), own in by_table.items():
        columns = [year[one.series].values[:, nodes.get_loc(one.column)] for one in own]
        most = [np.inf if one.most is None else one.most for one in own]
        hourly = np.minimum(np.transpose(columns) * np.array([one.factor for one in own]), most)
        names, dynamic = [one.asset for one in own], network.components[component].dynamic
        new = pd.DataFrame(hours.means(hourly), network.snapshots, names)
        kept = dynamic[attribute].drop(columns=names, errors="ignore")
        dynamic[attribute] = pd.concat([kept, new], axis=1).rename_axis(columns="name")


def account_of(
    network: "pypsa.Network", followers: Sequence[Follower], has_columns: bool
) -> Iterable[str]:
    """Say which asset takes which column, and which series stay as they are."""
    for one in followers if has_columns else ():
        scaled = "" if one.factor == 1 else f", times {one.factor:.4g}"
        source = f"{one.series}, column {one.column!r}{scaled}"
        yield f"{one.component} {one.asset!r}: {one.attribute} follows {source}."
    following = {one[:3] for one in followers}
    for source in network.components:
        inputs = source.defaults.index[source.defaults["status"] != "Output"]
        for attribute in inputs.intersection(list(source.dynamic)):
            names = [
                repr(name)
                for name in source.dynamic[attribute]
                if (source.name, attribute, name) not in following
            ]
            if names:
                more = f" and {len(names) - 5} more" if len(names) > 5 else ""
                yield f"{source.name} {attribute} stays as it is for {', '.join(names[:5])}{more}."
