import pytest
from pypsa.optimization.optimize import OptimizationAccessor

import gridfold


@pytest.fixture
def registered(monkeypatch):
    """PyPSA knows the name "gridfold" until the test ends."""
    for name, method in vars(OptimizationAccessor).copy().items():
        if callable(method):
            monkeypatch.setattr(OptimizationAccessor, name, method)
    helper = "optimize_mga_in_multiple_directions"
    monkeypatch.setattr(OptimizationAccessor, helper, getattr(OptimizationAccessor, helper))
    gridfold.register()
