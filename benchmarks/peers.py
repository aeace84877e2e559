"""What planners run without gridfold: PyPSA and HiGHS on all hours, or on fewer.

    python benchmarks/peers.py STUDY.yaml SCENARIOS.nc METHOD CORES RESULT.json [LEAST MOST]

speed.py calls this. The LP is PyPSA's own, in GW and million EUR, and is solved only as far as the
study's gap asks. HiGHS also calls a stalled solve optimal, so an answer counts only if its two
objectives agree, or its cost lies between LEAST and MOST. RESULT.json lists every answer.

Two of the methods need tsam. Its upper limits on highspy and pandas do not bear on them, so install
it with `pip install scikit-learn pyomo && pip install --no-deps tsam`.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridfold._config.load import load_study
from gridfold._methods.direct.method import use_good_units
from gridfold._system.build import build_network
from gridfold._system.extra_rows import ExtraRows
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.translate.tables import NOMINAL
from gridfold._weather.layout import load_scenarios

HOURS_A_SEGMENT = 12
DAYS_A_TYPICAL_DAY = 24
ALGORITHMS = ("hipo", "ipx", "simplex")
"""HiGHS's quickest on these LPs first. Each gets its turn if the one before has failed."""
TUNED = {"run_crossover": "off", "hipo_ordering": "amd", "user_objective_scale": 4}
"""From trials of HiPO's orderings, factorisations, threads and scalings on one month of hours."""


def _model(system, scenarios, weights=1.0, durations=1.0):
    """`weights` is how many hours each snapshot stands for, and `durations` how long it lasts."""
    network = build_network(system, scenarios)
    # Capital costs are scaled to the number of snapshots, so the running costs must be too.
    network.snapshot_weightings["objective"] = weights / np.mean(weights)
    network.snapshot_weightings["stores"] = durations
    network.optimize.create_model(include_objective_constant=False)
    ExtraRows(network).add()
    return network, float(np.mean(weights))


def _averaged(system, scenarios, durations):
    segment = xr.DataArray(np.repeat(np.arange(len(durations)), durations), dims="hour", name="s")
    return _model(system, scenarios.groupby(segment).mean().rename(s="hour"), durations, durations)


def _table(series, hours):
    return pd.DataFrame(series, pd.date_range("2001", periods=hours, freq="h")).rename(columns=str)


def hourly(system, scenarios):
    return _model(system, scenarios)


def three_hourly(system, scenarios):
    return _averaged(system, scenarios, np.bincount(np.arange(scenarios.sizes["hour"]) // 3))


def segments(system, scenarios):
    """Neighbouring hours that are alike. PyPSA's scenarios share one set of snapshots."""
    import tsam

    hours = scenarios.sizes["hour"]
    series = scenarios.to_dataarray().transpose("hour", ...).values.reshape(hours, -1)
    wanted = tsam.SegmentConfig(n_segments=hours // HOURS_A_SEGMENT)
    found = tsam.aggregate(_table(series, hours), 1, period_duration=hours, segments=wanted)
    return _averaged(system, scenarios, np.array(found.segment_durations[0]))


def _link_days(network, sequence):
    """Let stores carry energy through each year's sequence of typical days."""
    model, hours = network.model, np.arange(len(network.snapshots))
    day = xr.DataArray(hours // 24, {"snapshot": network.snapshots}, name="typical")
    inside = xr.DataArray(hours % 24 > 0, day.coords)
    for component in ("Store", "StorageUnit"):
        static = network.components[component].static
        if static.empty:
            continue
        if component == "Store":
            level, size, gain = model["Store-e"], 1 * model["Store-e_nom"], -model["Store-p"]
        else:
            level = model["StorageUnit-state_of_charge"]
            size = model["StorageUnit-p_nom"] * static["max_hours"].to_xarray()
            gain = model["StorageUnit-p_store"] * static["efficiency_store"].to_xarray()
            gain -= model["StorageUnit-p_dispatch"]
        model.remove_constraints(f"{component}-energy_balance")
        model.add_constraints(level - level.roll(snapshot=1) - gain == 0, mask=inside)
        daily = model.add_variables(coords=[static.index, pd.Index(np.unique(day), name="typical")])
        model.add_constraints(daily - gain.groupby(day).sum() == 0)
        morning = model.add_variables(0, coords=[static.index, *sequence.indexes.values()])
        change = (1 * daily).sel(typical=sequence).drop_vars("typical")
        model.add_constraints(morning.roll(day=-1) - morning - change == 0)
        model.add_constraints(morning - size <= 0)


def typical_days(system, scenarios):
    """Typical days of all years together, with the day of the highest and lowest of each series."""
    import tsam

    years, days = scenarios.sizes["scenario"], scenarios.sizes["hour"] // 24
    whole = scenarios.isel(hour=slice(24 * days)).to_dataarray()
    whole = whole.transpose("scenario", "hour", "variable", "node")
    table = _table(whole.values.reshape(years * days * 24, -1), years * days * 24)
    names = np.reshape(table.columns, whole.shape[2:])
    series = dict(zip(whole["variable"].values, names.tolist(), strict=True))
    extremes = tsam.ExtremeConfig(max_value=series["load"], min_period=series["wind"])
    found = tsam.aggregate(table, max(years * days // DAYS_A_TYPICAL_DAY, 4), extremes=extremes)
    values = found.cluster_representatives[table.columns].to_numpy()
    labels = {"scenario": ["typical"], "variable": list(series), "node": scenarios["node"].values}
    typical = xr.DataArray(values.reshape(1, -1, *names.shape).clip(min=0), labels, whole.dims)
    counts = np.bincount(found.cluster_assignments, minlength=len(values) // 24)
    network, factor = _model(system, typical.to_dataset("variable"), np.repeat(counts, 24) / years)
    order = found.cluster_assignments.reshape(years, days)
    _link_days(network, xr.DataArray(order, {"year": range(years), "day": range(days)}))
    return network, factor


METHODS = {
    "hourly": hourly,
    "3-hourly": three_hourly,
    "segments": segments,
    "typical-days": typical_days,
}


def _plan(model):
    return [
        [component, attribute, name, size]
        for component, attribute in NOMINAL.items()
        if f"{component}-{attribute}" in model.variables
        for name, size in model[f"{component}-{attribute}"].solution.to_series().items()
    ]


def main(study_file, scenarios_file, method, cores, result_file, least="nan", most="nan"):
    study, answers = load_study(study_file), []
    with quiet_pypsa():
        given = (
            load_network(study.network_settings.first_file)
            if study.network
            else load_scenarios(scenarios_file)
        )
        Path(f"{result_file}.started").write_text(str(time.time()))
        if study.network:
            network, factor = given, 1.0
            network.optimize.create_model(include_objective_constant=False)
        else:
            network, factor = METHODS[method](study.system, given)
        use_good_units(network)
        # HiGHS's interior point methods stop at a tenth of the tolerance that they are given.
        model, loose = network.model, 10 * study.solve.gap
        options = dict.fromkeys(("kkt_tolerance", "ipm_optimality_tolerance"), loose)
        options |= TUNED
        for algorithm in ALGORITHMS:
            _, condition = model.solve(
                "highs", "direct", solver=algorithm, threads=int(cores), progress=False, **options
            )
            answer = {"algorithm": algorithm, "at": time.time(), "cost": None}
            if condition == "optimal":
                answer |= {"cost": factor * model.objective.value, "plan": _plan(model)}
            answers.append(answer)
            Path(result_file).write_text(json.dumps(answers))
            if condition == "optimal" and (
                model.solver_model.getInfo().primal_dual_objective_error <= study.solve.gap / 2
                or float(least) <= answer["cost"] <= float(most)
            ):
                return
    sys.exit(f"None of HiGHS's algorithms solved {study_file}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
