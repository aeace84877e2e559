"""The ranks of an MPI job. Only a process that an MPI launcher has started imports this."""

import os
import time
from collections.abc import Callable
from typing import NoReturn, TypeVar

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from numpy.typing import ArrayLike

from gridfold._lp.ranks import Floats, Ranks

T = TypeVar("T")

EAGER_SECONDS = 0.02
"""A rank that has waited so long sleeps between its looks."""
NAP_SECONDS = 0.0005


def _wait(is_done: Callable[[], object]) -> None:
    """MPI's own waiting keeps a core busy, which another rank or thread may need."""
    started = time.monotonic()
    while not is_done():
        if time.monotonic() - started < EAGER_SECONDS:
            os.sched_yield()
        else:
            time.sleep(NAP_SECONDS)


class World(Ranks):
    def __init__(self) -> None:
        self._world = pkl5.Intracomm(MPI.COMM_WORLD)
        self.rank, self.size = self._world.rank, self._world.size

    def stacked(self, values: ArrayLike) -> Floats:
        own = np.array(values, float, order="C")
        found = np.empty((self.size, *own.shape))
        _wait(self._world.Iallgather(own, found).Test)
        return found

    def summed(self, values: Floats) -> Floats:
        own, found = np.ascontiguousarray(values, float), np.empty(values.shape)
        _wait(self._world.Iallreduce(own, found).Test)
        return found

    def each(self, value: T) -> list[T]:
        self.barrier()
        found = self._world.allgather(value)
        found[self.rank] = value
        return found

    def handed(self, value: T, source: int, target: int) -> T:
        if source != target and self.rank == source:
            request = self._world.isend(value, target)
            _wait(lambda: request.test()[0])
        elif source != target and self.rank == target:
            _wait(lambda: self._world.iprobe(source))
            return self._world.recv(source=source)
        return value

    def abort(self) -> NoReturn:
        """End all ranks at once."""
        self._world.Abort(1)
