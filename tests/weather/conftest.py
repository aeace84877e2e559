import pytest
from weather.made_up import made_up_history

from gridfold._weather.fitting import fit_model


@pytest.fixture(scope="package")
def history():
    return made_up_history(list(range(2011, 2019)))


@pytest.fixture(scope="package")
def models(history):
    return {
        "joint": fit_model(history),
        "empirical": fit_model(history, kind="empirical"),
        "paper": fit_model(history, "paper"),
    }
