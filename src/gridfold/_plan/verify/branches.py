"""A bound in whole units is the least over branches, which must leave no plan out."""

import math
from collections.abc import Container, Sequence

from gridfold._base.errors import GridfoldError

Ranges = dict[int, tuple[float, float]]
"""For some variables, the least and the most whole units of a branch."""

_ANY = -math.inf, math.inf


def _covers(branches: Sequence[Ranges], box: Ranges) -> bool:
    """Halve the box where a branch ends inside it, until each part lies within one branch."""

    def meets(branch: Ranges) -> bool:
        pairs = ((ends, box.get(k, _ANY)) for k, ends in branch.items())
        return all(max(one[0], other[0]) <= min(one[1], other[1]) for one, other in pairs)

    cuts = [
        [
            (k, cut)
            for k, (least, most) in branch.items()
            for cut in (least - 1, most)
            if math.isfinite(cut) and box.get(k, _ANY)[0] <= cut < box.get(k, _ANY)[1]
        ]
        for branch in filter(meets, branches)
    ]
    if not cuts or not all(cuts):
        return bool(cuts)
    k, cut = cuts[0][0]
    least, most = box.get(k, _ANY)
    return all(_covers(branches, box | {k: half}) for half in ((least, cut), (cut + 1, most)))


def require_cover(branches: Sequence[Ranges], whole: Container[int]) -> None:
    """`whole` has the variables that come in whole units."""
    for k, ends in (item for branch in branches for item in branch.items()):
        if k not in whole or any(not math.isinf(end) and end % 1 for end in ends):
            raise GridfoldError("a branch is not one of whole units")
    if not _covers(branches, {}):
        raise GridfoldError("their branches leave some plans out")
