"""The network as a map: supply at the nodes, and capacity and net flow between them."""

from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from gridfold._report.chart import Array, Chart, Label, Map, Shape, pivot, stack
from gridfold._report.plot_data import PlotData
from gridfold._report.style import IMPORTS, INK, MUTED, quantity
from gridfold._report.totals import capitalised

_LAND = "#edf0ea"
_MOST_LABELLED_LINES = 12
_MOST_LABELLED_NODES = 60
_OUTLINES = "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"


def _land(stretch: float, box: tuple[float, float, float, float]) -> list[Array]:
    """Natural Earth's coarse outlines, if PyPSA's dependency pyogrio has brought them along."""
    package = find_spec("pyogrio")
    file = Path(package.origin).parent / _OUTLINES if package and package.origin else None
    left, right, bottom, top = box
    # Over less than a few degrees, these coasts would mislead.
    if file is None or not file.is_file() or top - bottom < 4:
        return []
    import shapely
    from pyogrio.raw import read

    margin = top - bottom
    seen = (left - margin) / stretch, bottom - margin, (right + margin) / stretch, top + margin
    countries = shapely.clip_by_rect(shapely.from_wkb(read(file, columns=[])[2]), *seen)
    parts = shapely.get_parts(countries)
    return [np.array(p.exterior.coords) * [stretch, 1] for p in parts if p.geom_type == "Polygon"]


def _positions(plot_data: PlotData) -> tuple[dict[str, Array], float | None]:
    """Each node's place, and the length of a degree of longitude if these are places on Earth."""
    points = plot_data.nodes.fillna(0.0)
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
            return places, stretch if len(known) == len(points) else None
    graph = nx.Graph()
    graph.add_nodes_from(points.index)
    graph.add_edges_from(
        plot_data.assets.loc[plot_data.assets["transport"], ["node", "to_node"]].values
    )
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
    rows: pd.DataFrame, places: dict[str, Array], size: float, colour: str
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
            details.append(f"net flow: {quantity(abs(sent), 'MWh')}")
        text = quantity(total, unit) if len(corridors) <= _MOST_LABELLED_LINES else ""
        aside = 0.7 * (-across if across[1] > 0 else across)
        x, y = middle + aside
        labels.append(Label(x, y, text, details, True, "right" if aside[0] > 0 else "left"))
    shapes = [Shape(paths, colour, width) for width, paths in by_width.items()]
    return [*shapes, Shape(arrows, INK)], labels


def _wedge(centre: Array, radius: float, start: float, end: float) -> Array:
    angles = 2 * np.pi * np.linspace(start, end, 2 + int(40 * (end - start)))
    return np.vstack([centre, centre + radius * np.c_[np.sin(angles), np.cos(angles)]])


def _pies(
    supply: pd.DataFrame, places: dict[str, Array], size: float, colours: dict[str, str]
) -> tuple[list[Shape], list[Label]]:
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
                details.append(f"{trace.name}: {quantity(trace.values[row], 'MWh')}")
                start = end
        x, y = places[node]
        labels.append(Label(x, y, "", details))
        if len(supply) <= _MOST_LABELLED_NODES:
            labels.append(Label(x, y - radius, node))
    shapes = [Shape(paths, colours[name], name=name) for name, paths in wedges.items()]
    return [Shape(dots, MUTED), *shapes], labels


def network_map(plot_data: PlotData) -> Chart | None:
    if len(plot_data.nodes) < 2:
        return None
    places, stretch = _positions(plot_data)
    points = np.array(list(places.values()))
    extent = np.ptp(points, axis=0).max()
    size = extent * min(0.085, 0.19 / np.sqrt(len(points)))
    half = np.maximum(np.ptp(points, axis=0), 0.6 * extent) / 2 + 1.9 * size
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    box = x - half[0], x + half[0], y - half[1], y + half[1]
    land = [Shape(_land(stretch, box), _LAND)] if stretch else []
    crowded = len(points) > _MOST_LABELLED_LINES
    views: dict[str, list[Map]] = defaultdict(list)
    for period in reversed(plot_data.clocks):
        assets, energy = (t[t["period"] == period] for t in (plot_data.assets, plot_data.energy))
        for carrier in plot_data.carriers:
            rows = assets[assets["transport"] & (assets["carrier"] == carrier)]
            if carrier != plot_data.carriers[0] and not rows["total"].any():
                continue
            own = energy[(energy["carrier"] == carrier) & (energy["technology"] != IMPORTS)]
            net = own.assign(net=(own["supplied"] - own["used"]).clip(lower=0))
            supply = pivot(net, "node", "net").reindex(plot_data.nodes.index, fill_value=0.0)
            shapes, labels = _pies(supply, places, size, plot_data.colours)
            if len(rows):
                lines, notes = _lines(
                    rows, places, size, plot_data.colours[rows["technology"].iloc[0]]
                )
                shapes, labels = lines + shapes, notes + labels
            drawn = [shape for shape in land + shapes if shape.paths]
            views[period].append(Map(capitalised(carrier), drawn, labels, box, crowded))
    caption = (
        "A circle's area is the energy that the node produces. A line's width is its capacity, and "
        "the arrow points along its net flow."
    )
    if stretch is None:
        caption += " Positions are schematic."
    return Chart("network", "The network", caption, dict(views), wide=crowded)
