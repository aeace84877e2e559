"""One run of a study: it holds the study's lock, and sees that a failure destroys no result."""

import fcntl
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

from gridfold._base.errors import GridfoldError
from gridfold._base.files import PARTIAL, StrPath, link
from gridfold._plan.verify import MODEL_FILE, PROOF_FILE, YEARS_FOLDER

_LONG_AGO = 946_684_800
"""1 January 2000, in seconds. A file of that date is older than any input, so it is made anew."""


class Run:
    """Call `start`, and then `succeed` or `fail`. A run that is killed needs neither."""

    def __init__(self, results: StrPath, work: StrPath) -> None:
        self.results, self.work = Path(results), Path(work)
        self.previous = self.work / "previous"
        self.lock = self.work / "lock"

    def start(self) -> None:
        """Lock the study, clear what a killed run left, and keep the results that there are."""
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            self._take_lock()
            for partial in self.results.rglob(f"{PARTIAL}*"):
                if partial.is_file():
                    partial.unlink()
            # Snakemake deletes a job's outputs before the job starts. A second link takes no space.
            for file in self._files(self.results):
                if self.work not in file.parents:
                    link(file, self.previous / file.relative_to(self.results))
        except OSError as error:
            raise GridfoldError(f"cannot write to {self.results}: {error.strerror}.") from None

    def succeed(self) -> None:
        """Drop the earlier results, and release the lock."""
        shutil.rmtree(self.previous, ignore_errors=True)
        self._release_lock()

    def fail(self) -> None:
        """Put back each result that a failed job took with it, and release the lock."""
        # No rule declares the proof, so a failed job leaves its own beside the restored summary.
        if (self.previous / "summary.json").exists() and not (
            self.results / "summary.json"
        ).exists():
            for name in (PROOF_FILE, MODEL_FILE):
                with suppress(OSError):
                    (self.results / name).unlink()
            shutil.rmtree(self.results / YEARS_FOLDER, ignore_errors=True)
        for kept in self._files(self.previous):
            file = self.results / kept.relative_to(self.previous)
            if not file.exists():
                with suppress(OSError):
                    link(kept, file)
                    for path in (file, file.parent):
                        os.utime(path, (_LONG_AGO, _LONG_AGO))
        self._release_lock()

    @staticmethod
    def _files(folder: Path) -> list[Path]:
        return [path for path in folder.rglob("*") if path.is_file()]

    def _take_lock(self) -> None:
        self._held = self.lock.open("a+", encoding="utf-8")
        self._held.seek(0)
        holder = self._held.read().strip()
        try:
            fcntl.flock(self._held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._held.close()
            raise GridfoldError(
                f"{self.results} is in use by another run ({holder}). Wait for it, stop it, "
                "or give this study another `name`."
            ) from None
        except OSError:
            # Some shared file systems have no locks, so the note in the file is all there is.
            if holder:
                self._held.close()
                raise GridfoldError(
                    f"{self.results} is locked by another run ({holder}). If that run was killed, "
                    f"delete {self.lock} and repeat the command: the study resumes."
                ) from None
        self._held.truncate(0)
        print(f"process {os.getpid()} on {socket.gethostname()}", file=self._held, flush=True)

    def _release_lock(self) -> None:
        self._held.truncate(0)
        self._held.close()
