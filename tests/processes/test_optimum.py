"""Any number of MPI ranks encloses the optimum of HiGHS, and stores a plan that verifies."""

import numpy as np
import pypsa
import pytest
from on_ranks import plan_each
from random_networks import random_network, solve_with_pypsa
from yearly_networks import (
    ADDED_ROWS,
    corridor,
    corridor_optimum,
    stochastic_optimum,
    study_of,
    yearly_networks,
)

import gridfold
from gridfold._config.load import load_study
from gridfold._plan.verify.folder import verify

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
RISK = {"alpha": 0.6, "omega": 0.5}
BY_HOURS = {"gap": 1e-4, "resolution": "hours"}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Each study, with its optimum or with what its message must say."""

    def of_years(networks, **options):
        return study_of(networks, tmp_path_factory.mktemp("years"), **options) | {"solve": BY_HOURS}

    def of_network(n, **solve):
        n.export_to_netcdf(file := tmp_path_factory.mktemp("one") / "n.nc")
        return {"network": str(file), "solve": BY_HOURS | solve}

    (rows := tmp_path_factory.mktemp("code") / "rows.py").write_text(ADDED_ROWS)
    plain = yearly_networks(5, {"stores", "storage_units", "co2_cap"}, 70)
    lossy = {year: corridor(year, hours) for year, hours in ((1, 70), (2, 40), (3, 96))}
    options = {"transmission_losses": 2, "extra_functionality": str(rows)}
    one_year = random_network(2, {"stores", "lines", "ramps", "co2_cap"}, snapshots=170, buses=2)
    scenarios = random_network(3, {"scenarios", "periods", "stores"}, snapshots=6, buses=1)
    units, short, unbounded = corridor(4, 70), corridor(5, 70), corridor(6, 70)
    units.generators.loc["gas", "p_nom_mod"] = 25.0
    short.generators["p_nom_max"] = 1.0
    unbounded.generators.loc["wind", "capital_cost"] = -1.0
    return {
        "years": (of_years(plain), stochastic_optimum(plain)),
        "models": (
            of_years(lossy, **options) | {"risk": RISK},
            corridor_optimum(lossy, [1, 1, 1], RISK),
        ),
        "stretches": (of_network(one_year), solve_with_pypsa(one_year)),
        "scenarios": (of_network(scenarios), solve_with_pypsa(scenarios)),
        "whole units": (of_network(units, gap=0.002), solve_with_pypsa(units)),
        "infeasible": (of_network(short), "AC at town falls short"),
        "unbounded": (of_network(unbounded), "'wind'"),
    }


@pytest.mark.parametrize("count", [2, 5, 1])
@pytest.mark.first(0)
def test_the_ranks_enclose_the_optimum(cases, count, tmp_path, monkeypatch):
    # Five ranks on a laptop's cores wait long for each other, so only two get every case.
    names = cases if count == 2 else ("years", "models", "stretches")
    studies = {name: cases[name][0] for name in names}
    for name, found in plan_each(studies, tmp_path, count, monkeypatch).items():
        if isinstance(right := cases[name][1], str):
            assert right in found
            continue
        assert (found["status"], found["processes"]) == ("certified", count), name
        assert found["lower_bound"] <= right + 1e-8 * abs(right), name
        assert found["cost"] == pytest.approx(right, rel=found["allowed_gap"]), name
        assert verify(tmp_path / name).has_bound
    first, last = (pypsa.Network(tmp_path / f"models/years/{year}.nc") for year in (1, 3))
    assert first.generators.p_nom_opt.equals(last.generators.p_nom_opt)
    supplied = last.generators_t.p.sum(axis=1) + last.storage_units_t.p["battery"]
    lost = last.lines_t.p0["line"] + last.lines_t.p1["line"]
    np.testing.assert_allclose(supplied - lost, last.loads_t.p_set["homes"], rtol=1e-6)


@pytest.mark.first(0)
def test_plan_from_python_gets_every_year_back(cases, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, optimum = cases["years"]
    plan = gridfold.plan(study, {"solve": {"processes": 2}})
    assert plan.summary["processes"] == 2
    assert np.mean([n.objective for n in plan.years.values()]) == pytest.approx(optimum, rel=1e-4)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("solve", [{"method": "direct"}, {"resolution": "groups"}])
def test_only_solving_by_hours_is_spread(cases, solve):
    with pytest.raises(gridfold.GridfoldError, match="`processes` above 1 solve by hours"):
        load_study(cases["stretches"][0], {"solve": solve | {"processes": 2}})
