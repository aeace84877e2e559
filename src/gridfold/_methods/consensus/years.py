"""How `consensus` links the years of a pathway that it plans one after another."""

from collections import Counter

import numpy as np

from gridfold._lp.problem import Floats, Subproblem, TwoStageLP
from gridfold._methods.segments.cutting import used_by

Role = tuple[int, str, int]
"""What a column is to a capacity, in any year: the capacity's number, the column's attribute, and
how many such columns come before it, as the two directions of a line do."""


def _roles(subproblem: Subproblem) -> dict[Role, int]:
    roles, seen = {}, Counter[tuple[int, str]]()
    for j, column in enumerate(subproblem.columns):
        for k in column.upper.first_stage:
            roles[k, column.key.attribute, seen[k, column.key.attribute]] = j
            seen[k, column.key.attribute] += 1
    return roles


def later_running_costs(problem: TwoStageLP, number: int) -> Floats:
    """What to add to the cost of each column, for the years to come (thesis, 4.4.6).

    It is the discounted rise of the running cost, as a mean over the modelled years in which the
    column's longest-standing capacity remains.
    """
    subproblem, added = (
        problem.subproblems[number],
        np.zeros(len(problem.subproblems[number].columns)),
    )
    later = [
        (other, _roles(other))
        for other in problem.subproblems[number + 1 :]
        if other.scenario == subproblem.scenario and subproblem.weight
    ]
    longest = np.zeros(len(added), int)
    for role, j in _roles(subproblem).items():
        now = np.mean(subproblem.columns[j].cost)
        rises = [
            other.weight / subproblem.weight * (np.mean(other.columns[roles[role]].cost) - now)
            for other, roles in later
            if role in roles
        ]
        if len(rises) > longest[j]:
            longest[j], added[j] = len(rises), sum(rises) / (len(rises) + 1)
    return added


def costs_in(problem: TwoStageLP, numbers: list[int]) -> Floats:
    """What each first-stage variable costs in the eyes of the year that has these subproblems.

    For a new asset that is one year's annuity. To enlarge one of an earlier year costs it all.
    """
    count = len(problem.first_stage.keys)
    used = np.array([used_by(subproblem, count) for subproblem in problem.subproblems])
    weights = used * np.array([subproblem.weight for subproblem in problem.subproblems])[:, None]
    new = np.isin(used.argmax(axis=0), numbers) & weights.any(axis=0)
    share = weights[numbers].sum(axis=0) / np.where(new, weights.sum(axis=0), 1.0)
    return problem.first_stage.cost * np.where(new, share, 1.0)
