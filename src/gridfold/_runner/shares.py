"""How years are shared out among jobs. The workflow reads this, so it imports nothing heavy."""

from itertools import pairwise

YEARS_A_JOB = 25
"""Enough to outweigh a job's start-up."""
SPLIT_FROM = 6
"""From this many years on, a second job pays."""


def job_shares(years: int, effort: int = 1) -> list[range]:
    """The years of each job. `effort` is how many plain years each one costs."""
    work = years * effort
    jobs = min(max(-(-work // YEARS_A_JOB), 2 if work >= SPLIT_FROM else 1), years)
    edges = [years * job // jobs for job in range(jobs + 1)] if jobs else []
    return [range(start, stop) for start, stop in pairwise(edges)]
