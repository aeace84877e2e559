"""Solve a linopy model's matrix, check the solution on it, and prove a bound from its duals."""

import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pypsa

from gridfold._base.errors import GridfoldError, UnboundedStudy
from gridfold._base.log import logger
from gridfold._config.network import NetworkSettings
from gridfold._config.solve import SolveSettings
from gridfold._lp.candidate import prices_of
from gridfold._lp.lagrangian import admissible
from gridfold._lp.problem import Floats
from gridfold._lp.scaling import Prepared
from gridfold._methods.loop import run
from gridfold._methods.rounds.state import State, Status
from gridfold._plan.check import CheckReport
from gridfold._plan.check.matrix import check_matrix
from gridfold._plan.claim import Claim, claim_of
from gridfold._plan.fill import forget_results
from gridfold._plan.shortage import explained
from gridfold._plan.verify.lagrangian import most_conceded
from gridfold._plan.verify.model import Duals, SolvedModel, proven_bound
from gridfold._system.load import quiet_pypsa
from gridfold._system.model.assign import assign
from gridfold._system.model.build import build_model, notes_on, timeline_of
from gridfold._system.model.contingencies import contingency_families, to_enforce, without
from gridfold._system.model.matrix import ModelMatrix, read_matrix
from gridfold._system.model.structure import Structure
from gridfold._system.model.timeline import Timeline


class _Run(NamedTuple):
    """A loop that has ended, with the way back from its problem to the model."""

    structure: Structure
    prepared: Prepared
    state: State
    values: Floats | None


def _run(
    model: ModelMatrix,
    timeline: Timeline,
    settings: SolveSettings,
    threads: int,
    iterate_file: Path | None,
) -> _Run:
    structure = Structure(model, timeline)
    prepared = Prepared(structure.problem)
    state = run(prepared.problem, settings, threads, iterate_file=iterate_file)
    values = structure.values(prepared.restore(state.best.solution)) if state.best else None
    return _Run(structure, prepared, state, values)


def _run_with_contingencies(
    model: ModelMatrix,
    timeline: Timeline,
    settings: SolveSettings,
    threads: int,
    iterate_file: Path | None,
) -> _Run:
    """Solve again with more of the limits after an outage, until the solution keeps them all."""
    left_out, started = contingency_families(model), time.monotonic()
    total, own, spent = left_out.sum(), settings, 0.0
    while True:
        try:
            found = _run(without(model, left_out), timeline, own, threads, iterate_file)
        except UnboundedStudy:
            if not left_out.any():
                raise
            left_out[:] = False
            continue
        records = tuple(replace(one, seconds=one.seconds + spent) for one in found.state.records)
        state = replace(found.state, records=records)
        if found.values is None or not len(added := to_enforce(model, left_out, found.values)):
            return found._replace(state=state)
        left_out[added], spent = False, time.monotonic() - started
        if settings.time_limit:
            if spent >= settings.time_limit:
                state = replace(state, status=Status.TIME_LIMIT, best=None)
                return found._replace(state=state, values=None)
            own = settings.model_copy(update={"time_limit": settings.time_limit - spent})
        logger.info(
            "Some flows pass their limit after an outage. "
            f"Solving again, with {total - left_out.sum():,} of the {total:,} such limits."
        )


def _bound(solved: SolvedModel, report: CheckReport, sizes: Floats) -> float | None:
    """From the model's own matrix, so that a fault in finding its structure cannot raise it."""
    try:
        bound, conceded = proven_bound(solved, sizes)
    except GridfoldError as error:
        logger.warning("The duals prove no lower bound for the model: %s.", error)
        return None
    allowed = most_conceded(max(report.gross, abs(bound), 1.0), report.zero)
    return bound if conceded <= allowed else None


def solve_matrix(
    model: ModelMatrix,
    timeline: Timeline,
    settings: SolveSettings,
    threads: int,
    iterate_file: Path | None = None,
) -> tuple[Claim, Floats | None]:
    """Return the claim, which has the model if there is a plan, and the duals to show with it."""
    structure, prepared, state, values = _run_with_contingencies(
        model, timeline, settings, threads, iterate_file
    )
    claim = claim_of(prepared, state)
    if values is None:
        return replace(claim, lower_bound=None, proof=None, branches=()), None
    duals = structure.duals(claim.proof[1]) if claim.proof else None
    branches = [
        Duals({structure.model_column(k): ends for k, ends in ranges.items()}, structure.duals(own))
        for ranges, own in claim.branches
    ]
    # The structure may have given each scenario families of its own.
    rows = replace(structure.model.rows, lower=model.rows.lower, upper=model.rows.upper)
    solved = SolvedModel(
        replace(structure.model, rows=rows),
        values,
        branches or ([] if duals is None else [Duals({}, duals)]),
    )
    report, sizes = check_matrix(solved.model, values, timeline.snapshots)
    bound = _bound(solved, report, sizes) if solved.duals else None
    if claim.is_clean and state.latest:
        # The highest bound may come from earlier prices, which fit the dispatch less well.
        prices = prices_of(prepared.problem, state.latest.candidate)
        duals = structure.duals(prepared.restore_prices(admissible(prepared.problem, prices)))
    claim = replace(claim, lower_bound=bound, proof=None, branches=(), model=solved, report=report)
    return claim, duals


def solve_own_model(
    network: pypsa.Network, settings: SolveSettings, threads: int, iterate_file: Path | None = None
) -> tuple[Claim, Floats | None]:
    """Solve `network.model`, and leave both it and the network as they are."""
    timeline = timeline_of(network)
    with explained(network):
        model = read_matrix(network.model, timeline)
        return solve_matrix(model, timeline, settings, threads, iterate_file)


def fill_from_settings(
    network: pypsa.Network,
    own: NetworkSettings,
    settings: SolveSettings,
    threads: int,
    iterate_file: Path | None = None,
) -> Claim:
    """Build the model that a study's `network` asks for, and solve it."""
    with quiet_pypsa():
        forget_results(network)
        build_model(network, own)
        claim, duals = solve_own_model(network, settings, threads, iterate_file)
        if claim.model and claim.report and claim.report.ok:
            assign(network, claim.model.values, duals, claim.report.cost)
    del network.model
    return replace(claim, notes=(*claim.notes, *notes_on(network, own)))
