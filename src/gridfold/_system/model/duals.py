"""The duals of all the rows of models that share their variables without a snapshot."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from gridfold._lp.bound import shrunk
from gridfold._lp.lagrangian import admissible_price
from gridfold._lp.problem import Floats, Ints, Prices
from gridfold._lp.ranks import ALONE, Ranks
from gridfold._system.model.limits import LOWER, ROUNDING, UPPER
from gridfold._system.model.matrix import Name
from gridfold._system.model.structure import Structure

MOST_SHRUNK = 1e-7
"""Prices that overpay a capacity by more than this share are off by more than rounding."""
PASSES = 4
"""A pass through the ties is exact only relative to the largest deficit, and leaves tiny ones."""


class Priced(NamedTuple):
    """One model's part in an objective, and in the prices."""

    structure: Structure
    prices: Prices
    probability: float = 1.0
    running_weight: float = 1.0
    """The factor on the cost of its hourly variables. The others have the probability."""
    capped: Collection[int] = ()
    """The columns to which a branch of the search for whole units gives a maximum."""

    @property
    def cost(self) -> Floats:
        model = self.structure.model
        return model.cost * np.where(
            model.columns.snapshot < 0, self.probability, self.running_weight
        )


class _Share(NamedTuple):
    """What one model has of a shared variable."""

    model: tuple[int, int]
    """Its rank, and its number there."""
    probability: float
    cost: float
    reduced: np.longdouble
    size: float
    has_maximum: bool
    bounds: Floats
    rows: Ints
    coefficients: Floats
    """For each side, the row that sets the bound, or -1, and the variable's coefficient in it."""


_Shares = dict[Name, list[_Share]]


def _shares(models: Sequence[Priced], duals: Sequence[Floats], ranks: Ranks) -> _Shares:
    mine: list[tuple[Name, _Share]] = []
    for number, (one, own) in enumerate(zip(models, duals, strict=True)):
        structure, columns, owners = (
            one.structure,
            one.structure.model.columns,
            one.structure.owners,
        )
        part, cost = structure.model.matrix[:, structure.shared].T, one.cost[structure.shared]
        # A capacity adds up thousands of terms, so it needs the further digits.
        reduced = cost - part @ own.astype(np.longdouble)
        sizes = np.abs(cost) + abs(part) @ np.abs(own)
        for k, j in enumerate(structure.shared.tolist()):
            share = _Share(
                *((ranks.rank, number), one.probability, cost[k], reduced[k], sizes[k]),
                j in one.capped or structure.bounds[UPPER, k] < np.inf,
                *(structure.bounds[:, k], owners.row[:, j], owners.coefficient[:, j]),
            )
            mine.append((columns.names[columns.family[j]], share))
    found: _Shares = defaultdict(list)
    for name, share in chain.from_iterable(ranks.each(mine)):
        found[name].append(share)
    return found


def _deficits(shared: _Shares) -> dict[Name, float]:
    """For each variable with no positive cost and no maximum, how far its reduced cost must rise.

    Where it has a minimum, the change goes as far past 0, to stay clear of rounding.
    """
    found = {}
    for name, shares in shared.items():
        if sum(one.cost for one in shares) > 0 or any(one.has_maximum for one in shares):
            continue
        lacking = -float(sum(one.reduced for one in shares))
        has_minimum = max(one.bounds[LOWER] for one in shares) > -np.inf
        deficit = lacking if lacking > ROUNDING * sum(one.size for one in shares) else 0.0
        found[name] = 2 * deficit if has_minimum else deficit
    return found


def _pass_through_ties(structure: Structure, duals: Floats, deficits: dict[Name, float]) -> None:
    """Make up these deficits with the duals of the rows among capacities, by least squares.

    Smaller prices do not help a capacity that costs nothing, so one that it is tied to must pay.
    """
    model, rows = structure.model, np.array(structure.model_rows, int)
    rows = rows[rows >= 0]
    among_shared = abs(model.matrix[rows]) @ (model.columns.snapshot >= 0) == 0
    is_equation = model.rows.lower[rows] == model.rows.upper[rows]
    rows = rows[among_shared & (is_equation | (duals[rows] != 0))]
    names = (model.columns.names[family] for family in model.columns.family[structure.shared])
    free = {j: deficits[n] for j, n in zip(structure.shared, names, strict=True) if n in deficits}
    if len(rows) and free:
        ties = model.matrix[rows][:, [*free]]
        moved = duals[rows] - lsqr(ties.T, [*free.values()], atol=0.0, btol=ROUNDING)[0]
        duals[rows] = admissible_price(moved, model.rows.lower[rows], model.rows.upper[rows])


def _add_bounds(shared: _Shares, duals: Sequence[Floats], ranks: Ranks) -> float:
    """Give each shared variable's reduced cost to the rows that set its tightest bound.

    Return the largest share by which a capacity with no maximum earns more than it costs.
    """
    overpaid = 0.0
    for shares in shared.values():
        reduced, cost = sum(one.reduced for one in shares), sum(one.cost for one in shares)
        side, sign = (LOWER, 1) if reduced > 0 else (UPPER, -1)
        if sign * reduced <= ROUNDING * sum(one.size for one in shares):
            continue
        tightest = max(sign * one.bounds[side] for one in shares)
        if side == UPPER and np.isinf(tightest) and cost > 0:
            overpaid = max(overpaid, float(-reduced / cost))
        holders = [
            one for one in shares if one.rows[side] >= 0 and sign * one.bounds[side] == tightest
        ]
        total = sum(one.probability for one in holders)
        for one in (one for one in holders if one.model[0] == ranks.rank):
            part = reduced * (one.probability / total)
            duals[one.model[1]][one.rows[side]] += part / one.coefficients[side]
    return overpaid


def model_duals(models: Sequence[Priced], ranks: Ranks = ALONE) -> list[Floats]:
    """Return what one more unit on the right side of each row adds to the joint objective.

    Each rank gives its own models.
    """
    share = 0.0
    for _ in range(4):
        duals = [
            one.structure.hourly_duals(shrunk(one.structure.problem, one.prices, share), one.cost)
            for one in models
        ]
        shared = _shares(models, duals, ranks)
        for _ in range(PASSES):
            if not any((deficits := _deficits(shared)).values()):
                break
            if models and not ranks.rank:
                _pass_through_ties(models[0].structure, duals[0], deficits)
            shared = _shares(models, duals, ranks)
        # The last digits of high prices can add up to more than a cheap line costs.
        if not 0 < (overpaid := _add_bounds(shared, duals, ranks)) < MOST_SHRUNK:
            break
        share = 2 * (share + overpaid)
    return duals
