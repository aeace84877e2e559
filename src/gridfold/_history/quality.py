"""The record of each repair and each doubt about the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from gridfold._base.files import StrPath
from gridfold._base.log import logger
from gridfold._base.tables import write_csv

Level = Literal["warning", "repair", "note"]

_SHOWN = 12


class QualityNote(NamedTuple):
    """One row of the data-quality file. `start` and `end` are UTC, and `end` is exclusive."""

    level: Level
    issue: str
    series: str
    node: str
    start: str
    end: str
    value: float | None
    message: str
    file: str


class Account(NamedTuple):
    """How one table was read for a series at a node, in words."""

    series: str
    node: str
    file: str
    column: str
    unit: str
    step: str
    clock: str


@dataclass(frozen=True)
class Log:
    """Collects findings under one heading. The logs made by `about` share their findings."""

    series: str = ""
    node: str = ""
    file: str = ""
    findings: dict[QualityNote, None] = field(default_factory=dict)
    accounts: list[Account] = field(default_factory=list)

    def about(self, series: str = "", node: str = "", file: str = "") -> "Log":
        return replace(self, series=series, node=node, file=file)

    def add(
        self,
        level: Level,
        issue: str,
        message: str,
        span: tuple[int, int] | None = None,
        value: float | None = None,
    ) -> None:
        """Note a finding, once. `span` is in minutes since 1970."""
        start, end = map(spelled, span) if span else ("", "")
        row = QualityNote(
            level, issue, self.series, self.node, start, end, value, message, self.file
        )
        self.findings[row] = None

    def count_replaced(self, year: int) -> int:
        """How many outliers of this series and node were treated as missing in a year."""
        mine = ("repair", "outlier", self.series, self.node)
        return sum(one[:4] == mine and one.start.startswith(str(year)) for one in self.findings)


def spelled(minute: int) -> str:
    """Minutes since 1970 as `2022-06-01 11:00`."""
    return str(np.datetime64(int(minute), "m")).replace("T", " ")


def write_findings(findings: Sequence[QualityNote], path: StrPath) -> None:
    write_csv([finding._asdict() for finding in findings], path, QualityNote._fields)


def summary_lines(findings: Sequence[QualityNote]) -> Iterator[str]:
    """Lines for the terminal: warnings, then the largest outliers, then a count of everything."""
    warnings = [one for one in findings if one.level == "warning" and one.issue != "outlier"]
    outliers = [one for one in findings if one.issue == "outlier"]
    outliers.sort(key=lambda one: -abs(one.value or 0))
    for one in [*warnings[:_SHOWN], *outliers[:5]]:
        subject = f"{one.series} at {one.node}" if one.node else one.file
        yield f"{one.level}: {subject}: {one.message}"
    if findings:
        levels = [one.level for one in findings]
        counts = (f"{level}s: {levels.count(level)}" for level in ("warning", "repair", "note"))
        yield f"Data quality: {', '.join(counts)}."


def report_findings(findings: Sequence[QualityNote], path: StrPath) -> None:
    """Write the data-quality file, and say what it holds."""
    write_findings(findings, path)
    if findings:
        logger.info("\n".join([*summary_lines(findings), f"See {path}."]))
