"""The loop's two steps as jobs that read and write files."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from gridfold._base.files import StrPath
from gridfold._base.pickles import load, save
from gridfold._config.solve import SolveSettings
from gridfold._methods.loop import advance
from gridfold._methods.rounds.check import check_subproblems
from gridfold._methods.rounds.state import State
from gridfold._methods.rounds.task import ITERATE_FILE
from gridfold._runner.agenda import load_agenda, save_agenda

SUBPROBLEMS_PER_JOB = 4
"""Starting a job takes about as long as checking one subproblem."""


def solve_round(
    problem_file: StrPath,
    earlier: Sequence[StrPath],
    settings: SolveSettings,
    threads: int,
    state_file: StrPath,
    agenda_file: StrPath,
) -> None:
    """`earlier` is the last round's state and then its checks, or nothing in the first round."""
    problem = load(problem_file).problem
    if earlier:
        state, *checked = map(load, earlier)
    else:
        state, checked = State(), []
        own = Path(state_file).parent
        for folder in own.parent.iterdir():
            if folder != own:
                shutil.rmtree(folder, ignore_errors=True)
    iterate_file = Path(problem_file).with_name(ITERATE_FILE)
    state = advance(problem, settings, state, checked, threads, iterate_file=iterate_file)
    subproblems = len(problem.subproblems)
    jobs = min(subproblems, max(subproblems // SUBPROBLEMS_PER_JOB, 2)) if state.needs_check else 0
    if settings.time_limit:
        # Each job may take all the time that is left, so none must wait for another.
        jobs = min(jobs, threads)
    save(state, state_file)
    save_agenda(state.status is not None, jobs, agenda_file)


def check_round(
    problem_file: StrPath,
    state_file: StrPath,
    agenda_file: StrPath,
    settings: SolveSettings,
    job: int,
    threads: int,
    result_file: StrPath,
) -> None:
    """Check this job's share of the subproblems. Jobs count from 1."""
    problem = load(problem_file).problem
    numbers = range(job - 1, len(problem.subproblems), load_agenda(agenda_file)["check_jobs"])
    save(check_subproblems(problem, settings, load(state_file), numbers, threads), result_file)
