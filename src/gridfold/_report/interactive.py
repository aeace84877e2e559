"""Charts as Plotly's JSON, for page/report.js to draw."""

import base64
import html
import json
import math
from typing import Any

import numpy as np

from gridfold._report.chart import Array, Chart, Map, Panel
from gridfold._report.style import GRID, INK, MUTED

Json = dict[str, Any]

_PACKED_FROM = 2000
_STEPS, _MISSING = 32767, -32768
_LOOKS: dict[str, Json] = {
    "solid": {"mode": "lines"},
    "faint": {"mode": "lines", "opacity": 0.35, "hoverinfo": "skip", "hovertemplate": None},
    "dashed": {"mode": "lines"},
    "dots": {"mode": "lines+markers"},
    "points": {"mode": "markers"},
}
# Sampled years have no real calendar year, so none is shown.
_DATE_TICKS = [
    {"dtickrange": [None, 86_399_999], "value": "%H:%M<br>%d %b"},
    {"dtickrange": [86_400_000, None], "value": "%d %b"},
]


def _text(name: str) -> str:
    """Plotly reads tags in all text, and turns entities back into their signs."""
    return html.escape(name, quote=False)


def _rounded(values: Array, digits: int = 6) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def _minutes(times: Array) -> list[int]:
    return times.astype("datetime64[m]").astype(np.int64).tolist()


class Plotter:
    """Each array is stored once in `arrays`, and a trace names it by its place."""

    def __init__(self) -> None:
        self.arrays: list[Json] = []
        self._places: dict[str, int] = {}

    def _store(self, values: Array) -> Json:
        stored: Json
        if values.dtype.kind == "M":
            stored = {"minutes": np.diff(_minutes(values), prepend=0).tolist()}
        elif values.dtype.kind == "O":
            stored = {"values": [_text(name) for name in values]}
        elif values.dtype.kind == "f" and len(values) >= _PACKED_FROM:
            step = float(np.abs(np.nan_to_num(values)).max()) / _STEPS or 1.0
            packed = np.nan_to_num(np.round(values / step), nan=_MISSING).astype("<i2").tobytes()
            stored = {"packed": base64.b64encode(packed).decode(), "step": step}
        else:
            stored = {"values": _rounded(values)}
        place = self._places.setdefault(json.dumps(stored), len(self.arrays))
        if place == len(self.arrays):
            self.arrays.append(stored)
        return {"array": place}

    def _traces(self, panel: Panel) -> list[Json]:
        along, across = "yx" if panel.kind == "rows" else "xy"
        drawn: list[Json] = []
        parts = [(trace, side) for trace, side, _ in panel.layers()]
        named = set()
        for trace, side in parts + [(trace, 0) for trace in panel.traces if not trace.stacked]:
            values = self._store(trace.values)
            one: Json = {
                "name": _text(trace.name),
                "legendgroup": trace.name,
                "showlegend": bool(trace.name) and trace.name not in named,
                along: self._store(panel.x),
                across: values | {"side": side},
                "hovertemplate": f"%{{{across}:,.5~r}} {_text(panel.unit)}",
            }
            if panel.kind != "curves":
                one |= {"type": "bar", "orientation": "h" if panel.kind == "rows" else "v"}
                one["marker"] = {"color": list(trace.colours) or trace.colour}
            elif trace.stacked:
                one |= {"stackgroup": str(side), "mode": "none", "fillcolor": trace.colour}
            else:
                dash = "dash" if trace.look == "dashed" else "solid"
                one |= {"line": {"color": trace.colour, "width": 2, "dash": dash}}
                one |= _LOOKS[trace.look]
            if panel.kind == "curves" and trace.stacked:
                # The pointer shows one signed value for both sides.
                one |= {
                    "customdata": values,
                    "hovertemplate": f"%{{customdata:,.3~r}} {panel.unit}",
                }
                if trace.name in named:
                    one |= {"hoverinfo": "skip", "hovertemplate": None}
            if not trace.name and one["hovertemplate"]:
                one["hovertemplate"] += "<extra></extra>"
            named.add(trace.name)
            drawn.append(one)
        return drawn

    def _panel(self, panel: Panel) -> Json:
        panel = panel.in_readable_units()
        plain = {"automargin": True, "gridcolor": GRID, "zerolinecolor": MUTED}
        across = plain | {"title": {"text": _text(panel.unit), "standoff": 8}, "tickformat": ",~r"}
        across["type"] = "log" if panel.log else "linear"
        if panel.log:
            values = np.hstack([trace.values for trace in panel.traces])
            across["dtick"] = "D2" if np.nanmax(values) < 300 * np.nanmin(values) else 1
        along = plain | {"title": {"text": panel.x_label}, "showgrid": False, "zeroline": False}
        if panel.kind != "curves":
            along |= {"type": "category", "dtick": 1, "ticklabelstandoff": 6}
            along["autorange"] = "reversed" if panel.kind == "rows" else True
        elif panel.is_dated:
            along |= {"type": "date", "tickformatstops": _DATE_TICKS, "hoverformat": "%d %b %H:%M"}
        elif panel.is_counted and len(panel.x) <= 12:
            along["dtick"] = 1
        elif panel.log_x:
            along |= {"type": "log", "dtick": "D2", "exponentformat": "SI"}
        if panel.window is not None:
            ends = panel.x[list(panel.window)]
            # As text: Plotly would read a number in the browser's time zone.
            along["range"] = (np.datetime_as_string(ends) if panel.is_dated else ends).tolist()
            across["range"] = _reach(panel, slice(panel.window[0], panel.window[1] + 1))
        rows = panel.kind == "rows"
        layout = {
            "xaxis": across if rows else along,
            "yaxis": along if rows else across,
            "barmode": "relative",
            "bargap": 0.45 if panel.kind == "columns" else 0.25,
            "dragmode": "zoom" if panel.kind == "curves" else False,
            "hovermode": "closest" if panel.kind != "curves" else "x unified",
            "showlegend": any(trace.name for trace in panel.traces),
            "height": 90 + (24 if len(panel.x) < 30 else 17) * len(panel.x) if rows else 300,
        }
        data = self._traces(panel)
        return {"title": panel.title, "data": data, "layout": layout, "timed": bool(panel.window)}

    def chart(self, chart: Chart) -> list[Json]:
        """For each view, its label, its panels, and the words for when it is not zoomed."""
        return [
            {
                "label": label,
                "unzoomed": chart.unzoomed,
                "panels": [_map(p) if isinstance(p, Map) else self._panel(p) for p in panels],
            }
            for label, panels in chart.views.items()
        ]


def _reach(panel: Panel, shown: slice) -> list[float]:
    """The range of the values that are in view."""
    layers = panel.layers()
    piles = [sum(values[shown] for _, side, values in layers if side == s) for s in (1, -1)]
    values = np.hstack([0.0, *piles, *(trace.values[shown] for trace in panel.traces)])
    return [1.05 * float(np.nanmin(values)), 1.05 * float(np.nanmax(values)) or 1.0]


def _map(panel: Map) -> Json:
    data: list[Json] = []
    for shape in panel.shapes:
        x, y = np.vstack([np.vstack([path, [np.nan, np.nan]]) for path in shape.paths]).T
        one: Json = {"x": _rounded(x), "y": _rounded(y), "mode": "lines", "hoverinfo": "skip"}
        one |= {"name": _text(shape.name), "showlegend": bool(shape.name)}
        one["line"] = {"color": shape.edge or shape.colour, "width": shape.width or 0.6}
        one["line"]["simplify"] = False
        data.append(one if shape.width else one | {"fill": "toself", "fillcolor": shape.colour})
    data.append(
        {
            "x": [float(label.x) for label in panel.labels],
            "y": [float(label.y) for label in panel.labels],
            "text": [_text(label.text) for label in panel.labels],
            "hovertext": ["<br>".join(map(_text, label.details)) for label in panel.labels],
            "textfont": {
                "size": [11 if label.small or panel.crowded else 13 for label in panel.labels],
                "weight": [400 if label.small else 700 for label in panel.labels],
                "color": INK,
            },
            "mode": "text",
            "textposition": [f"bottom {label.side}" for label in panel.labels],
            "hoverinfo": "text",
            "showlegend": False,
        }
    )
    hidden = {"visible": False, "constrain": "domain"}
    layout = {
        "xaxis": hidden | {"range": [float(end) for end in panel.box[:2]]},
        "yaxis": hidden | {"range": [float(end) for end in panel.box[2:]], "scaleanchor": "x"},
        "margin": {"l": 0, "r": 0, "t": 26, "b": 10},
        "hovermode": "closest",
        "showlegend": True,
        "height": 760 if panel.crowded else 520,
    }
    left, right, bottom, top = panel.box
    aspect = float((top - bottom) / (right - left))
    return {"title": panel.title, "data": data, "layout": layout, "aspect": aspect}
