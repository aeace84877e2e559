"""Progress and warnings go through the logger "gridfold", so that a caller can silence them."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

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
