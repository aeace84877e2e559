"""Which column, and which rows, of a wide or long table hold a series at a node."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._config.history import Source
from gridfold._history.names import listing, terms, without_unit, words
from gridfold._history.numbers import MISSING, is_number
from gridfold._history.portals import area_of
from gridfold._history.quality import Log
from gridfold._history.table import NoTable, RawTable
from gridfold._history.unit_names import units_in

_TOPICS = {
    "offshore": {"offshore", "offwind", "off"},
    "onshore": {"onshore", "onwind", "on"},
    "wind": {"wind"},
    "solar": {"solar", "pv", "photovoltaic", "photovoltaics", "photovoltaik"},
    "load": {"load", "demand", "consumption", "last", "netzlast", "verbrauch", "consommation"},
}
_PLAIN_WORDS = {"value", "values", "electricity", "national", "power", "output", "profile", "cf"}
_PLAIN_WORDS |= {
    "capacity",
    "factor",
    "generation",
    "actual",
    "total",
    "mw",
    "gw",
    "kw",
    "mwh",
    "kwh",
    "gwh",
    "gross",
    "net",
    "aggregated",
    "inflow",
    "energy",
    "pu",
}
KNOWN_WORDS = _PLAIN_WORDS.union(*_TOPICS.values())
_OTHER_PLANTS = {"nuclear", "fossil", "lignite", "coal", "gas", "biomass", "hydro", "waste"}
_FORECAST = {"forecast", "ahead", "prognose"}
_NO_SERIES = {"", "capacity", "id", "index", "lat", "latitude", "lon", "longitude", "x", "y"}
_CODE_WORDS = {"type", "typ", "tipo", "art", "code", "id", "flag", "status", "class", "group"}
_NODE_WORDS = {"node", "zone", "country", "region", "area", "bus", "mapcode", "location", "site"}


class Wanted(NamedTuple):
    """A series at a node. `own` says that the source was given for this node in particular."""

    series: str
    kind: str
    node: str
    own: bool
    other_nodes: tuple[str, ...]


class Selection(NamedTuple):
    column: int
    rows: np.ndarray


def topic_of(name: str) -> str | None:
    """What a name is about: offshore, onshore, wind, solar or load."""
    return next(
        (topic for topic, known in _TOPICS.items() if known.intersection(words(name))), None
    )


def _title_words(title: str) -> set[str]:
    return {*words(title), *terms(title)}


def _title_topic(title: str) -> str | None:
    """As `topic_of`, but `SolarPowerMWh` has one too."""
    return topic_of(title) or topic_of(" ".join(terms(title)))


def select(
    table: RawTable, time: Sequence[int], source: Source, wanted: Wanted, log: Log
) -> Selection:
    """Find the series, or raise `NoTable` if the table does not have it at this node."""
    rest = [
        i for i, title in enumerate(table.header) if i not in time and (title or table.sample[i])
    ]
    labels = [i for i in rest if _holds_names(table, i)]
    keep = np.ones(len(table.cells), bool)
    for title, value in source.where.items():
        keep &= _rows_with(table, table.find(title, "where"), str(value))
        if not keep.any():
            raise _no_rows(table, table.find(title, "where"), str(value))
    columns = [i for i in rest if i not in labels]
    if source.column:
        columns = table.find_all(source.column.replace("{node}", wanted.node), "column")
    if source.node_column:
        labels = [table.find(source.node_column, "node_column"), *labels]
    titled = columns if source.column else rest
    wide = [i for i in titled if _is_of_node(table, i, wanted)]
    if not source.node_column and (wide or "{node}" in (source.column or "")):
        columns = wide or columns
    else:
        keep &= _node_rows(table, labels, columns, keep, source, wanted)
        columns = [i for i in columns if i not in labels]
    for label in labels:
        keep &= _series_rows(table, label, keep, wanted)
    if source.column and len({table.header[i] for i in columns}) < len(columns):
        raise table.named_alike(source.column, columns, "column")
    if not source.column or len(columns) > 1:
        columns = [_value_column(table, columns, wanted, log)]
    if not columns:
        raise GridfoldError(f"{table.name}: `column` names the nodes, and must name the values.")
    return Selection(columns[0], np.flatnonzero(keep))


def _holds_names(table: RawTable, column: int) -> bool:
    cells = [cell for cell in table.sample[column][:40] if cell.lower() not in MISSING]
    name = words(table.header[column])
    named = bool(name) and name[0] in _NODE_WORDS and {*name[1:]} <= {"id", "name", "code"}
    return named or 2 * sum(map(is_number, cells)) < len(cells)


def _is_of_node(table: RawTable, column: int, wanted: Wanted) -> bool:
    names = (table.header[column], *(name for name in table.levels[column] if name[:1] != "["))
    return any(_names_node(name, wanted) for name in dict.fromkeys(names) if name)


def _names_node(title: str, wanted: Wanted) -> bool:
    """`FR`, `FR [MW]`, `load FR`, `FR_load_actual_entsoe_transparency` or `... - BZN|FR`."""
    node, name = words(wanted.node), words(without_unit(title))
    if title == wanted.node or node in (name, words(title), words(area_of(title) or "")):
        return bool(node) or title == wanted.node
    if not node or name in map(words, wanted.other_nodes):
        return False
    known = KNOWN_WORDS.union(words(wanted.series), terms(wanted.series))
    node, name = terms(wanted.node), terms(without_unit(title))
    if name[: len(node)] == node and known.intersection(name[len(node) : len(node) + 1]):
        return True
    return name[-len(node) :] == node and known.issuperset(name[: -len(node)])


def _rows_with(table: RawTable, column: int, value: str) -> np.ndarray:
    label = table.label(column)
    names = [str(name).removesuffix(".0") for name in label.categories]
    for form in (words, lambda name: words(area_of(name) or name)):
        codes = [code for code, name in enumerate(names) if form(name) == words(value)]
        if codes:
            break
    return np.isin(label.codes, codes)


def _names_in(table: RawTable, column: int, keep: np.ndarray | slice = slice(None)) -> list[str]:
    label = table.label(column)
    counts = np.bincount(label.codes[keep].astype(int) + 1, minlength=len(label.categories) + 1)
    names = (str(name).strip() for name in label.categories[counts[1:] > 0])
    return [name for name in names if name and name != table.header[column]]


def _no_rows(table: RawTable, column: int, value: str) -> NoTable:
    return NoTable(
        f"{table.name}: no row has {value!r} in the column {table.header[column]!r}, "
        f"which holds {listing(_names_in(table, column))}."
    )


def _node_rows(
    table: RawTable,
    labels: list[int],
    columns: list[int],
    keep: np.ndarray,
    source: Source,
    wanted: Wanted,
) -> np.ndarray:
    """The node's rows of a long table, or all rows of a table that is about this node alone."""
    for label in labels[:1] if source.node_column else labels:
        if (rows := _rows_with(table, label, wanted.node) & keep).any():
            return rows
    for label in labels:
        if source.node_column or _NODE_WORDS.intersection(_title_words(table.header[label])):
            chosen = wanted.own or (source.where and not wanted.other_nodes)
            if not chosen or len(_names_in(table, label, keep)) > 1:
                raise _no_rows(table, label, wanted.node)
    known = KNOWN_WORDS.union(words(wanted.series))
    titles = [table.header[i] for i in columns]
    nameless = any(
        known.issuperset(form(without_unit(title))) and not area_of(title)
        for title in titles
        for form in (words, terms)
    )
    if wanted.own or (not wanted.other_nodes and (source.column or nameless)):
        return keep
    raise NoTable(
        f"{table.name}: there is no column for the node {wanted.node!r} among "
        f"{listing(titles or table.header)}. Name a column after each node, or give each node "
        f"its own source: `{wanted.node}: {{file: ..., column: ...}}`."
    )


def _series_rows(table: RawTable, label: int, keep: np.ndarray, wanted: Wanted) -> np.ndarray:
    """In a long table of several series, the rows of this one."""
    names = _names_in(table, label, keep)
    if len(names) > 1:
        exact = [name for name in names if words(name) == words(wanted.series)]
        fitting = exact or [name for name in names if topic_of(name) and fits(name, wanted)]
        if len(fitting) == 1:
            return _rows_with(table, label, fitting[0])
    return keep


def fits(title: str, wanted: Wanted) -> bool:
    """False where a title is plainly about something else than the series."""
    has = _title_topic(" ".join(word for word in words(title) if word not in words(wanted.node)))
    wants = "load" if wanted.kind == "demand" else topic_of(wanted.series)
    if has is None and wants not in (None, "load"):
        return not _OTHER_PLANTS.intersection(words(title)).difference(words(wanted.node))
    if has is None or wants is None:
        return has != "load" or wanted.kind != "profile"
    return (
        has == wants or {has, wants} == {"wind", "onshore"} or (has, wants) == ("wind", "offshore")
    )


def _is_own_use(title: str, wanted: Wanted) -> bool:
    """ENTSO-E lists what plants consume beside what they generate."""
    return wanted.kind == "profile" and "consumption" in terms(title)


def _holds_codes(table: RawTable, column: int, wanted: Wanted) -> bool:
    """Whether a column holds a few whole numbers, under a name that promises no quantity."""
    title, cells = table.header[column], set(table.sample[column])
    own = KNOWN_WORDS.union(words(wanted.node), words(wanted.series))
    others = set(terms(title)) - own
    if not others or len(cells) > 5 or units_in(title, wanted.node, False):
        return False
    if others & _CODE_WORDS:
        return all(re.fullmatch(r"-?\d+([.,]0+)?", cell) for cell in cells)
    return wanted.kind == "demand" and all(re.fullmatch(r"\d([.,]0+)?", cell) for cell in cells)


def _value_column(table: RawTable, columns: list[int], wanted: Wanted, log: Log) -> int:
    """Narrow the columns down by one preference after another."""
    titles = {i: table.header[i] for i in columns}
    topic = "load" if wanted.kind == "demand" else topic_of(wanted.series)
    preferences: list[Callable[[str], object]] = [
        lambda title: title == wanted.node,
        lambda title: words(without_unit(title)) in (words(wanted.node), words(wanted.series)),
        lambda title: words(title) == ("electricity",),
        lambda title: not _FORECAST & _title_words(title),
        lambda title: not _is_own_use(title, wanted),
        lambda title: " ".join(words(title)[-1:]) not in _NO_SERIES,
        lambda title: topic is None and _title_words(title).issuperset(words(wanted.series)),
        lambda title: topic != "wind" and _title_topic(title) == topic is not None,
        lambda title: words(without_unit(title)) in (("national",), ("value",)),
        lambda title: topic is not None and _title_topic(title),
        lambda title: wanted.kind == "profile" and "profile" in words(title),
    ]
    left = columns if len(columns) == 1 else [i for i in columns if fits(titles[i], wanted)]
    left = [i for i in left if not _holds_codes(table, i, wanted)] or left
    for prefer in preferences:
        left = [i for i in left if prefer(titles[i])] or left
    if len(left) > 1:
        stated = {i: units_in(f"{titles[i]} {table.legend(i)}", wanted.node, False) for i in left}
        left = [i for i in left if any(unit.quantity == "power" for unit in stated[i])] or left
    if len(left) != 1:
        raise (GridfoldError if left else NoTable)(
            f"{table.name}: which column holds {wanted.series} at {wanted.node}? Set `column` to "
            f"one of {listing([table.header[i] for i in left or columns] or table.header)}."
        )
    title = titles[left[0]]
    place = words(area_of(title) or without_unit(title))
    elsewhere = place != words(wanted.node) and place in map(words, wanted.other_nodes)
    unlike = _FORECAST & _title_words(title) or _is_own_use(title, wanted)
    if elsewhere or unlike or _holds_codes(table, left[0], wanted) or not fits(title, wanted):
        log.add(
            "warning", "column", f"Read the column {title!r}, which seems to be something else."
        )
    elif len(columns) > 1:
        log.add("note", "column", f"Read the column {title!r}. Set `column` to take another.")
    return left[0]
