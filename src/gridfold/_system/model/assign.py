"""Hand a solution to a network's linopy model, and through PyPSA to the network."""

from typing import TYPE_CHECKING

import numpy as np
from linopy.constants import Result, Solution, Status

from gridfold._lp.problem import Floats

if TYPE_CHECKING:
    import pypsa


def assign(
    network: "pypsa.Network",
    values: Floats,
    duals: Floats | None,
    cost: float,
    condition: str = "optimal",
    assign_all_duals: bool = False,
) -> None:
    """`values` and `duals` are in the order of the model's matrix.

    linopy takes them by label and in the model's scaling, which it has had since version 0.10.
    """
    model = network.model
    scaling = getattr(model.objective, "scaling", 1.0)
    factors, labels = np.ones(model._xCounter), model.variables.label_index.vlabels
    for _, variable in model.variables.items():
        if hasattr(variable, "solver_scaling"):
            factors[slice(*variable.range)] = variable.solver_scaling.values.ravel()
    primal, dual = np.full(model._xCounter, np.nan), np.zeros(0)
    primal[labels] = values * factors[labels]
    if duals is not None:
        dual = np.full(model._cCounter, np.nan)
        dual[model.constraints.label_index.clabels] = duals * scaling
    model.reset_solution()
    status = Status.from_termination_condition(condition)
    model.assign_result(Result(status, Solution(primal, dual, cost * scaling)))
    network.optimize.assign_solution()
    network.optimize.assign_duals(assign_all_duals)
    network.optimize.post_processing()
