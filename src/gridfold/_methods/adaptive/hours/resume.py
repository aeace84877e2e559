"""Save the method's point now and then, so that a killed run resumes from it."""

import hashlib
import pickle
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from gridfold._base.log import logger
from gridfold._base.pickles import load, save
from gridfold._base.stamp import stamp
from gridfold._lp.hours.iterate import Iterate
from gridfold._lp.problem import TwoStageLP

SECONDS = 3.0
"""Between two saves, at least."""
SHARE = 0.03
"""Of the time, at most."""


class SavedIterate:
    """Without a file it keeps nothing."""

    def __init__(self, file: Path | None, problem: TwoStageLP) -> None:
        self._file, self._problem = file, problem
        self._due = time.monotonic() + SECONDS

    @cached_property
    def _fingerprint(self) -> str:
        return hashlib.sha256(pickle.dumps(self._problem)).hexdigest() + stamp(code=["_lp"])

    def load(self) -> Iterate | None:
        """The saved point, if it belongs to this problem and this code."""
        if self._file is None or not self._file.exists():
            return None
        try:
            fingerprint, found = load(self._file)
        # A file of another release can fail anywhere in pickle.
        except Exception:
            return None
        if fingerprint != self._fingerprint:
            return None
        logger.info(f"Resuming from iteration {found.iteration}.")
        return found

    def save_if_due(self, point: Callable[[], Iterate]) -> None:
        if self._file is not None and (started := time.monotonic()) >= self._due:
            save((self._fingerprint, point()), self._file)
            now = time.monotonic()
            self._due = now + max(SECONDS, (now - started) / SHARE)

    def discard(self) -> None:
        if self._file is not None:
            self._file.unlink(missing_ok=True)
