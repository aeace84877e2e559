"""Plan a study's networks, by the loop or by `direct`, and fill them in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._base.log import counted, logger
from gridfold._base.pickles import load
from gridfold._config.network import NetworkSettings
from gridfold._config.solve import LAUNCHER, SolveSettings
from gridfold._lp.partition import Partition
from gridfold._lp.plans import relative_gap
from gridfold._lp.problem import Solution
from gridfold._lp.ranks import ALONE, Ranks
from gridfold._lp.solvers import Outcome
from gridfold._methods.direct.method import solve_direct
from gridfold._methods.rounds.state import Resolution, RoundRecord, Start, Status, describe
from gridfold._methods.rounds.task import ITERATE_FILE
from gridfold._plan.claim import Claim
from gridfold._plan.fill import forget_results
from gridfold._plan.processes import RankHasEnded, on_ranks
from gridfold._plan.result import Plan, clear_years, conclude, store_models, store_year, write_plan
from gridfold._plan.shortage import explained
from gridfold._plan.years import Solved, Years, solve_years
from gridfold._system.load import quiet_pypsa
from gridfold._system.model.build import notes_on
from gridfold._system.pypsa_eur import left_out
from gridfold._system.translate import read_solution
from gridfold._system.years.networks import Networks, single

if TYPE_CHECKING:
    import pypsa

PlanFiles = Mapping[str, StrPath]
"""The arguments of `write_plan` that name its files."""


@dataclass(frozen=True)
class Workplace:
    """What a job of the workflow knows of its surroundings."""

    folder: Path | None = None
    """Of the working files. The solver's iterate is kept there."""
    built: Mapping[str, StrPath] = field(default_factory=dict)
    """The file of each year's LP, if other jobs have built them."""
    launcher: str = LAUNCHER
    threads_are_of_each: bool = False
    """A cluster gives each process the job's threads, and a laptop all of them together."""


def _solved(
    networks: Networks,
    settings: SolveSettings,
    threads: int,
    start: tuple[Partition, ...] | None = None,
    work: Workplace | None = None,
    ranks: Ranks = ALONE,
) -> Solved:
    work, own = work or Workplace(), networks.of_rank(ranks)
    built = {
        name: load(work.built[name]) if work.built else networks.year(name)
        for name in counted(own, "Building the years", len(own))
    }
    years = Years(built, networks.probability, networks.preference, ranks)
    del built
    iterate_file = work.folder / ITERATE_FILE if work.folder else None
    with explained(networks.makers):
        return solve_years(years, settings, threads, Start(start or ()), iterate_file)


def _filled(solved: Solved, networks: Networks) -> Iterator[tuple[str, "pypsa.Network"]]:
    duals, own = solved.shown_duals(), solved.years.by_name
    for name in counted(own, "Filling in the years", len(own)):
        network = networks.with_model(name)
        with quiet_pypsa():
            forget_results(network)
            solved.fill(name, network, duals.get(name))
        if networks.options:
            del network.model
        yield name, network


def finish(
    solved: Solved, networks: Networks, settings: SolveSettings, files: PlanFiles | None = None
) -> Plan:
    """Fill in and check each network. With `files`, store the plan, and keep one year in memory.

    Each rank does so for its own years. Rank 0 then sums them up, and the others end.
    """
    kept: dict[str, pypsa.Network] = {}
    checks, marks, ranks = {}, {}, solved.years.ranks
    if files and ranks.rank == 0:
        clear_years(files["summary"])
    ranks.barrier()
    for name, network in _filled(solved, networks):
        if files and name:
            network, marks[f"year_{name}"] = store_year(network, name, files["summary"])
        if name and solved.claim.has_dispatch and not solved.claim.report:
            checks[name] = solved.check(network)
        if not (files and (kept or ranks.rank)):
            kept[name] = network
    marks = ranks.merged(marks | (store_models(solved.claim, files["summary"]) if files else {}))
    kept, claim = kept if files else ranks.merged(kept), solved.claim_with(checks)
    if ranks.rank:
        raise RankHasEnded
    first = next(iter(kept.values()))
    claim = replace(claim, notes=(*claim.notes, *notes_on(first, networks.options)), marks=marks)
    if files:
        return write_plan(first, claim, settings, **files)
    return replace(conclude(first, claim, settings), years={} if "" in kept else kept)


def fill_directly(network: "pypsa.Network", settings: SolveSettings, threads: int) -> Claim:
    """Solve the hourly LP whole, through PyPSA and linopy."""
    result = solve_direct(network, settings.solver, settings.time_limit, threads)
    if result.status in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        logger.info("The solver finds no optimum. Looking for the cause.")
        _solved(single(network), SolveSettings(), threads)
        raise GridfoldError(
            f"The solver {settings.solver.name} calls the study {result.status.value}, but "
            "`adaptive` finds no fault in it. Use `solve.method: adaptive`, or another solver."
        )
    solved = result.status is Outcome.OPTIMAL
    hours = len(network.snapshots) * max(len(network.scenarios), 1)
    gap = relative_gap(result.cost, result.lower_bound)
    seconds = (result.seconds, result.seconds, result.seconds)
    record = RoundRecord(1, result.lower_bound, result.cost, gap, hours, hours, 0, *seconds)
    logger.info(describe(record))
    failure = Status.TIME_LIMIT if result.status is Outcome.TIME_LIMIT else Status.SOLVER_FAILED
    status = Status.CERTIFIED if solved else failure
    return Claim(
        status,
        result.lower_bound,
        solved,
        [record],
        resolution=Resolution.WHOLE,
        notes=tuple(left_out(network)),
        proof=result.proof,
    )


def fill_plan(network: "pypsa.Network", settings: SolveSettings, threads: int = 1) -> Claim:
    """Fill in `network` by the settings' method, in this process."""
    if settings.method == "direct":
        return fill_directly(network, settings, threads)
    solved = _solved(single(network), settings, threads)
    solved.fill("", network)
    return replace(solved.claim, notes=(*solved.claim.notes, *left_out(network)))


def _plan_by_loop(
    networks: Networks,
    settings: SolveSettings,
    threads: int,
    start: tuple[Partition, ...] | None,
    files: PlanFiles | None,
    work: Workplace,
    ranks: Ranks,
) -> Plan:
    solved = _solved(networks, settings, threads, start, work, ranks)
    return finish(solved, networks, settings, files)


def plan_networks(
    networks: Networks,
    settings: SolveSettings,
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
    files: PlanFiles | None = None,
    work: Workplace | None = None,
) -> Plan:
    """Plan in this process, or on `settings.processes` new ones that share the threads.

    `start` is `Plan._partitions` of a similar study. If it does not fit this one, it is ignored.
    """
    if settings.method != "direct":
        work, count = work or Workplace(), settings.processes
        own = threads if work.threads_are_of_each else max(threads // count, 1)
        call = partial(_plan_by_loop, networks, settings, own, start, files, work)
        return on_ranks(call, count, work.launcher, work.folder) if count > 1 else call(ALONE)
    network = networks.makers[""]()
    claim = fill_directly(network, settings, threads)
    return (
        write_plan(network, claim, settings, **files)
        if files
        else conclude(network, claim, settings)
    )


def plan_with_solution(
    networks: Networks, settings: SolveSettings, threads: int
) -> tuple[Plan, Solved]:
    """Plan in this process, and return the LP with its solution too."""
    if settings.method != "direct":
        solved = _solved(networks, settings, threads)
        return finish(solved, networks, settings), solved
    plan = plan_networks(networks, settings, threads)
    years, claim = Years({"": networks.year("")}), Claim(Status.HALTED, None, True, ())
    has_plan = plan.summary["cost"] is not None
    solution = (
        read_solution(plan.network, years.joined.problem) if has_plan else Solution(np.zeros(0), ())
    )
    return plan, Solved(years, claim, solution)


def solve_network(
    network: "pypsa.Network",
    settings: SolveSettings,
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
    own_model: NetworkSettings | None = None,
) -> Plan:
    """Plan one network, and fill it in."""
    return plan_networks(single(network, own_model), settings, threads, start)
