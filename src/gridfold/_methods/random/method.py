"""The `random` method: the paper's baseline, which refines days by chance."""

import numpy as np

from gridfold._lp.problem import Ints
from gridfold._methods.chronological.intervals import coarse_days
from gridfold._methods.chronological.step import next_round
from gridfold._methods.rounds.state import RoundResult, Status
from gridfold._methods.rounds.task import Task


def _choose(task: Task, last: RoundResult) -> tuple[Ints, None]:
    settings = task.settings.refinement
    generator = np.random.default_rng([settings.seed, len(task.state.records)])
    shuffled = generator.permutation(coarse_days(task.problem.subproblems, last.partitions))
    return shuffled[: settings.days_per_round], None


def run_round(task: Task) -> RoundResult | Status:
    return next_round(task, _choose)
