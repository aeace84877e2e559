"""Save the solver's checkpoint now and then, so that a run that was stopped resumes from it."""

import hashlib
import pickle
import time
from functools import cached_property
from pathlib import Path

from gridfold._base.log import logger
from gridfold._base.pickles import load, save
from gridfold._base.stamp import stamp
from gridfold._lp.problem import TwoStageLP
from gridfold._solver.result import Checkpoint, Progress

SECONDS = 3.0
"""At least so many seconds pass between two saves."""
SHARE = 0.03
"""Saving takes at most this share of the time."""


class CheckpointFile:
    """Without a file it keeps nothing."""

    def __init__(self, file: Path | None, problem: TwoStageLP, gap: float) -> None:
        self._file, self._problem, self._gap = file, problem, gap
        self._due = time.monotonic() + SECONDS

    @cached_property
    def _fingerprint(self) -> str:
        code = stamp(code=["_lp", "_solver"])
        return hashlib.sha256(pickle.dumps(self._problem)).hexdigest() + code

    def load(self) -> Checkpoint | None:
        """Return the saved checkpoint, if it belongs to this problem and this code."""
        if self._file is None or not self._file.exists():
            return None
        try:
            fingerprint, gap, found = load(self._file)
        # A file of another release can fail anywhere in pickle.
        except Exception:
            return None
        # With the tie-break, a point no longer leads to the prices that a tighter gap needs.
        if fingerprint != self._fingerprint or (found.iterate.tie_break and self._gap < gap):
            return None
        logger.info(f"Resuming from iteration {found.iteration}.")
        return found

    def save_if_due(self, progress: Progress) -> None:
        if self._file is not None and (started := time.monotonic()) >= self._due:
            self.replace(progress.checkpoint())
            now = time.monotonic()
            self._due = now + max(SECONDS, (now - started) / SHARE)

    def replace(self, checkpoint: Checkpoint | None) -> None:
        """Save this checkpoint, or delete the file if there is none."""
        if self._file is not None and checkpoint:
            save((self._fingerprint, self._gap, checkpoint), self._file)
        elif self._file is not None:
            self._file.unlink(missing_ok=True)
