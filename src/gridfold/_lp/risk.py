"""A risk preference as plain rows: CVaR in the form of Rockafellar and Uryasev."""

from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Budget, FirstStageRow, Key, TwoStageLP


def linearised(problem: TwoStageLP) -> TwoStageLP:
    """The same optimum without `risk`. All that is added comes after what the problem has.

    Each subproblem gets a budget that holds its running cost below a first-stage variable. Each
    scenario gets a first-stage row, which holds the sum of these below a threshold plus the
    scenario's excess.
    """
    if (risk := problem.risk) is None:
        return problem
    threshold = len(problem.first_stage.keys)
    added = [(Key("Risk", "threshold", ""), risk.omega, -np.inf, np.inf)]
    tails = {}
    for scenario, probability in risk.probability.items():
        tails[scenario] = {threshold: -1.0, threshold + len(added): -1.0}
        cost = risk.omega * probability / (1 - risk.alpha)
        added.append((Key("Risk", "excess", scenario), cost, 0.0, np.inf))
    subproblems = []
    for subproblem in problem.subproblems:
        key, part = Key("Risk", "running_cost", subproblem.scenario), threshold + len(added)
        added.append((key, 0.0, -np.inf, np.inf))
        tails[subproblem.scenario][part] = 1.0
        weight = risk.weight_in_scenario(subproblem)
        costs = {
            j: weight * c.cost for j, c in enumerate(subproblem.columns) if np.any(weight * c.cost)
        }
        budgets = (*subproblem.budgets, Budget(key, costs, -np.inf, 0.0, {part: -1.0}))
        subproblems.append(
            replace(subproblem, weight=(1 - risk.omega) * subproblem.weight, budgets=budgets)
        )
    rows = (FirstStageRow(Key("Risk", "tail", name), t, -np.inf, 0.0) for name, t in tails.items())
    first_stage = replace(
        problem.first_stage.extended(added), rows=(*problem.first_stage.rows, *rows)
    )
    return replace(problem, first_stage=first_stage, subproblems=tuple(subproblems), risk=None)
