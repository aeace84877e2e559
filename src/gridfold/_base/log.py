"""Progress and warnings go through the logger "gridfold", so that a caller can silence them."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from gridfold._base.errors import GridfoldError
from gridfold._base.shared import shared

T = TypeVar("T")

QUIET_SECONDS = 5.0

logger = logging.getLogger("gridfold")


def counted(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    """The items. If they take a while, say now and then how many are done."""
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) - last >= QUIET_SECONDS:
            logger.info("%s: %d of %d", title, done, total)
            last = now


@contextmanager
def labelled(label: str) -> Iterator[None]:
    """Put `label` before each line, where several solves write side by side."""

    def add_label(record: logging.LogRecord) -> bool:
        lines = record.getMessage().split("\n")
        record.msg, record.args = "\n".join(label + line for line in lines), ()
        return True

    logger.addFilter(add_label)
    try:
        yield
    finally:
        logger.removeFilter(add_label)


@shared
@contextmanager
def _with_progress() -> Iterator[None]:
    """Make the lines of progress for a file, but pass on only those of the caller's level."""
    level, effective = logger.level, logger.getEffectiveLevel()

    def is_wanted(record: logging.LogRecord) -> bool:
        return record.levelno >= effective

    logger.addFilter(is_wanted)
    logger.setLevel(min(effective, logging.INFO))
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeFilter(is_wanted)


@contextmanager
def redirected(file: str | Path | None, to_console: bool) -> Iterator[None]:
    """Write this thread's lines to `file` too. Without `to_console`, pass on only its warnings."""
    thread, handler = threading.get_ident(), None

    def route(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        if handler:
            handler.handle(record)
        return to_console or record.levelno >= logging.WARNING

    with ExitStack() as stack:
        if file is not None:
            try:
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                handler = logging.FileHandler(file, "a", "utf-8")
            except OSError as error:
                raise GridfoldError(
                    f"log_fn: {file}: {error.strerror}. Name a file that can be written."
                ) from None
            stack.callback(handler.close)
            stack.enter_context(_with_progress())
        logger.filters.insert(0, route)
        stack.callback(logger.removeFilter, route)
        yield
