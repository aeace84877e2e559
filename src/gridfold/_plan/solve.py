"""Plan a study's networks, by the loop or by `direct`, and fill them in."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._base.log import counted, logger
from gridfold._config.network import NetworkSettings
from gridfold._config.solve import SolveSettings
from gridfold._lp.partition import Partition
from gridfold._lp.plans import relative_gap
from gridfold._lp.problem import Solution
from gridfold._lp.solvers import Outcome
from gridfold._methods.direct.method import solve_direct
from gridfold._methods.rounds.state import Resolution, RoundRecord, Start, Status, describe
from gridfold._plan.claim import Claim
from gridfold._plan.fill import forget_results
from gridfold._plan.result import Plan, clear_years, conclude, store_year, write_plan
from gridfold._plan.shortage import explained
from gridfold._plan.years import Solved, Years, solve_years
from gridfold._system.load import quiet_pypsa
from gridfold._system.model.build import notes_on
from gridfold._system.pypsa_eur import left_out
from gridfold._system.translate import read_solution
from gridfold._system.years.networks import Networks, single
from gridfold._system.years.year import Year

if TYPE_CHECKING:
    import pypsa

PlanFiles = Mapping[str, StrPath]
"""The arguments of `write_plan` that name its files."""


def _solved(
    networks: Networks,
    settings: SolveSettings,
    threads: int,
    start: tuple[Partition, ...] | None = None,
    built: Mapping[str, Year] | None = None,
    iterate_file: Path | None = None,
) -> Solved:
    names = counted(networks.makers, "Building the years", len(networks.makers))
    built = built or {name: networks.year(name) for name in names}
    years = Years(built, networks.probability, networks.preference)
    with explained(networks.makers):
        return solve_years(years, settings, threads, Start(start or ()), iterate_file)


def _filled(solved: Solved, networks: Networks) -> Iterator[tuple[str, "pypsa.Network"]]:
    duals = solved.shown_duals()
    for name in counted(networks.makers, "Filling in the years", len(networks.makers)):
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
    """Fill in and check each network. With `files`, store the plan, and keep one year in memory."""
    kept: dict[str, pypsa.Network] = {}
    checks, marks = {}, {}
    if files:
        clear_years(files["summary"])
    for name, network in _filled(solved, networks):
        if files and name:
            network, marks[f"year_{name}"] = store_year(network, name, files["summary"])
        if name and solved.claim.has_dispatch and not solved.claim.report:
            checks[name] = solved.check(network)
        if not (files and kept):
            kept[name] = network
    first, claim = next(iter(kept.values())), solved.claim_with(checks)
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


def plan_networks(
    networks: Networks,
    settings: SolveSettings,
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
    files: PlanFiles | None = None,
    built: Mapping[str, Year] | None = None,
    iterate_file: Path | None = None,
) -> Plan:
    """Plan in this process. `built` has the years' LPs, if other jobs have built them.

    `start` is `Plan._partitions` of a similar study. If it does not fit this one, it is ignored.
    """
    if settings.method != "direct":
        solved = _solved(networks, settings, threads, start, built, iterate_file)
        return finish(solved, networks, settings, files)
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
