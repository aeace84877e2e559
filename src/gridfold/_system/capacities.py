"""A plan's capacities as a table in the planner's units, and such a table back on a network."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._base.text import read_text
from gridfold._config.explain import suggestion
from gridfold._system.extras import read_extras
from gridfold._system.labels import LABELS, LOST_LOAD
from gridfold._system.sites import Sites, bus_sites, flow_unit, shared_static
from gridfold._system.translate.tables import NOMINAL

if TYPE_CHECKING:
    import pypsa

COLUMNS = (
    *("component", "name", "technology", "node", "to", "build_year"),
    *("existing", "added", "total", "unit", "whole_units", "yearly_cost"),
)
_UNITS = {"p_nom": "MW", "e_nom": "MWh", "s_nom": "MVA"}
_PORT = re.compile(r"bus\d*")
_TOLERANCE = 1e-6


@dataclass
class _Entry:
    """One row of the table. Capacities are in the planner's unit."""

    component: str
    name: str
    asset: dict[str, Any]
    """Its attributes and labels."""
    existing: float
    beside: float = 0.0
    """The part of `existing` that is in fixed components of its own."""

    @property
    def nominal(self) -> str:
        return NOMINAL[self.component]

    @property
    def extendable(self) -> bool:
        return bool(self.asset[f"{self.nominal}_extendable"] and self.asset["active"])

    @property
    def unit(self) -> str:
        return self.asset["planner_unit"] or _UNITS[self.nominal]

    def sized(self, suffix: str) -> float:
        """The attribute `p_nom` + suffix, or the like, with the fixed components beside it."""
        return self.asset[self.nominal + suffix] / self.asset["planner_factor"] + self.beside


def _assets(network: "pypsa.Network", component: str) -> dict[str, dict[str, Any]]:
    """The attributes that all scenarios share, and the labels. Its buses label a user's asset."""
    table = shared_static(network, component)
    if "extras" in network.meta:
        return {name: LABELS | row for name, row in table.to_dict("index").items()}
    buses, ports = bus_sites(network), sorted(filter(_PORT.fullmatch, map(str, table.columns)))
    sites, units, found = Sites(buses), buses["unit"].to_dict(), {}
    for name, row in table.to_dict("index").items():
        node, to_node = sites.of(row[port] for port in ports)
        # A column of the user's own may have a label's name, and mean something else.
        found[name] = row | LABELS | {"node": node, "to_node": to_node * (to_node != node)}
        if (unit := units.get(row[ports[0]], "MWh")) != "MWh":
            found[name]["planner_unit"] = unit if component == "Store" else flow_unit(unit)
    return found


def _entries(network: "pypsa.Network") -> Iterator[_Entry]:
    for component, nominal in NOMINAL.items():
        entries = {
            name: _Entry(component, name, asset, asset[nominal] / asset["planner_factor"])
            for name, asset in _assets(network, component).items()
            if not asset["mirrors"] and asset["kind"] != LOST_LOAD
        }
        # In a single year, what exists and what is added read best in one row.
        for name, old in list(entries.items()) if not network.has_periods else ():
            new = entries.get(re.sub(r" existing( \d+)?$", "", name))
            if old.asset["technology"] and not old.extendable and new not in (None, old):
                new.existing = new.beside = new.beside + entries.pop(name).existing
        yield from entries.values()


def _place(entry: _Entry) -> dict[str, Any]:
    asset = entry.asset
    return {
        "component": entry.component,
        "name": entry.name,
        "technology": asset["technology"] or asset.get("carrier") or entry.component,
        "node": asset["node"] or asset.get("bus") or asset.get("bus0", ""),
        "to": asset["to_node"],
        "build_year": asset["build_year"] or None,
    }


def _is_at(entry: _Entry, wanted: dict[str, Any]) -> bool:
    """Tables of earlier releases name an asset's buses in place of its nodes."""
    asset, place = entry.asset, _place(entry)
    buses = {"node": asset.get("bus") or asset.get("bus0"), "to": asset.get("bus1")}
    return any(
        all(str(known[key]) == value for key, value in wanted.items())
        for known in ([place] if asset["technology"] else [place, place | buses])
    )


def planner_factors(network: "pypsa.Network") -> dict[tuple[str, str], float]:
    """By component and name, the MW or MWh in one planner's unit of each row that can be built."""
    entries = (entry for entry in _entries(network) if entry.extendable)
    return {(entry.component, entry.name): entry.asset["planner_factor"] for entry in entries}


def _unit_costs(network: "pypsa.Network", component: str) -> pd.Series:
    """EUR per MW or MWh, as the objective charges it in one modelled year."""
    costs = network.components[component].periodized_cost
    if "scenario" in costs.dims:
        costs = costs.dot(network.scenario_weightings["weight"].to_xarray())
    return costs.to_series()


def capacity_table(network: "pypsa.Network") -> pd.DataFrame:
    """The capacities of a solved network, in the columns of `capacities.csv`.

    `whole_units` counts the panels or turbines of `total`, rounded up. `yearly_cost` is the EUR
    that the capacity adds to each modelled year in which it stands.
    """
    rows = []
    costs: dict[str, pd.Series] = {}
    for entry in _entries(network):
        total, cost = entry.existing, 0.0
        if entry.extendable:
            if entry.component not in costs:
                costs[entry.component] = _unit_costs(network, entry.component)
            built = entry.asset[f"{entry.nominal}_opt"]
            # A solver may end a hair below a bound of 0.
            total = max(entry.sized("_opt"), entry.sized("_min"))
            cost = (
                max(built, entry.asset[f"{entry.nominal}_min"]) * costs[entry.component][entry.name]
            )
        step = entry.asset[f"{entry.nominal}_mod"] / entry.asset["planner_factor"]
        count = total / (step if step and entry.extendable else entry.asset["unit_size"])
        rows.append(
            _place(entry)
            | {"existing": entry.existing, "added": total - entry.existing, "total": total}
            | {"unit": entry.unit, "yearly_cost": cost}
            | {"whole_units": math.ceil(count * (1 - 1e-12)) if math.isfinite(count) else None}
        )
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.astype({"build_year": "Int64", "whole_units": "Int64"})


def _read_rows(path: StrPath) -> tuple[list[tuple[int, dict[str, str]]], bool]:
    """Each filled row with its line number, and whether a comma can be a decimal mark."""
    text = read_text(path)
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    rows = []
    try:
        header = [cell.strip().lower() for cell in next(reader, [])]
        named = "name" in header or {"technology", "node"} <= set(header)
        if not named or not {"total", "added"} & set(header):
            raise GridfoldError(
                f"{path}: the columns are {', '.join(header) or 'none'}. A table of capacities "
                "needs `name` (or `technology` and `node`), and `total` or `added`."
            )
        for cells in reader:
            if any(cell.strip() for cell in cells[len(header) :]):
                raise GridfoldError(
                    f"{path}, line {reader.line_num}: there are {len(cells)} cells, and "
                    f"{len(header)} columns. Is there a {separator!r} inside a number?"
                )
            # An apostrophe keeps a spreadsheet from running a name as a formula.
            cells = [re.sub(r"^'(?=\s*[-=+@])", "", cell).strip() for cell in cells]
            if any(cells):
                rows.append((reader.line_num, dict(zip(header, cells, strict=False))))
    except csv.Error as error:
        raise GridfoldError(f"{path}, line {reader.line_num}: {error}.") from None
    return rows, separator != ","


def _find(entries: dict[str, list[_Entry]], row: dict[str, str], where: str) -> _Entry:
    if name := row.get("name"):
        found, wanted = entries.get(name, []), {"component": row.get("component")}
        if not found:
            raise GridfoldError(
                f"{where}: the study has nothing named {name!r}. {suggestion(name, list(entries))}"
            )
    else:
        found = [entry for named in entries.values() for entry in named]
        keys = ("component", "technology", "node", "to", "build_year")
        wanted = {key: row.get(key) for key in keys}
    wanted = {key: value for key, value in wanted.items() if value}
    found = [entry for entry in found if _is_at(entry, wanted)]
    if len(found) != 1:
        said = ", ".join(
            f"{key} {value!r}" for key, value in ({"name": name} | wanted).items() if value
        )
        problem = f"{len(found)} things" if found else "nothing"
        raise GridfoldError(
            f"{where}: the study has {problem} with {said or 'no name'}. Give the `component` and "
            "`name` that the study's own capacities.csv has."
        )
    return found[0]


def _total(entry: _Entry, row: dict[str, str], where: str, decimal_comma: bool) -> float:
    totals = {}
    for column, base in (("total", 0.0), ("added", entry.existing)):
        if text := row.get(column):
            try:
                totals[column] = base + float(text.replace(",", ".") if decimal_comma else text)
            except ValueError:
                totals[column] = math.nan
            if not math.isfinite(totals[column]):
                raise GridfoldError(f"{where}: {column} is {text!r}. It must be a plain number.")
    if not totals:
        raise GridfoldError(f"{where}: {entry.name!r} has no `total` and no `added`. Give one.")
    # Tables of earlier releases give all of a user's assets in MW or MWh.
    earlier = entry.unit if entry.asset["technology"] else _UNITS[entry.nominal]
    if row.get("unit", "") not in ("", entry.unit, earlier):
        raise GridfoldError(f"{where}: the unit is {row['unit']!r}. It must be {entry.unit}.")
    total = next(iter(totals.values()))
    slack = _TOLERANCE * max(abs(total), 1.0)
    if abs(total - totals.get("added", total)) > slack:
        raise GridfoldError(
            f"{where}: total is {row['total']}, but {entry.existing:.10g} exist and added is "
            f"{row['added']}. Change both, or clear the one that you did not change."
        )
    least, most = (
        (entry.sized("_min"), entry.sized("_max")) if entry.extendable else (entry.existing,) * 2
    )
    if not least - slack <= total <= most + slack:
        right = f"{least:.10g}" if least == most else f"from {least:.10g} to {most:.10g}"
        raise GridfoldError(
            f"{where}: {entry.name!r} would have {total:.10g} {entry.unit}, and the study allows "
            f"{right}. Change the table, or the study's existing capacity and limits."
        )
    return float(np.clip(total, least, most))


def apply_capacities(network: "pypsa.Network", table_path: StrPath) -> None:
    """Give the network the capacities of a table, which lists at least all that can be built.

    Each extendable asset stays so, with its optimal, least and most capacity all at the table's.
    Solving the network then dispatches that plan, and prices it. A refused table changes nothing.
    """
    entries: dict[str, list[_Entry]] = {}
    for entry in _entries(network):
        entries.setdefault(entry.name.strip(), []).append(entry)
    rows, decimal_comma = _read_rows(table_path)
    lines: dict[tuple[str, str], int] = {}
    built: dict[tuple[str, str], float] = {}
    for line, row in rows:
        where = f"{table_path}, line {line}"
        entry = _find(entries, row, where)
        key = (entry.component, entry.name)
        if lines.setdefault(key, line) != line:
            raise GridfoldError(f"{where}: {entry.name!r} is also in line {lines[key]}. Keep one.")
        total = _total(entry, row, where, decimal_comma)
        if entry.extendable:
            built[key] = (total - entry.beside) * entry.asset["planner_factor"]
    missing = [
        repr(entry.name)
        for named in entries.values()
        for entry in named
        if entry.extendable and (entry.component, entry.name) not in built
    ]
    if missing:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise GridfoldError(
            f"{table_path}: there is no row for {', '.join(missing[:5])}{more}. List all that the "
            "study can build, with an `added` of 0 where none is."
        )
    extras = read_extras(network)
    built |= {("Link", tie.follower): built["Link", tie.leader] for tie in extras.ties}
    assets = {component: _assets(network, component) for component in NOMINAL}
    for limit in extras.capacity_limits:
        total = sum(
            built.get((component, name), assets[component][name][NOMINAL[component]])
            for component, name in limit.assets
        )
        if total > limit.upper * (1 + _TOLERANCE):
            factor = assets[limit.assets[0].component][limit.assets[0].name]["planner_factor"]
            raise GridfoldError(
                f"{table_path}: the {limit.name} is {limit.upper / factor:.10g}, and the table has "
                f"{total / factor:.10g}. Change the table, or the study's limit."
            )
    _pin(network, built)


def _pin(network: "pypsa.Network", built: dict[tuple[str, str], float]) -> None:
    for component, nominal in NOMINAL.items():
        table = network.components[component].static
        names = table.index.get_level_values("name")
        values = np.array([built.get((component, name), np.nan) for name in names], dtype=float)
        fixed = np.isnan(values)
        for suffix in ("_min", "_max"):
            table[nominal + suffix] = np.where(fixed, table[nominal + suffix], values)
        table[f"{nominal}_opt"] = np.where(fixed, table[nominal], values)
