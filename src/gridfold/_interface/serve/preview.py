"""How a study's data are read, with a small plot. It runs as a process of its own.

It reads its arguments as a pickle from its parent, and writes JSON.
"""

import base64
import io
import json
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridfold._base.errors import GridfoldError
from gridfold._config.study import Study
from gridfold._report.style import MATPLOTLIB
from gridfold._system.stages import history_of, network_of, reading_of

MOST_LINES = 8

Tables = dict[str, pd.DataFrame]


def _of_history(study: Study, series: list[str], tables: Tables) -> Iterator[str]:
    from gridfold._history.accounts import account_lines
    from gridfold._history.quality import Log, summary_lines
    from gridfold._history.read import read_history
    from gridfold._history.store import years_of

    if study.history == "synthetic":
        history = history_of(study)[0]
        yield "The history is the bundled stand-in, not measurements."
    else:
        reading, log = reading_of(study), Log()
        reading["uses"] = {name: use for name, use in reading["uses"].items() if name in series}
        try:
            history, notes = read_history(**reading, years=study.scenarios.history_years(), log=log)
        finally:
            yield from account_lines(log)
        yield from summary_lines(notes)
    for name in map(str, history.data_vars):
        if years := years_of(history, name):
            hourly = pd.DataFrame(history[name].sel(year=years[-1]).to_pandas())
            days = hourly.dropna(axis=1, how="all").groupby(np.arange(len(hourly)) // 24)
            tables[f"{name}, mean of each day of one year"] = days.mean()
        if study.history != "synthetic":
            yield f"{name}: {', '.join(map(str, years))}"


def _of_network(study: Study, tables: Tables) -> Iterator[str]:
    from gridfold._system.model.build import notes_on

    network = network_of(study)
    times = network.snapshots
    yield f"{len(times):,} snapshots, from {times[0]} to {times[-1]}"
    for source in network.components:
        if len(source.static) and not source.name.endswith(("Type", "SubNetwork")):
            yield f"{source.name}: {len(source.names):,}"
    yield from notes_on(network, study.own_model)
    load = network.get_switchable_as_dense("Load", "p_set").sum(axis=1) / (
        len(network.scenarios) or 1
    )
    tables["Load in MW, by snapshot"] = pd.DataFrame({"all buses": load.to_numpy()})


def _picture(tables: Tables) -> str:
    with matplotlib.rc_context(MATPLOTLIB):
        figure, file = Figure((8, 1.7 * len(tables)), layout="constrained"), io.BytesIO()
        for axes, (title, table) in zip(
            figure.subplots(len(tables), squeeze=False).flat, tables.items(), strict=True
        ):
            shown = table.iloc[:, :MOST_LINES]
            axes.legend(
                axes.plot(shown.to_numpy(), linewidth=0.9),
                list(map(str, shown)),
                loc="center left",
                bbox_to_anchor=(1, 0.5),
            )
            axes.set(title=title, xmargin=0)
        figure.savefig(file, format="png")
    return base64.b64encode(file.getvalue()).decode()


def preview(study: Study, series: list[str]) -> dict[str, Any]:
    """Of the history, only these series are read."""
    tables: Tables = {}
    lines: list[str] = []
    try:
        lines.extend(
            _of_network(study, tables) if study.network else _of_history(study, series, tables)
        )
    except GridfoldError as error:
        return {"lines": lines, "fault": str(error)}
    return {"lines": lines, "picture": _picture(tables) if tables else None}


if __name__ == "__main__":
    print(json.dumps(preview(*pickle.load(sys.stdin.buffer))))
