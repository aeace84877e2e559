"""Which hours share a row in a round's LP."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.problem import Floats, Ints, Series, Subproblem

GROUPS = 0
"""The layer of the rows that do not link hours. Its classes are called groups."""


def join(*labellings: NDArray) -> Ints:
    """Number the hours from 0, alike exactly where every labelling has them alike."""
    joined = np.zeros(len(labellings[0]), np.int64)
    for labels in labellings:
        codes = np.unique(labels, return_inverse=True)[1]
        joined = np.unique(joined * (codes.max() + 1) + codes, return_inverse=True)[1]
    return joined


class Classes:
    """A labelling of the hours, with the size and the first hour of each class."""

    def __init__(self, labels: Ints) -> None:
        self.labels = labels
        _, self.first, self.size = np.unique(labels, return_index=True, return_counts=True)

    def __len__(self) -> int:
        return len(self.size)

    def mean(self, series: Series) -> Floats:
        if np.ndim(series) == 0:
            return np.full(len(self), series, float)
        return np.bincount(self.labels, series) / self.size

    def pick(self, series: Series, lag: int = 0) -> Series:
        """The value, `lag` hours on, of a series that is constant within each class."""
        if isinstance(series, np.ndarray):
            return series[(self.first + lag) % len(series)]
        return series


@dataclass(frozen=True)
class Span:
    """Where the classes of one family stand in the LP: class c is number `start + c`."""

    start: int
    classes: Classes

    @property
    def numbers(self) -> Ints:
        return self.start + np.arange(len(self.classes))


@dataclass(frozen=True)
class Partition:
    """Classes of one subproblem's hours. Each row family is summed over those of its layer."""

    layer_of_row: tuple[int, ...]
    labels: tuple[Ints, ...]
    """For each layer, the class of each hour, numbered from 0 without gaps."""

    @classmethod
    def uniform(cls, subproblem: Subproblem, labels: NDArray) -> "Partition":
        """The same classes for every row. With intervals, this is the paper's partition."""
        return cls((GROUPS,) * len(subproblem.rows), (join(labels),))

    @classmethod
    def hourly(cls, subproblem: Subproblem) -> "Partition":
        return cls.uniform(subproblem, np.arange(subproblem.hours))

    @property
    def groups(self) -> int:
        return int(self.labels[GROUPS].max()) + 1

    @property
    def classes(self) -> int:
        """The number of classes in all layers."""
        return sum(int(labels.max()) + 1 for labels in self.labels)

    @property
    def is_hourly(self) -> bool:
        return self.classes == sum(map(len, self.labels))

    def rows_of(self, layer: int) -> Ints:
        return np.flatnonzero(np.array(self.layer_of_row) == layer)


def later_half(classes: Classes) -> NDArray[np.bool_]:
    hours = np.arange(len(classes.labels), dtype=float)
    return hours > classes.mean(hours)[classes.labels]


def halved(partition: Partition) -> Partition:
    """Every class cut into its earlier and its later hours."""
    labels = (join(old, later_half(Classes(old))) for old in partition.labels)
    return replace(partition, labels=tuple(labels))
