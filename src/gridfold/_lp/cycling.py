"""Find the stores that a dispatch charges and discharges in the same hour."""

from collections import defaultdict

import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import Floats, Key, RowKind, Solution, Subproblem, TwoStageLP
from gridfold._lp.tie_break import conversions

NOTICEABLE = 0.005
"""The share of a store's output from which cycling is worth a note."""


def _exchanges(subproblem: Subproblem, dispatch: Floats) -> dict[tuple[int, int], Floats]:
    """For each store's row and each other balance, return what the store gains from that balance
    and what it gives to it, over (gained or given, hour)."""
    found: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros((2, subproblem.hours)))
    terms = terms_by_column(subproblem)
    for j in np.flatnonzero(conversions(subproblem)).tolist():
        flows = {
            i: term.coefficient * dispatch[j]
            for i, term in terms[j]
            if subproblem.rows[i].kind is not RowKind.OTHER
        }
        # A plant with by-products, such as heat or CO2, is not a store's charger.
        if len(flows) > 2:
            continue
        for store in (i for i in flows if subproblem.rows[i].kind is RowKind.STORAGE):
            for other in flows.keys() - {store}:
                own = flows[store] * (flows[store] * flows[other] < 0)
                found[store, other] += np.maximum([own, -own], 0.0)
    return found


def cycling_stores(problem: TwoStageLP, solution: Solution) -> dict[Key, float]:
    """Return, by storage row, the share of the output that is charged back in the same hour.

    Stores with a share below `NOTICEABLE` are left out, and so are those that are only a trace.
    The largest share comes first.
    """
    both: dict[Key, float] = defaultdict(float)
    given: dict[Key, float] = defaultdict(float)
    for n in problem.held:
        subproblem = problem.subproblems[n]
        for (store, _), flows in _exchanges(subproblem, solution.dispatch[n]).items():
            if flows.max(initial=0.0) <= TOLERANCE:
                continue
            both[subproblem.rows[store].key] += float(flows.min(axis=0).sum())
            given[subproblem.rows[store].key] += float(flows[1].sum())
    both, given = problem.ranks.added(both), problem.ranks.added(given)
    shares = {key: both[key] / given[key] for key in both if both[key] > NOTICEABLE * given[key]}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
