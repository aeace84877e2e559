"""What the ranks of a test run: several plans in one job, or one that fails half way."""

import os
import signal
from contextlib import suppress
from functools import partial
from pathlib import Path

from gridfold._base.errors import GridfoldError
from gridfold._config.load import load_study
from gridfold._methods.adaptive.hours import resume
from gridfold._plan.processes import RankHasEnded, on_ranks
from gridfold._plan.solve import Workplace, _plan_by_loop
from gridfold._system.stages import training_networks

FILES = {
    "summary": "summary.json",
    "network_file": "network.nc",
    "capacities": "capacities.csv",
    "convergence": "convergence.csv",
}
FAULTS = {
    "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "memory": lambda: bytearray(2**60),
}


def _plan_each(studies, folder, ranks):
    found = {}
    for name, values in studies.items():
        study, files = load_study(values), {key: folder / name / one for key, one in FILES.items()}
        try:
            with suppress(RankHasEnded):
                arguments = study.solve, 1, None, files, Workplace(), ranks
                found[name] = _plan_by_loop(training_networks(study), *arguments).summary
        except GridfoldError as error:
            found[name] = str(error)
    if ranks.rank:
        raise RankHasEnded
    return found


def plan_each(studies, folder, count, monkeypatch):
    """Return each study's summary or its fault. Its results are in a folder of its name."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=":")
    return on_ranks(partial(_plan_each, studies, folder), count, "mpiexec", folder)


def _plan_until_fault(study, work, fault, ranks):
    """The solver saves each iterate, and the last rank fails in the fifth iteration."""
    save = resume.CheckpointFile.replace

    def save_or_fail(file, progress):
        if progress.iteration == 5 and ranks.rank == ranks.size - 1:
            FAULTS[fault]()
        save(file, progress.checkpoint())

    resume.CheckpointFile.save_if_due = save_or_fail
    study = load_study(study)
    _plan_by_loop(training_networks(study), study.solve, 1, None, None, Workplace(work), ranks)


def plan_until_fault(study, work, fault, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=":")
    work.mkdir(parents=True)
    on_ranks(partial(_plan_until_fault, study, work, fault), 2, "mpiexec", work)
