"""A risk preference as plain rows: CVaR in the form of Rockafellar and Uryasev."""

from dataclasses import replace

import numpy as np

from gridfold._lp.program import Budget, Key, Program, SharedRow


def linearised(program: Program) -> Program:
    """The same optimum without `risk`. All that is added comes after what the program has.

    Each block gets a budget that holds its running cost below a shared variable. Each scenario
    gets a shared row, which holds the sum of these below a threshold plus the scenario's excess.
    """
    if (risk := program.risk) is None:
        return program
    threshold = len(program.shared.keys)
    added = [(Key("Risk", "threshold", ""), risk.omega, -np.inf, np.inf)]
    tails = {}
    for scenario, probability in risk.probability.items():
        tails[scenario] = {threshold: -1.0, threshold + len(added): -1.0}
        cost = risk.omega * probability / (1 - risk.alpha)
        added.append((Key("Risk", "excess", scenario), cost, 0.0, np.inf))
    blocks = []
    for block in program.blocks:
        key, part = Key("Risk", "running_cost", block.scenario), threshold + len(added)
        added.append((key, 0.0, -np.inf, np.inf))
        tails[block.scenario][part] = 1.0
        weight = risk.weight_in_scenario(block)
        costs = {j: weight * c.cost for j, c in enumerate(block.columns) if np.any(weight * c.cost)}
        budgets = (*block.budgets, Budget(key, costs, -np.inf, 0.0, {part: -1.0}))
        blocks.append(replace(block, weight=(1 - risk.omega) * block.weight, budgets=budgets))
    rows = (SharedRow(Key("Risk", "tail", name), t, -np.inf, 0.0) for name, t in tails.items())
    shared = replace(program.shared.extended(added), rows=(*program.shared.rows, *rows))
    return Program(shared, tuple(blocks), program.units)
