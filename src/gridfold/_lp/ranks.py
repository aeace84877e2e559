"""The processes that solve one LP together, which MPI calls ranks.

All ranks run the same code. Each has the LP's coefficients, but the hourly values and prices of
its own subproblems alone. Every method here is collective: all ranks must call it, in one order.
"""

import time
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")
K = TypeVar("K")
Floats = NDArray[np.float64]


class Ranks:
    """One process alone. `_lp.mpi.World` has the first four methods for several."""

    rank, size = 0, 1

    def stacked(self, values: ArrayLike) -> Floats:
        """Return each rank's few numbers, over (rank, ...)."""
        return np.asarray(values, float)[None]

    def summed(self, values: Floats) -> Floats:
        """Return the sum of the ranks' arrays."""
        return values

    def each(self, value: T) -> list[T]:
        """Return each rank's object."""
        return [value]

    def handed(self, value: T, source: int, target: int) -> T:
        """Return the source's object on the target, and its own on any other rank."""
        return value

    def sum(self, value: ArrayLike) -> float:
        return float(self.stacked(value).sum())

    def max(self, value: float) -> float:
        return float(self.stacked(value).max())

    def min(self, value: float) -> float:
        return float(self.stacked(value).min())

    def any(self, value: object) -> bool:
        return bool(self.stacked(bool(value)).any())

    def first(self, value: T) -> T:
        """Return the object of rank 0."""
        return self.each(None if self.rank else value)[0]  # type: ignore[return-value]

    def merged(self, own: Mapping[K, T]) -> dict[K, T]:
        """Return the entries of all ranks, in the order of the ranks."""
        return {key: value for part in self.each(own) for key, value in part.items()}

    def added(self, own: Mapping[K, float]) -> dict[K, float]:
        """Return, for each key, the sum over the ranks that have it."""
        total: dict[K, float] = {}
        for part in self.each(own):
            for key, value in part.items():
                total[key] = total.get(key, 0.0) + value
        return total

    def now(self) -> float:
        """Return the monotonic clock of rank 0, so that all ranks stop at the same step."""
        return float(self.stacked(time.monotonic())[0])

    def barrier(self) -> None:
        self.stacked(0.0)

    def owner(self, place: int, count: int) -> int:
        """Return the rank of one of so many things, which are dealt out in runs. Not collective."""
        return place * self.size // count


ALONE = Ranks()
