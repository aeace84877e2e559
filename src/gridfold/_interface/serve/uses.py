"""What a draft uses its data files for. All of this also works while the study is incomplete."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

from gridfold._base.errors import GridfoldError
from gridfold._config.document import Keys
from gridfold._config.history import STAND_IN, Source
from gridfold._config.study import REPLACED_BY_NETWORK, WEATHER_KEYS
from gridfold._config.system import SeriesKind
from gridfold._interface.serve.values import entries, put, shown, value_at

_BUNDLED = "solar", "wind", "offshore", "load"
_KINDS: dict[str, SeriesKind] = {
    "profile": "profile",
    "electricity": "demand",
    "inflow": "inflow",
    "hydrogen": "other",
}


class FileUse(NamedTuple):
    keys: Keys
    """Of the network's path, or of a source of the history."""
    purpose: str
    path: str


def series_used(values: dict) -> dict[str, SeriesKind]:
    """Return each series that the draft names, with what it stands for."""
    found: dict[str, SeriesKind] = {}
    for keys, value in entries({key: values.get(key) for key in ("technologies", "demand")}):
        setting = next(iter(keys[1 + (keys[:1] == ("technologies",)) :]), None)
        if isinstance(value, str) and setting in _KINDS:
            found.setdefault(value, _KINDS[setting])
    for name, own in _mapping(value_at(values, ("network", "profiles"))).items():
        kinds: dict[str, SeriesKind] = {"Generator": "profile", "Load": "demand"}
        found[name] = kinds.get(shown(value_at(own, ("component",))), "other")
    return found


def series_offered(values: dict) -> list[str]:
    history = values.get("history")
    has = _BUNDLED if history == STAND_IN else _mapping(history)
    return list(map(str, dict.fromkeys([*series_used(values), *has])))


def nodes_of(values: dict) -> list[str]:
    given = values.get("nodes")
    return list(filter(None, map(shown, given))) if isinstance(given, list) else []


def _mapping(value: Any) -> dict:
    return value if isinstance(value, dict) else {}


def is_by_node(entry: Any) -> bool:
    return isinstance(entry, dict) and not entry.keys() & Source.model_fields.keys()


def _sources(keys: Keys, purpose: str, given: Any) -> Iterator[FileUse]:
    if isinstance(given, list):
        for at, own in enumerate(given):
            yield from _sources((*keys, at), purpose, own)
    elif path := shown(given.get("file") or given.get("url") if type(given) is dict else given):
        yield FileUse(keys, purpose, path)


def files_used(values: dict) -> Iterator[FileUse]:
    network, history = values.get("network"), values.get("history")
    yield from _sources(("network",), "The network", network)
    for year, path in _mapping(value_at(network, ("years",))).items():
        yield from _sources(("network", "years", year), f"The network of {year}", path)
    if history == STAND_IN:
        history = dict.fromkeys(series_used(values), STAND_IN)
    for name, entry in _mapping(history).items():
        for node, own in entry.items() if is_by_node(entry) else [(None, entry)]:
            keys = ("history", name) if node is None else ("history", name, node)
            yield from _sources(keys, f"The series {' at '.join(map(str, keys[1:]))}", own)


def _use_for_series(values: dict, name: str, node: str, path: str) -> None:
    """The other series, and the other nodes of this one, keep what they have."""
    if not name:
        raise GridfoldError("Give the new series a name.")
    if node and node not in nodes_of(values):
        raise GridfoldError(f"{node} is no node of the study: {', '.join(nodes_of(values))}.")
    if values.get("history") == STAND_IN:
        values["history"] = dict.fromkeys(series_used(values), STAND_IN)
    entry = value_at(values, ("history", name))
    if node and not is_by_node(entry):
        nodes = nodes_of(values) if entry is not None else ()
        put(values, ("history", name), {one: copy.deepcopy(entry) for one in nodes})
    put(values, ("history", name, node) if node else ("history", name), path)


def _use_for_network(values: dict, year: str | None, path: str) -> None:
    if not path.lower().endswith(".nc"):
        raise GridfoldError(f"{path} is no PyPSA network, whose file ends in .nc.")
    if year is not None and not (year.isdecimal() and len(year) <= 4):
        raise GridfoldError("Say which weather year the file is for, such as 2010.")
    if values.get("network") is None:
        for key in {*REPLACED_BY_NETWORK, *WEATHER_KEYS, "demand", "sweep", "reliability"}:
            values.pop(key, None)
    put(values, ("network", "years", int(year)) if year else ("network", "file"), path)
    if values["network"].pop("file" if year else "years", None) and not year:
        values.pop("scenarios", None)


def use_file(values: dict, edit: dict) -> None:
    name, path = str(edit.get("name", "")).strip(), str(edit["path"])
    if edit["as"] == "series":
        _use_for_series(values, name, str(edit.get("node") or ""), path)
    else:
        _use_for_network(values, name if edit["as"] == "year" else None, path)
