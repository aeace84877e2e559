"""Solve a network's own linopy model, and fill the network in through PyPSA."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pypsa
from linopy.constants import Result, Solution, Status

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger
from gridfold._config.network import NetworkSettings
from gridfold._config.solve import SolveSettings
from gridfold._lp.candidate import prices_of
from gridfold._lp.lagrangian import admissible
from gridfold._lp.problem import Floats
from gridfold._lp.scaling import Prepared
from gridfold._methods.loop import run
from gridfold._plan.check import CheckReport
from gridfold._plan.check.matrix import check_matrix
from gridfold._plan.claim import Claim, claim_of
from gridfold._plan.fill import forget_results
from gridfold._plan.shortage import explained
from gridfold._plan.verify.lagrangian import most_conceded
from gridfold._plan.verify.model import Duals, SolvedModel, proven_bound
from gridfold._system.load import quiet_pypsa
from gridfold._system.model.build import build_model, model_snapshots, notes_on, structure_of


def _assign(network: pypsa.Network, solved: SolvedModel, duals: Floats | None, cost: float) -> None:
    """linopy takes a solver's answer by label, and in the model's scaling."""
    model, scaling = network.model, network.model.objective.scaling
    primal, dual = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
    for _, variable in model.variables.items():
        primal[slice(*variable.range)] = variable.solver_scaling.values.ravel()
    labels = model.variables.label_index.vlabels
    is_used = np.isin(np.arange(len(primal)), labels, kind="table")
    primal[labels] *= solved.values
    if duals is not None:
        dual[model.constraints.label_index.clabels] = duals * scaling
    solution = Solution(
        np.where(is_used, primal, np.nan), dual[: 0 if duals is None else None], cost * scaling
    )
    model.reset_solution()
    # linopy would call the plan optimal, whatever its gap.
    with quiet_pypsa():
        model.assign_result(Result(Status.from_termination_condition("optimal"), solution))


def _bound(solved: SolvedModel, report: CheckReport, sizes: Floats) -> float | None:
    """From the model's own matrix, so that a fault in finding its structure cannot raise it."""
    try:
        bound, conceded = proven_bound(solved, sizes)
    except GridfoldError as error:
        logger.warning("The duals prove no lower bound for the model: %s.", error)
        return None
    allowed = most_conceded(max(report.gross, abs(bound), 1.0), report.zero)
    return bound if conceded <= allowed else None


def fill_from_model(
    network: pypsa.Network,
    settings: SolveSettings,
    threads: int,
    assign_all_duals: bool = False,
    iterate_file: Path | None = None,
) -> Claim:
    """Solve `network.model`. Without a plan that passes the check, the network stays as it is."""
    structure = structure_of(network)
    prepared = Prepared(structure.problem)
    with explained(network):
        state = run(prepared.problem, settings, threads, iterate_file=iterate_file)
    claim = claim_of(prepared, state)
    if state.best is None:
        return replace(claim, lower_bound=None, proof=None, branches=())
    duals = structure.duals(claim.proof[1]) if claim.proof else None
    branches = [
        Duals({structure.model_column(k): ends for k, ends in ranges.items()}, structure.duals(own))
        for ranges, own in claim.branches
    ]
    values = structure.values(prepared.restore(state.best.solution))
    solved = SolvedModel(
        structure.model, values, branches or ([] if duals is None else [Duals({}, duals)])
    )
    report, sizes = check_matrix(solved.model, values, model_snapshots(network)[0])
    bound = _bound(solved, report, sizes) if solved.duals else None
    if report.ok:
        if state.best.is_clean and state.latest:
            # The highest bound may come from earlier prices, which fit the dispatch less well.
            prices = prices_of(prepared.problem, state.latest.candidate)
            duals = structure.duals(prepared.restore_prices(admissible(prepared.problem, prices)))
        _assign(network, solved, duals, report.cost)
        network.optimize.assign_solution()
        network.optimize.assign_duals(assign_all_duals)
        network.optimize.post_processing()
    return replace(claim, lower_bound=bound, proof=None, branches=(), model=solved, report=report)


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
        claim = fill_from_model(network, settings, threads, iterate_file=iterate_file)
    del network.model
    return replace(claim, notes=(*claim.notes, *notes_on(network, own)))
