"""Hand a solution to a network's linopy model, and through PyPSA to the network."""

from typing import TYPE_CHECKING

import numpy as np
from linopy.constants import Result, Solution, Status

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Floats
from gridfold._system.model.build import timeline_of
from gridfold._system.model.matrix import ModelMatrix, places_in

if TYPE_CHECKING:
    import pypsa


def assign(
    network: "pypsa.Network",
    matrix: ModelMatrix,
    values: Floats,
    duals: Floats | None,
    condition: str = "optimal",
    assign_all_duals: bool = False,
) -> None:
    """`values` and `duals` are in the order of `matrix`, which was read from a like model.

    linopy takes them by label and in the model's scaling, which it has had since version 0.10.
    """
    model, timeline, cost = network.model, timeline_of(network), float(matrix.cost @ values)
    scaling = getattr(model.objective, "scaling", 1.0)
    factors, labels = np.ones(model._xCounter), model.variables.label_index.vlabels
    for _, variable in model.variables.items():
        if hasattr(variable, "solver_scaling"):
            factors[slice(*variable.range)] = variable.solver_scaling.values.ravel()
    primal, dual = np.full(model._xCounter, np.nan), np.zeros(0)
    places = places_in(matrix.columns, model.variables, labels, timeline)
    if len(places) != len(values) or (places < 0).any():
        raise GridfoldError(
            "network.extra_functionality adds other variables each time that it runs. Make it "
            "repeatable, such as with a seed."
        )
    primal[labels] = values[places] * factors[labels]
    if duals is not None:
        dual = np.full(model._cCounter, np.nan)
        rows = model.constraints.label_index.clabels
        dual[rows] = (
            np.r_[duals, np.nan][places_in(matrix.rows, model.constraints, rows, timeline)]
            * scaling
        )
    model.reset_solution()
    status = Status.from_termination_condition(condition)
    model.assign_result(Result(status, Solution(primal, dual, cost * scaling)))
    network.optimize.assign_solution()
    network.optimize.assign_duals(assign_all_duals)
    network.optimize.post_processing()
