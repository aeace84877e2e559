"""Opening a PyPSA file makes no request, and says where its version had other defaults."""

import urllib.request
import warnings
from unittest.mock import Mock

import netCDF4
import pandas as pd
import pypsa
import pytest

import gridfold
from gridfold._config.load import load_study
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.old_defaults import changed_defaults
from gridfold._system.stages import network_of

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(autouse=True)
def urlopen(monkeypatch):
    """Stands in for the internet. PyPSA asks once in a process, and remembers the answer."""
    mock = Mock(side_effect=OSError)
    monkeypatch.setattr(urllib.request, "urlopen", mock)
    pypsa.common._check_for_update.cache_clear()
    with pypsa.option_context("general.allow_network_requests", True):
        yield mock


def two_periods(component=None, periods=(2030, 2040), **attributes):
    """Two hours of 10 MW in each period, at 10 and then 100 EUR/MWh, and one more asset `x`."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030", periods=2, freq="h"))
    if periods:
        network.set_investment_periods(list(periods))
    prices = pd.Series([10.0, 100.0] * (len(periods) or 1), network.snapshots)
    network.add("Bus", ["a", "b"])
    network.add("Load", "town", bus="a", p_set=10)
    network.add("Generator", "gas", bus="a", p_nom=50, marginal_cost=prices)
    if component:
        place = {"bus0": "a", "bus1": "b"} if component == "Link" else {"bus": "a"}
        network.add(component, "x", **place, **attributes)
    return network


def written_by(version, network, path):
    if path.suffix == ".nc":
        network.export_to_netcdf(path)
        with netCDF4.Dataset(path, "a") as file:
            file.network_pypsa_version = version
    else:
        network.export_to_csv_folder(path)
        table = pd.read_csv(path / "network.csv").assign(pypsa_version=version)
        table.to_csv(path / "network.csv", index=False)
    return path


def warnings_of(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network_of(load_study({"network": str(path)}))
    return [str(one.message) for one in caught if one.category is UserWarning]


@pytest.mark.parametrize("name", ["network.nc", "folder"])
def test_no_request_is_made_and_the_callers_option_stays(tmp_path, urlopen, name):
    path = written_by(pypsa.__version__, two_periods(), tmp_path / name)
    network = load_network(path)
    assert gridfold.plan(network).summary["cost"] == pytest.approx(2200)
    assert gridfold.plan({"network": path}).summary["cost"] == pytest.approx(2200)
    urlopen.assert_not_called()
    assert pypsa.options.general.allow_network_requests

    # The mock does stand where PyPSA asks.
    pypsa.common._check_for_update.cache_clear()
    pypsa.Network(path)
    urlopen.assert_called_once()


def test_the_callers_option_stays_after_an_error(tmp_path):
    (tmp_path / "text.nc").write_text("no network")
    with pytest.raises(gridfold.GridfoldError, match="cannot read"):
        load_network(tmp_path / "text.nc")
    assert pypsa.options.general.allow_network_requests


TWO_WAY = {"p_nom": 5, "p_min_pu": -1, "ramp_limit_start_up": 1}


@pytest.mark.parametrize(
    ("version", "component", "attributes", "named"),
    [
        ("0.35.2", "Store", {}, "e_cyclic_per_period"),
        ("0.35.2", "Store", {"e_cyclic": True}, "e_cyclic_per_period"),
        ("0.35.2", "Store", {"e_cyclic_per_period": True}, "e_cyclic_per_period"),
        ("0.30.3", "StorageUnit", {}, "cyclic_state_of_charge_per_period"),
        ("0.35.2", "Generator", {"p_nom": 5, "p_set": 0}, "p_set"),
        ("1.0.7", "Link", TWO_WAY, "ramp_limit_start_up"),
        ("0.35.2", "Store", {"e_initial_per_period": True}, None),
        ("0.35.2", "Store", {"e_cyclic": True, "e_cyclic_per_period": True}, None),
        ("0.35.2", "Store", {"build_year": 2040}, None),
        ("0.35.2", "Store", {"periods": ()}, None),
        ("1.0.0", "Store", {"p_set": 0}, None),
        ("1.0.7", "Link", TWO_WAY | {"p_min_pu": 0}, None),
        ("1.1.0", "Link", TWO_WAY, None),
    ],
)
def test_a_changed_default_is_named_only_where_it_bears(
    tmp_path, version, component, attributes, named
):
    path = written_by(version, two_periods(component, **attributes), tmp_path / "old.nc")
    found = warnings_of(path)
    assert len(found) == bool(named)
    for warning in found:
        for part in (str(path), f"PyPSA {version}", f"{component} 'x'", named):
            assert part in warning


def test_a_folder_that_turns_the_old_default_off_gets_no_warning(tmp_path):
    folder = written_by("0.35.2", two_periods("Store"), tmp_path / "old")
    assert "PyPSA 0.35.2" in warnings_of(folder)[0]
    stores = pd.read_csv(folder / "stores.csv").assign(e_cyclic_per_period=False)
    stores.to_csv(folder / "stores.csv", index=False)
    assert warnings_of(folder) == []


def test_a_file_with_scenarios_is_looked_at_too(tmp_path):
    network = two_periods("Link", periods=(), **TWO_WAY)
    network.set_scenarios({"dry": 0.5, "wet": 0.5})
    (warning,) = warnings_of(written_by("1.0.7", network, tmp_path / "old.nc"))
    assert "Link 'x' had no effect" in warning


@pytest.mark.parametrize(
    ("component", "flag", "attributes"),
    [
        ("Store", "e_initial_per_period", {"e_nom": 8, "e_initial": 5}),
        (
            "StorageUnit",
            "state_of_charge_initial_per_period",
            {"p_nom": 8, "state_of_charge_initial": 5, "efficiency_store": 0.9, "inflow": 1},
        ),
    ],
)
def test_an_opened_network_is_known_by_its_old_levels(component, flag, attributes):
    network = two_periods(component, standing_loss=0.01, **attributes)
    with quiet_pypsa():
        assert changed_defaults(network) == []
        assert changed_defaults(gridfold.plan(network).network) == []
    network.components[component].static[flag] = True
    solved = gridfold.plan(network).network
    solved.components[component].static[flag] = False
    with pytest.warns(UserWarning, match=f"{component} 'x' .* PyPSA 0.35 and earlier"):
        gridfold.plan(solved)


def test_a_real_file_of_pypsa_0_35(shared):
    path = shared / "faults/networks/from-pypsa-0.35.nc"
    network = pypsa.Network(path)
    for study in (network, {"network": path}):
        with pytest.warns(UserWarning, match=r"PyPSA 0\.35"):
            assert gridfold.plan(study).summary["cost"] == pytest.approx(5550)
    # The warning's advice gives the cost that PyPSA 0.35 found.
    network.stores["e_initial_per_period"] = True
    network.storage_units["state_of_charge_initial_per_period"] = True
    assert gridfold.plan(network).summary["cost"] == pytest.approx(3500)
