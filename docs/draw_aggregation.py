"""Draw aggregation.png: `python docs/draw_aggregation.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

hours = np.arange(24 * 8)
sun = np.maximum(-np.cos(hours * np.pi / 12), 0)
net_load = 1 - 0.9 * sun + 0.45 * np.sin(hours / 19)
labels = {
    "Groups: hours that are alike share their rows, wherever they lie": (
        2 * (sun > 0.3) + (np.sin(hours / 19) > 0)
    ),
    "Segments: each stretch keeps its hours, and is solved by itself": hours // 48,
}
colours = np.array(["#1d6fb8", "#c8372d", "#2fb5a8", "#f5b82e"])
figure = Figure((8, 3.6), layout="constrained")
for axes, (title, own) in zip(figure.subplots(2, sharex=True), labels.items(), strict=True):
    axes.bar(hours / 24, net_load, 1 / 24, align="edge", color=colours[own])
    axes.set(ylabel="Net load", yticks=[0], xmargin=0)
    axes.set_title(title, loc="left", fontsize=10.5)
    axes.spines[["top", "right"]].set_visible(False)
axes.set_xlabel("Day")
figure.savefig(Path(__file__).with_name("aggregation.png"), dpi=110)
