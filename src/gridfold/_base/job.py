"""What every rule's script and every command shares: plain output, and plain errors."""

import logging
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger


def _log_warning(message: Warning | str, *_: object, **__: object) -> None:
    logger.warning("warning: %s", message)


@contextmanager
def _plain_output(handlers: list[logging.Handler]) -> Iterator[None]:
    level, propagate, show = logger.level, logger.propagate, warnings.showwarning
    logger.setLevel(logging.INFO)
    logger.propagate, warnings.showwarning = False, _log_warning
    for handler in handlers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.propagate, warnings.showwarning = propagate, show
        for handler in handlers:
            logger.removeHandler(handler)
            with suppress(OSError):
                handler.close()


@contextmanager
def job(logs: Iterable[str] = ()) -> Iterator[None]:
    """Write progress to the console and to a rule's `logs`.

    A fault that the user can mend ends the job with a plain message, and no traceback.
    """
    files: list[logging.Handler] = []
    for path in logs:
        # A log that cannot be written is no reason to lose the work.
        with suppress(OSError):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            files.append(_LogFile(path, "w", "utf-8", errors="backslashreplace"))

    def note(text: str) -> None:
        for file in files:
            file.handle(logging.makeLogRecord({"msg": text}))

    def end(message: str) -> NoReturn:
        note(message)
        sys.exit(message)

    with _plain_output([logging.StreamHandler(), *files]):
        try:
            yield
        except GridfoldError as error:
            end(f"gridfold: {error}")
        except Exception as error:
            if isinstance(error, OSError) and error.filename is not None:
                end(f"gridfold: {error.filename}: {error.strerror}.")
            note(traceback.format_exc())
            raise


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk the console still has each line."""
