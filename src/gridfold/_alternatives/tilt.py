"""The LP of one end: the study's own, with a cap on its cost and a price on the group.

    minimise    cost - budget + tilt @ (x - planned)
    subject to  cost <= budget

Since `cost - budget` is never positive, a lower bound on this is one on `tilt @ (x - planned)`.
The two meet once the tilt is steep enough for the cap to bind. Keeping the cost in the objective
gives the solver the scale that it knows, and the cheapest plan where the cap does not bind.
"""

from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Budget, FirstStageRow, Floats, Key, TwoStageLP
from gridfold._lp.risk import linearised


def capped(problem: TwoStageLP, budget: float) -> TwoStageLP:
    """With the cost held to the budget by the last first-stage row. It keeps all numbering."""
    problem = linearised(problem)
    first_stage = problem.first_stage
    terms = {int(k): first_stage.cost[k] for k in np.flatnonzero(first_stage.cost)}
    parts: list[tuple[Key, float, float, float]] = []
    subproblems = []
    for number, own in enumerate(problem.subproblems):
        costs = {
            j: own.weight * c.cost for j, c in enumerate(own.columns) if np.any(own.weight * c.cost)
        }
        if costs:
            key, part = Key("Cost", "running", str(number)), len(first_stage.keys) + len(parts)
            parts.append((key, 0.0, -np.inf, np.inf))
            terms[part] = 1.0
            own = replace(
                own, budgets=(*own.budgets, Budget(key, costs, -np.inf, 0.0, {part: -1.0}))
            )
        subproblems.append(own)
    cap = FirstStageRow(Key("Cost", "cap", "slack"), terms, -np.inf, budget - first_stage.constant)
    first_stage = replace(first_stage.extended(parts), rows=(*first_stage.rows, cap))
    return replace(problem, first_stage=first_stage, subproblems=tuple(subproblems))


def tilted(problem: TwoStageLP, tilt: Floats, planned: Floats, budget: float) -> TwoStageLP:
    """`tilt` and `planned` are over the study's own first stage, which comes first."""
    first_stage = problem.first_stage
    cost = first_stage.cost + np.pad(tilt, (0, len(first_stage.cost) - len(tilt)))
    constant = first_stage.constant - budget - float(tilt @ planned)
    return replace(problem, first_stage=replace(first_stage, cost=cost, constant=constant))
