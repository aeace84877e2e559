"""The threads of BLAS, which would compete with the solver's own for the cores."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from threadpoolctl import threadpool_limits

from gridfold._base.shared import shared


@shared
@contextmanager
def _limits_restored() -> Iterator[None]:
    saved = threadpool_limits(None)
    try:
        yield
    finally:
        # Leaving the block restores the limits, from whichever thread is the last.
        with saved:
            pass


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Some libraries keep the limit for each thread, and others for the whole process."""
    with _limits_restored(), threadpool_limits(1):
        yield


def blas_threads(count: int) -> AbstractContextManager:
    """Within `one_blas_thread`, allow more for a while."""
    return threadpool_limits(count) if count > 1 else nullcontext()
