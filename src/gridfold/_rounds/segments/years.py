"""How `consensus` links the years of a pathway that it plans one after another."""

from collections import Counter

import numpy as np

from gridfold._lp.program import Block, Floats, Program
from gridfold._rounds.segments.cutting import used_by

Role = tuple[int, str, int]
"""What a column is to a capacity, in any year: the capacity's number, the column's attribute, and
how many such columns come before it, as the two directions of a line do."""


def _roles(block: Block) -> dict[Role, int]:
    roles, seen = {}, Counter[tuple[int, str]]()
    for j, column in enumerate(block.columns):
        for k in column.upper.shared:
            roles[k, column.key.attribute, seen[k, column.key.attribute]] = j
            seen[k, column.key.attribute] += 1
    return roles


def later_running_costs(program: Program, number: int) -> Floats:
    """What to add to the cost of each column of a block, for the years to come (thesis, 4.4.6).

    It is the discounted rise of the running cost, as a mean over the modelled years in which the
    column's longest-standing capacity remains.
    """
    block, added = program.blocks[number], np.zeros(len(program.blocks[number].columns))
    later = [
        (other, _roles(other))
        for other in program.blocks[number + 1 :]
        if other.scenario == block.scenario and block.weight
    ]
    longest = np.zeros(len(added), int)
    for role, j in _roles(block).items():
        now = np.mean(block.columns[j].cost)
        rises = [
            other.weight / block.weight * (np.mean(other.columns[roles[role]].cost) - now)
            for other, roles in later
            if role in roles
        ]
        if len(rises) > longest[j]:
            longest[j], added[j] = len(rises), sum(rises) / (len(rises) + 1)
    return added


def costs_in(program: Program, numbers: list[int]) -> Floats:
    """What each shared variable costs in the eyes of the year that has these blocks.

    For a new asset that is one year's annuity. To enlarge one of an earlier year costs it all.
    """
    count = len(program.shared.keys)
    used = np.array([used_by(block, count) for block in program.blocks])
    weights = used * np.array([block.weight for block in program.blocks])[:, None]
    new = np.isin(used.argmax(axis=0), numbers) & weights.any(axis=0)
    share = weights[numbers].sum(axis=0) / np.where(new, weights.sum(axis=0), 1.0)
    return program.shared.cost * np.where(new, share, 1.0)
