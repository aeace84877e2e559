"""The `random` method: the paper's baseline, which refines days by chance."""

import numpy as np

from gridfold._lp.program import Ints
from gridfold._rounds.chronological.intervals import coarse_days
from gridfold._rounds.chronological.step import next_round
from gridfold._rounds.method import Task
from gridfold._rounds.state import Proposal, Status


def _choose(task: Task, last: Proposal) -> tuple[Ints, None]:
    settings = task.settings.refinement
    generator = np.random.default_rng([settings.seed, len(task.state.records)])
    shuffled = generator.permutation(coarse_days(task.program.blocks, last.partitions))
    return shuffled[: settings.days_per_round], None


def propose(task: Task) -> Proposal | Status:
    return next_round(task, _choose)
