"""Save the solver's checkpoint now and then, so that a run that was stopped resumes from it.

Each subproblem's hourly arrays have a file of their own, which its rank writes and reads. So any
number of ranks can resume. An index names these files, and is written last.
"""

import hashlib
import pickle
import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gridfold._base.log import logger
from gridfold._base.pickles import load, save
from gridfold._base.stamp import stamp
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._lp.ranks import ALONE
from gridfold._solver.result import Checkpoint, Progress

SECONDS = 3.0
"""At least so many seconds pass between two saves."""
SHARE = 0.03
"""Saving takes at most this share of the time."""

Hourly = Sequence[Sequence[Floats]]
"""A checkpoint's hourly arrays, by subproblem."""


def _hourly(checkpoint: Checkpoint) -> Hourly:
    iterate, proof, plan = checkpoint.iterate, checkpoint.proof, checkpoint.plan
    kinds = [iterate.columns, iterate.prices.rows, iterate.weights]
    kinds += [proof.prices.rows] if proof else []
    kinds += [plan.solution.dispatch] if plan else []
    return list(zip(*kinds, strict=True))


def _with_hourly(checkpoint: Checkpoint, hourly: Hourly) -> Checkpoint:
    iterate, proof, plan = checkpoint.iterate, checkpoint.proof, checkpoint.plan
    columns, rows, weights, *others = zip(*hourly, strict=True)
    prices = replace(iterate.prices, rows=rows)
    return replace(
        checkpoint,
        iterate=replace(iterate, columns=columns, prices=prices, weights=weights),
        proof=proof and replace(proof, prices=replace(proof.prices, rows=others[0])),
        plan=plan and plan._replace(solution=replace(plan.solution, dispatch=others[-1])),
    )


class CheckpointFile:
    """Without a file it keeps nothing."""

    def __init__(self, file: Path | None, problem: TwoStageLP, gap: float) -> None:
        self._file, self._problem, self._gap, self._ranks = file, problem, gap, problem.ranks
        self._due = self._ranks.now() + SECONDS

    @cached_property
    def _fingerprint(self) -> str:
        digest, first_stage = hashlib.sha256(), replace(self._problem.first_stage, own=frozenset())
        pickler = pickle.Pickler(SimpleNamespace(write=digest.update), protocol=4)
        # Without its memo, pickle gives the same bytes however the parts came to this process.
        pickler.fast = True
        pickler.dump(replace(self._problem, first_stage=first_stage, ranks=ALONE))
        return digest.hexdigest() + stamp(code=["_lp", "_solver"])

    def _part(self, edition: str, subproblem: int | str) -> Path:
        assert self._file is not None
        return self._file.with_stem(f"{self._file.stem}-{edition}-{subproblem}")

    def _read(self, file: Path) -> Checkpoint | None:
        fingerprint, gap, edition, found = load(file)
        # With the tie-break, a point no longer leads to the prices that a tighter gap needs.
        if fingerprint != self._fingerprint or (found.iterate.tie_break and self._gap < gap):
            return None
        hourly: list[Any] = list(_hourly(found))
        for n in self._problem.held:
            hourly[n] = load(self._part(edition, n))
        return _with_hourly(found, hourly)

    def load(self) -> Checkpoint | None:
        """Return the saved checkpoint, if it belongs to this problem and this code."""
        try:
            found = self._read(self._file) if self._file else None
        # A file of another release can fail anywhere in pickle.
        except Exception:
            found = None
        if self._ranks.any(found is None) or found is None:
            return None
        logger.info(f"Resuming from iteration {found.iteration}.")
        return found

    def save_if_due(self, progress: Progress) -> None:
        if self._file is not None and (started := self._ranks.now()) >= self._due:
            self.replace(progress.checkpoint())
            now = self._ranks.now()
            self._due = now + max(SECONDS, (now - started) / SHARE)

    def replace(self, checkpoint: Checkpoint | None) -> None:
        """Save this checkpoint, or delete the files if there is none."""
        if self._file is None:
            return
        edition = self._ranks.first(uuid.uuid4().hex)
        if checkpoint:
            hourly = _hourly(checkpoint)
            for n in self._problem.held:
                save(hourly[n], self._part(edition, n))
        self._ranks.barrier()
        if self._ranks.rank == 0:
            if checkpoint:
                index = _with_hourly(checkpoint, [[own[..., :0] for own in one] for one in hourly])
                save((self._fingerprint, self._gap, edition, index), self._file)
            else:
                self._file.unlink(missing_ok=True)
            for part in self._file.parent.glob(self._part("*", "*").name):
                if edition not in part.name:
                    part.unlink()
        self._ranks.barrier()
