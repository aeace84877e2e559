"""What users add to PyPSA's model. Each fits any `random_network` that has `add_peaker`."""

import numpy as np
import pytest
import xarray as xr


def add_peaker(n):
    n.add(
        "Generator",
        "peaker",
        bus="bus 0",
        p_nom_extendable=True,
        capital_cost=900,
        marginal_cost=500,
    )
    return n


def _extendable(n):
    return list(n.model["Generator-p_nom"].indexes["name"])


def _series(snapshots, values):
    return xr.DataArray(values, coords={"snapshot": snapshots}, dims="snapshot")


def _output(n, names):
    return n.model["Generator-p"].sel(name=names)


def capacity_target(n, snapshots):
    n.model.add_constraints(
        n.model["Generator-p_nom"].sum() >= 3000, name="GlobalConstraint-target"
    )


def capacity_ratio(n, snapshots):
    first, *_, last = (
        n.model["Generator-p_nom"].sel(name=name, drop=True) for name in _extendable(n)
    )
    n.model.add_constraints(first == 0.7 * last, name="ratio")


def yearly_share(n, snapshots):
    own = _output(n, ["peaker"]).sum()
    n.model.add_constraints(own >= 0.1 * _output(n, _extendable(n)).sum(), name="share")


def hourly_reserve(n, snapshots):
    m, names = n.model, _extendable(n)
    reserve = m.add_variables(0, coords=_output(n, names).coords, name="Generator-reserve")
    short = m.add_variables(0, coords=reserve.isel(name=0, drop=True).coords, name="short")
    m.add_constraints(reserve + _output(n, names) <= m["Generator-p_nom"], name="headroom")
    m.add_constraints(reserve.sum("name") + short >= 60, name="reserve")
    m.objective += 0.5 * reserve.sum() + 300 * short.sum()


def hourly_must_run(n, snapshots):
    wanted = _series(snapshots, 4 + 3 * np.sin(np.arange(len(snapshots))))
    n.model.add_constraints(_output(n, ["bus 0 backup"]) >= wanted, name="must-run")


def must_run_of_a_candidate(n, snapshots):
    """It sets the capacity, so both limits of the output bind at once."""
    n.model.add_constraints(_output(n, ["peaker"]) >= 12, name="always-on")


def hourly_matching(n, snapshots):
    m, demand = n.model, _series(snapshots, 30 + 10 * np.cos(np.arange(len(snapshots)) / 3))
    clean = _output(n, _extendable(n)).sum("name")
    bought = m.add_variables(0, coords=clean.coords, name="from-the-grid")
    m.add_constraints(0.2 * clean + bought >= demand, name="matching")
    m.objective += 150 * bought.sum()


def daily_limit(n, snapshots):
    day = _series(snapshots, np.arange(len(snapshots)) // 4).rename("day")
    n.model.add_constraints(_output(n, _extendable(n)).groupby(day).sum() <= 90, name="daily")


def rolling_limit(n, snapshots):
    output = _output(n, _extendable(n))
    n.model.add_constraints(output.rolling(snapshot=4).sum() <= 100, name="rolling")


def look_ahead(n, snapshots):
    output = _output(n, _extendable(n))
    later = output.roll(snapshot=-2)
    n.model.add_constraints(later - output <= 5, name="ahead")


def peak_charge(n, snapshots):
    peak = n.model.add_variables(0, name="peak")
    n.model.add_constraints(_output(n, _extendable(n)).sum("name") <= peak, name="peak")
    n.model.objective += 200 * peak


def some_hours(n, snapshots):
    n.model.add_constraints(_output(n, _extendable(n)).isel(snapshot=[1, 2, 4]) <= 3, name="few")


def against_the_first_hour(n, snapshots):
    output = _output(n, _extendable(n)[:1])
    n.model.add_constraints(output - output.isel(snapshot=0, drop=True) <= 8, name="first")


def changed_and_removed(n, snapshots):
    n.model.remove_constraints("Generator-ext-p_nom-upper")
    balance = n.model.constraints["Bus-nodal_balance"]
    if hasattr(balance, "update"):
        balance.update(rhs=1.2 * balance.rhs)
    else:
        balance.rhs = 1.2 * balance.rhs


def across_scenarios(n, snapshots):
    output = _output(n, _extendable(n))
    n.model.add_constraints(
        (output.sum("scenario") if n.has_scenarios else output) <= 30, name="all"
    )


def scaled_for_a_solver(n, snapshots):
    if not hasattr(n.model.objective, "scaling"):
        pytest.skip("this linopy has no scaling")
    n.model["Generator-p"].scaling = 1e-3
    n.model.constraints["Bus-nodal_balance"].scaling = 0.1
    n.model.objective.scaling = 1e-4


KINDS = [
    capacity_target,
    capacity_ratio,
    yearly_share,
    hourly_reserve,
    hourly_must_run,
    must_run_of_a_candidate,
    hourly_matching,
    daily_limit,
    rolling_limit,
    look_ahead,
    peak_charge,
    some_hours,
    against_the_first_hour,
    changed_and_removed,
    across_scenarios,
    scaled_for_a_solver,
]
