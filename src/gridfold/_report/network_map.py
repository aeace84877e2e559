"""The network as a map: supply at the nodes, and capacity and net flow between them."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd

from gridfold._report.chart import Array, Chart, Label, Map, Shape, pivot, stack
from gridfold._report.outlines import CREDIT, outlines_within
from gridfold._report.plot_data import PlotData
from gridfold._report.style import IMPORTS, INK, MUTED, capitalised, listed, quantity
from gridfold._report.totals import net_energy

_SEA, _LAND, _BORDER = "#e3eef6", "#f6f5ef", "#b5bab3"
_ROUTE = "#7d8e9b"
_MOST_LABELLED_LINES = 12
_LEAST_DEGREES = 1.5
"""Over a smaller map, the coarse coasts would mislead."""


def _ground(stretch: float, box: tuple[float, float, float, float]) -> list[Shape]:
    left, right, bottom, top = box
    if top - bottom < _LEAST_DEGREES:
        return []
    scale, margin = np.array([stretch, 1]), 0.02 * (top - bottom)
    low, high = np.array([left, bottom]) - margin, np.array([right, top]) + margin
    sea = np.array([low, [low[0], high[1]], high, [high[0], low[1]]])
    land = [scale * ring for ring in outlines_within(low / scale, high / scale)]
    return [Shape([sea], _SEA, edge=_SEA), Shape(land, _LAND, edge=_BORDER)]


def _positions(nodes: pd.DataFrame, routes: pd.DataFrame) -> tuple[dict[str, Array], float | None]:
    """Each node's place, and the length of a degree of longitude if these are places on Earth."""
    points = nodes[["x", "y"]].fillna(0.0)
    known = points[points.any(axis=1)]
    # PyPSA puts a bus without coordinates at (0, 0).
    if len(known) > 1 and len(known) >= len(points) / 2 and not known.duplicated().all():
        on_earth = known["x"].abs().max() <= 180 and known["y"].abs().max() <= 90
        stretch = float(np.cos(np.radians(known["y"].mean()))) if on_earth else None
        places = dict(zip(known.index, known.to_numpy() * [stretch or 1, 1], strict=True))
        corners = np.array(list(places.values()))
        step = np.ptp(corners, axis=0).max() / 5
        for count, node in enumerate(points.index.difference(known.index)):
            places[node] = corners.min(axis=0) + step * np.array([count % 6, -1 - count // 6])
        if step > 0:
            return places, stretch
    graph = nx.Graph()
    graph.add_nodes_from(points.index)
    graph.add_edges_from(routes[["node", "to_node"]].values)
    spread = nx.is_connected(graph) and 3 < len(graph) <= 100
    layout = (nx.kamada_kawai_layout if spread else nx.circular_layout)(graph)
    # Turned and stretched to lie along the page.
    corners = np.array(list(layout.values()))
    turned = corners @ np.linalg.svd(corners - corners.mean(axis=0))[2].T
    turned *= [1.6, 1] / np.maximum(np.ptp(turned, axis=0), 0.3)
    return dict(zip(layout, turned, strict=True)), None


def _corridors(rows: pd.DataFrame) -> pd.DataFrame:
    """Capacity and net flow by pair of nodes, with both directions and all vintages together."""
    turned = rows["node"] > rows["to_node"]
    rows = rows.assign(
        start=rows["node"].mask(turned, rows["to_node"]),
        end=rows["to_node"].mask(turned, rows["node"]),
        sent=rows["sent"].mask(turned, -rows["sent"]),
        total=rows["total"].where(rows["mirrors"] == "", 0.0),
    )
    table = rows.groupby(["start", "end"])[["total", "sent"]].sum()
    return table[table["total"] > 1e-3 * table["total"].max()]


def _lines(
    rows: pd.DataFrame, places: dict[str, Array], size: float, amount: str
) -> tuple[list[Shape], list[Label]]:
    corridors, unit = _corridors(rows), rows["planner_unit"].iloc[0]
    by_width, arrows, labels = defaultdict(list), [], []
    for (start, end), total, sent in corridors.itertuples():
        start, end = (start, end) if sent >= 0 else (end, start)
        one, other = places[start], places[end]
        by_width[round(1 + 7 * total / corridors["total"].max())].append(np.array([one, other]))
        along = 0.22 * size * (other - one) / (np.hypot(*(other - one)) or 1.0)
        across, middle = np.array([-along[1], along[0]]), (one + other) / 2
        details = [f"{start} to {end}", f"capacity: {quantity(total, unit)}"]
        if abs(sent) > 1e-6 * corridors["sent"].abs().max():
            arrows.append(middle + np.array([1.3 * along, across - along, -across - along]))
            details.append(f"net flow: {quantity(abs(sent), amount)}")
        text = quantity(total, unit) if len(corridors) <= _MOST_LABELLED_LINES else ""
        aside = 0.7 * (-across if across[1] > 0 else across)
        x, y = middle + aside
        labels.append(Label(x, y, text, details, True, "right" if aside[0] > 0 else "left"))
    shapes = [Shape(paths, _ROUTE, width) for width, paths in by_width.items()]
    return [*shapes, Shape(arrows, INK)], labels


def _wedge(centre: Array, radius: float, start: float, end: float) -> Array:
    angles = 2 * np.pi * np.linspace(start, end, 2 + int(40 * (end - start)))
    return np.vstack([centre, centre + radius * np.c_[np.sin(angles), np.cos(angles)]])


def _pies(
    supply: pd.DataFrame, places: dict[str, Array], size: float, colours: dict[str, str], unit: str
) -> tuple[list[Shape], list[Label]]:
    supply = supply.loc[supply.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    traces = stack(supply, colours)
    totals = supply.sum(axis=1).to_numpy()
    wedges, dots, labels = defaultdict(list), [], []
    for row, node in enumerate(supply.index):
        radius = size * max(np.sqrt(totals[row] / (totals.max() or 1.0)), 0.15)
        dots.append(_wedge(places[node], 0.14 * size, 0, 1))
        start, details = 0.0, [node]
        for trace in traces:
            if trace.values[row] > 1e-4 * totals[row]:
                end = start + trace.values[row] / totals[row]
                wedges[trace.name].append(_wedge(places[node], radius, start, end))
                details.append(f"{trace.name}: {quantity(trace.values[row], unit)}")
                start = end
        x, y = places[node]
        labels.append(Label(x, y, "", details))
        labels.append(Label(x, y - radius, node))
    shapes = [Shape(paths, colours[name], name=name) for name, paths in wedges.items()]
    return [Shape(dots, MUTED), *shapes], labels


def _caption(plot_data: PlotData, stretch: float | None, ground: list[Shape]) -> str:
    nodes = plot_data.nodes
    said = [
        f"A circle's area is the node's supply {plot_data.energy_span}. A line's width is "
        "its capacity, and the arrow points along its net flow."
    ]
    if shared := list(nodes.index[nodes["is_shared"]]):
        said.append(f"Not drawn, since all nodes share it: {listed(shared)}.")
    unknown = ~nodes[["x", "y"]].fillna(0.0).any(axis=1) & ~nodes["is_shared"]
    if stretch is None:
        said.append("Positions are schematic.")
    elif unknown.any():
        said.append(f"With no coordinates, and drawn below: {listed(list(nodes.index[unknown]))}.")
    return " ".join(said + [CREDIT] * bool(ground))


def network_map(plot_data: PlotData) -> Chart | None:
    routes, nodes = plot_data.assets[plot_data.assets["transport"]], plot_data.nodes
    is_linked = nodes.index.isin(routes[["node", "to_node"]].stack())
    plot_data = replace(plot_data, nodes=nodes.assign(is_shared=nodes["is_shared"] & ~is_linked))
    if len(nodes := nodes[~plot_data.nodes["is_shared"]]) < 2:
        return None
    places, stretch = _positions(nodes, routes)
    points = np.array(list(places.values()))
    extent = np.ptp(points, axis=0).max()
    size = extent * min(0.085, 0.19 / np.sqrt(len(points)))
    half = np.maximum(np.ptp(points, axis=0), 0.6 * extent) / 2 + max(2.2 * size, 0.12 * extent)
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    box = x - half[0], x + half[0], y - half[1], y + half[1]
    ground, crowded = _ground(stretch, box) if stretch else [], len(points) > _MOST_LABELLED_LINES
    carriers = dict.fromkeys(
        [plot_data.carriers[0], *routes.loc[routes["total"] > 1e-3, "carrier"]]
    )
    views: dict[str, list[Map]] = defaultdict(list)
    energy, colours = net_energy(plot_data), plot_data.colours
    for period, carrier in product(reversed(plot_data.clocks), carriers):
        rows, own = (
            t[(t["period"] == period) & (t["carrier"] == carrier)] for t in (routes, energy)
        )
        own, unit = own[own["technology"] != IMPORTS], plot_data.units[carrier]
        supply = pivot(own, "node", "net").clip(lower=0).reindex(nodes.index, fill_value=0.0)
        shapes, labels = _pies(supply, places, size, colours, unit)
        if len(rows):
            lines, notes = _lines(rows, places, size, unit)
            shapes, labels = lines + shapes, labels + notes
        drawn = [shape for shape in ground + shapes if shape.paths]
        view = ", ".join(filter(None, (period, carrier * (crowded and len(carriers) > 1))))
        views[view].append(Map(capitalised(carrier), drawn, labels, box, crowded))
    caption = _caption(plot_data, stretch, ground)
    return Chart("network", "The network", caption, dict(views), wide=crowded)
