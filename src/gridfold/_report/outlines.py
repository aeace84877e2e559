"""The outlines of countries, from Natural Earth, which is in the public domain.

    python -m gridfold._report.outlines countries-50m.json

writes them to resources/outlines.npz from a TopoJSON file, as resources/README.md describes.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gridfold._base.paths import workflow_root
from gridfold._report.chart import Array

CREDIT = "Coasts and borders: Natural Earth, public domain."
_FILE = "resources/outlines.npz"
_STEPS_A_DEGREE = 50
_ACROSS = 1500
"""Points are rounded to about so many places across a map, which thins those of a wide one."""


def _without_repeats(points: Array) -> Array:
    return points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]


def outlines_within(low: Array, high: Array) -> Iterator[Array]:
    """Yield each outline over (point, longitude or latitude), cut off at these corners."""
    with np.load(workflow_root() / _FILE) as stored:
        points = stored["steps"].cumsum(axis=1).T / _STEPS_A_DEGREE
        rings = np.split(points, stored["lengths"].cumsum()[:-1])
    grain = (high - low).max() / _ACROSS
    for ring in (ring + np.array([turn, 0]) for ring in rings for turn in (-360, 0, 360)):
        if (ring.max(axis=0) > low).all() and (ring.min(axis=0) < high).all():
            own = _without_repeats(grain * np.round(ring.clip(low, high) / grain))
            if len(own) > 3:
                yield own


def _rings(topology: dict) -> Iterator[Array]:
    """Yield the outer ring of each polygon, in degrees."""
    scale, origin = (np.array(topology["transform"][key]) for key in ("scale", "translate"))
    arcs = [origin + scale * np.cumsum(arc, axis=0) for arc in topology["arcs"]]
    for country in topology["objects"]["countries"]["geometries"]:
        for outer, *_ in [country["arcs"]] if country["type"] == "Polygon" else country["arcs"]:
            ring = np.vstack([arcs[k] if k >= 0 else arcs[~k][::-1] for k in outer])
            yield np.c_[np.unwrap(ring[:, 0], period=360), ring[:, 1]]


def _bundle(source: str) -> None:
    rings = _rings(json.loads(Path(source).read_text(encoding="utf-8")))
    rounded = (_without_repeats(np.round(ring * _STEPS_A_DEGREE)) for ring in rings)
    kept = [ring for ring in rounded if len(ring) > 3]
    steps = np.diff(np.vstack(kept), axis=0, prepend=0).T.astype(np.int16, order="C")
    np.savez_compressed(workflow_root() / _FILE, steps=steps, lengths=[*map(len, kept)])


if __name__ == "__main__":
    _bundle(sys.argv[1])
