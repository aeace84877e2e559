"""The nested Schur complement of the border, as a multifrontal factorisation.

The segments are the leaves of a binary tree. A node eliminates the unknowns that occur only below
it, and passes up a dense matrix over the others. So the copies between two neighbouring segments go
where these meet, a subproblem's budgets at its top, and only the first stage reaches the root.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from scipy import linalg, sparse

from gridfold._lp.blas import blas_threads
from gridfold._lp.problem import Floats, Ints
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.fronts import extend_add
from gridfold._solver.kkt.partition import BlockPartition

Mapper = Callable[[Callable, Sequence], list]
"""Applies a function to each item, on the solver's threads."""


@dataclass(eq=False)
class _Node:
    blocks: range
    rank: int
    children: list["_Node"]
    inner: Ints
    """The unknowns that are eliminated here."""
    outer: Ints
    height: int
    update: Floats | None = None
    """Over the outer unknowns. It is kept until the parent has taken it."""
    scaling: Floats = field(default_factory=lambda: np.zeros(0))
    factor: tuple = ()
    coupling: Floats = field(default_factory=lambda: np.zeros(0))
    """Over (inner, outer), with the inner unknowns scaled."""

    def divided(self, scaled: Floats) -> Floats:
        return linalg.lu_solve(self.factor, scaled, check_finite=False)


def _is_large(nodes: Iterable[_Node]) -> bool:
    return any(len(node.inner) >= constants.THREADED_FRONT for node in nodes)


class EliminationTree:
    def __init__(
        self, partition: BlockPartition, unknowns: Sequence[Ints], own: sparse.csr_array
    ) -> None:
        """`unknowns` has those of each segment, and `own` the border's entries off the diagonal."""
        self._partition, self._unknowns, self._own = partition, unknowns, own
        self._ranks, self._reach = partition.problem.ranks, partition.reach()
        self._is_left = np.ones(len(self._reach), bool)
        self._nodes: list[_Node] = []
        self._build(range(len(partition.blocks)))
        self._nodes.sort(key=lambda node: node.height)
        self._levels = [list(level) for _, level in groupby(self._nodes, lambda n: n.height)]

    def _halves(self, blocks: range) -> list[range]:
        """Cut between subproblems where there are several, and as near to the middle as can be."""
        of = [self._partition.blocks[number].subproblem for number in blocks]
        cuts = [at for at in range(1, len(of)) if of[at] != of[at - 1] or of[0] == of[-1]]
        cut = min(cuts, key=lambda at: abs(2 * at - len(of)), default=None)
        return [] if cut is None else [blocks[:cut], blocks[cut:]]

    def _build(self, blocks: range) -> _Node:
        children = [self._build(half) for half in self._halves(blocks)]
        is_below = (self._reach[:, 0] >= blocks[0]) & (self._reach[:, 1] <= blocks[-1])
        is_root = len(blocks) == len(self._partition.blocks)
        inner = np.flatnonzero(self._is_left & (is_below | is_root))
        self._is_left[inner] = False
        met = [child.outer for child in children] or [self._unknowns[blocks[0]]]
        outer = np.unique(np.concatenate([*met, self._own[inner].indices]))
        height = max((child.height + 1 for child in children), default=0)
        rank = self._partition.blocks[blocks[0]].rank
        self._nodes.append(
            node := _Node(blocks, rank, children, inner, outer[self._is_left[outer]], height)
        )
        return node

    def _mine(self, level: Iterable[_Node]) -> list[_Node]:
        return [node for node in level if node.rank == self._ranks.rank]

    def _front(self, node: _Node, leaf: Callable[[int], Floats], diagonal: Floats) -> Floats:
        """Return the node's matrix, over its inner and then its outer unknowns."""
        unknowns, count = np.r_[node.inner, node.outer], len(node.inner)
        places, front = np.empty(len(diagonal), np.int64), np.zeros((len(unknowns),) * 2)
        places[unknowns] = np.arange(len(unknowns))
        if not node.children:
            extend_add(leaf(node.blocks[0]), places[self._unknowns[node.blocks[0]]], front)
        for child in node.children:
            extend_add(child.update, places[child.outer], front)
            child.update = None
        if count:
            own = self._own[node.inner][:, unknowns].tocoo()
            front[own.row, own.col] += own.data
            front[np.arange(count), np.arange(count)] += diagonal[node.inner]
        return front

    @staticmethod
    def _eliminate(node: _Node, front: Floats, scales: Floats) -> None:
        """Only the inner rows of the front, and its outer block, are read."""
        if not (count := len(node.inner)):
            node.update = front
            return
        # After scaling, all entries are in units of the objective, so pivots can be compared.
        pivots, node.scaling = front[:count, :count], scales[node.inner]
        pivots *= node.scaling
        pivots *= node.scaling[:, None]
        equilibration = np.maximum(pivots.max(axis=1), -pivots.min(axis=1)) ** -0.5
        pivots *= equilibration
        pivots *= equilibration[:, None]
        node.scaling *= equilibration
        node.factor = linalg.lu_factor(pivots.T, overwrite_a=True, check_finite=False)
        node.coupling = node.scaling[:, None] * front[:count, count:]
        node.update = node.coupling.T @ node.divided(node.coupling)
        np.subtract(front[count:, count:], node.update, out=node.update)

    def factorise(
        self, leaf: Callable[[int], Floats], diagonal: Floats, scales: Floats, each: Mapper
    ) -> None:
        """`leaf` factorises a segment, and returns what that adds to the border's matrix."""

        def work(node: _Node) -> None:
            self._eliminate(node, self._front(node, leaf, diagonal), scales)

        for level in self._levels:
            for node in level:
                for child in (one for one in node.children if one.rank != node.rank):
                    update = self._ranks.handed(child.update, child.rank, node.rank)
                    child.update = update if node.rank == self._ranks.rank else None
            mine = self._mine(level)
            with blas_threads(self._partition.threads // len(mine) if _is_large(mine) else 1):
                each(work, mine)

    def solve(self, rhs: Floats, each: Mapper) -> Floats:
        """Solve the border's system. All ranks give the same vector, and get the same back."""
        levels = [own for level in self._levels if (own := [n for n in level if len(n.inner)])]
        rhs, step = rhs.copy(), np.zeros(len(rhs))

        def forward(node: _Node) -> tuple[Ints, Floats]:
            return node.outer, node.divided(node.scaling * rhs[node.inner]) @ node.coupling

        def backward(node: _Node) -> tuple[Ints, Floats]:
            left = node.scaling * rhs[node.inner] - node.coupling @ step[node.outer]
            return node.inner, node.scaling * node.divided(left)

        def summed(work: Callable[[_Node], tuple[Ints, Floats]], level: list[_Node]) -> Floats:
            mine, total = self._mine(level), np.zeros(len(rhs))
            for unknowns, part in each(work, mine) if _is_large(mine) else map(work, mine):
                total[unknowns] += part
            return self._ranks.summed(total)

        for level in (level for level in levels if any(len(node.outer) for node in level)):
            rhs -= summed(forward, level)
        for level in reversed(levels):
            step += summed(backward, level)
        return step
