"""Fill a network with its plan, by the loop or by `direct`."""

from typing import TYPE_CHECKING

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger
from gridfold._config.network import NetworkSettings
from gridfold._config.solve import SolveSettings
from gridfold._lp.partition import Partition
from gridfold._lp.plans import relative_gap
from gridfold._lp.scaling import Prepared
from gridfold._lp.solvers import Outcome
from gridfold._methods.direct.method import solve_direct
from gridfold._methods.loop import run
from gridfold._methods.rounds.state import Resolution, RoundRecord, Start, Status, describe
from gridfold._plan.claim import Claim
from gridfold._plan.fill import fill_from_loop
from gridfold._plan.own_model import fill_from_settings
from gridfold._plan.result import Plan, conclude
from gridfold._plan.shortage import explained
from gridfold._system.pypsa_eur import left_out
from gridfold._system.translate import to_problem

if TYPE_CHECKING:
    import pypsa


def _fill_by_loop(
    network: "pypsa.Network",
    settings: SolveSettings,
    threads: int,
    start: tuple[Partition, ...] | None = None,
) -> Claim:
    prepared = Prepared(to_problem(network))
    with explained(network):
        state = run(prepared.problem, settings, threads, Start(start or ()))
    return fill_from_loop(network, prepared, state)


def fill_directly(network: "pypsa.Network", settings: SolveSettings, threads: int) -> Claim:
    """Solve the hourly LP whole, through PyPSA and linopy."""
    result = solve_direct(network, settings.solver, settings.time_limit, threads)
    if result.status in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        logger.info("The solver finds no optimum. Looking for the cause.")
        _fill_by_loop(network, SolveSettings(), threads)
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


def fill_plan(
    network: "pypsa.Network",
    settings: SolveSettings,
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
) -> Claim:
    """Fill in `network` by the settings' method, in this process."""
    if settings.method == "direct":
        return fill_directly(network, settings, threads)
    return _fill_by_loop(network, settings, threads, start)


def solve_network(
    network: "pypsa.Network",
    settings: SolveSettings,
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
    own_model: NetworkSettings | None = None,
) -> Plan:
    """Plan in this process, and fill in `network`.

    `start` is `Plan._partitions` of a similar study. If it does not fit this one, it is ignored.
    """
    if own_model:
        return conclude(
            network,
            fill_from_settings(network, own_model, settings, threads),
            settings,
        )
    return conclude(network, fill_plan(network, settings, threads, start), settings)
