"""Memory and time for each kind of job, estimated from the study's size.

The figures are generous rules of thumb. A retry doubles them, but asks for a day at most.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from gridfold._config.study import Study

MOST_MINUTES = 24 * 60
"""A common limit of a cluster's queues. A job that asks for more may never start."""


@dataclass(frozen=True)
class Rate:
    """What a job needs for each million of its measure."""

    measure: str
    megabytes: float
    minutes: float


_RATES = {
    "history": Rate("history", 150, 3),
    "scenarios": Rate("scenarios", 30, 1),
    "network": Rate("variables", 300, 2),
    "year": Rate("year", 1500, 5),
    "round": Rate("variables", 1200, 20),
    "check": Rate("variables", 400, 10),
    "loop": Rate("variables", 1500, 90),
    "direct": Rate("variables", 5000, 400),
}
_BASE_MEGABYTES = 1000
_BASE_MINUTES = 10
_HISTORY_YEARS = 20
_BYTES_PER_VARIABLE = 2
"""Of a network file, which holds inputs alone and may be compressed."""


@dataclass(frozen=True)
class Needs:
    """Snakemake calls both methods with the number of the attempt, and each retry gets double."""

    megabytes: int
    minutes: int

    def mem_mb(self, wildcards: object, attempt: int) -> int:
        return self.megabytes * 2 ** (attempt - 1)

    def shared_by(self, processes: int, threads: int) -> "Needs":
        """Return what one thread needs. Each process loads the libraries."""
        of_each = _BASE_MEGABYTES + (self.megabytes - _BASE_MEGABYTES) / processes
        return Needs(math.ceil(of_each / threads), self.minutes)

    def runtime(self, wildcards: object, attempt: int) -> int:
        return min(self.minutes * 2 ** (attempt - 1), MOST_MINUTES)


def needs(kind: str, study: Study) -> Needs:
    """The first attempt's estimate for one kind of job."""
    rate = _RATES[kind]
    millions = _measures(study)[rate.measure] / 1e6
    return Needs(
        _BASE_MEGABYTES + 100 * math.ceil(rate.megabytes * millions / 100),
        min(_BASE_MINUTES + math.ceil(rate.minutes * millions), MOST_MINUTES),
    )


def _measures(study: Study) -> dict[str, float]:
    """Counts of hourly values: of series in the history and the scenarios, and of LP variables."""
    scenarios = study.scenarios
    every_year = scenarios.train_count + scenarios.test_count
    if own := study.network_settings:
        network = Path(own.first_file)
        files = list(network.iterdir()) if network.is_dir() else [network]
        variables = sum(file.stat().st_size for file in files) / _BYTES_PER_VARIABLE
        if not own.has_years:
            return {"history": 0, "scenarios": 0, "variables": variables, "year": variables}
        return {
            "history": variables * (len(own.years) or _HISTORY_YEARS),
            "scenarios": variables * every_year,
            "variables": variables * scenarios.train_count,
            "year": variables,
        }
    series = len(study.series_used()) * len(study.nodes)
    # A store has a level and a flow, and a connection two directions.
    per_hour = 1.5 * len(study.technologies) * len(study.nodes)
    per_hour += 2 * (len(study.lines) + len(study.pipelines))
    per_year = per_hour * scenarios.hours * len(study.years)
    return {
        "history": series * 8760 * _HISTORY_YEARS,
        "scenarios": series * scenarios.hours * every_year,
        "variables": per_year * scenarios.train_count,
        "year": per_year,
    }
