"""Fill a network with its plan, by the loop or by `direct`."""

import sys
from typing import TYPE_CHECKING

import numpy as np

from gridfold._config.solve import SolveSettings
from gridfold._errors import GridfoldError
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.partition import Partition
from gridfold._lp.program import Solution
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import Outcome
from gridfold._plan.result import Claim, Plan, conclude
from gridfold._plan.shortage import explained
from gridfold._rounds.loop import describe, run
from gridfold._rounds.state import Record, State, Status, relative_gap
from gridfold._system.direct import solve_direct
from gridfold._system.translate import fill_network, to_program

if TYPE_CHECKING:
    import pypsa


def fill_from_loop(network: "pypsa.Network", simplified: Simplified, state: State) -> Claim:
    """Write the loop's best plan into the network. Without one, the last draft's capacities."""
    program, proposal = simplified.program, state.proposal
    if proposal is None:
        raise GridfoldError(
            "No solver could solve the first round. Look for costs or capacities that are many "
            "orders of magnitude apart, or try `solve.method: direct`."
        )
    if state.best:
        shared, dispatch = state.best.solution.shared, state.best.solution.dispatch
    else:
        shared = proposal.draft.shared
        dispatch = tuple(np.full((len(b.columns), b.hours), np.nan) for b in program.blocks)
    prices = tuple(proposal.draft.prices(program, n) for n in range(len(program.blocks)))
    solution = simplified.restore(Solution(shared, dispatch, prices))
    fill_network(network, simplified.original, solution)
    money = program.units.money
    assert state.status is not None
    return Claim(
        state.status,
        None if state.lower_bound is None else state.lower_bound * money,
        state.best is not None,
        state.records,
        TOLERANCE * money,
        proposal.partitions,
        proposal.notes,
    )


def _fill_by_loop(
    network: "pypsa.Network",
    settings: SolveSettings,
    threads: int,
    start: tuple[Partition, ...] | None = None,
) -> Claim:
    simplified = Simplified(to_program(network))
    with explained(network):
        state = run(simplified.program, settings, threads, start)
    return fill_from_loop(network, simplified, state)


def fill_directly(network: "pypsa.Network", settings: SolveSettings, threads: int) -> Claim:
    """Solve the hourly LP whole, through PyPSA and linopy."""
    result = solve_direct(network, settings.solver, settings.time_limit, threads)
    if result.status in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        print("The solver finds no optimum. Looking for the cause.", file=sys.stderr, flush=True)
        _fill_by_loop(network, SolveSettings(), threads)
        raise GridfoldError(
            f"The solver {settings.solver.name} calls the study {result.status.value}, but "
            "`adaptive` finds no fault in it. Use `solve.method: adaptive`, or another solver."
        )
    solved = result.status is Outcome.OPTIMAL
    hours = len(network.snapshots) * max(len(network.scenarios), 1)
    gap = relative_gap(result.cost, result.lower_bound)
    seconds = (result.seconds, result.seconds, result.seconds)
    record = Record(1, result.lower_bound, result.cost, gap, hours, hours, 0, *seconds)
    print(describe(record), file=sys.stderr, flush=True)
    failure = Status.TIME_LIMIT if result.status is Outcome.TIME_LIMIT else Status.SOLVER_FAILED
    return Claim(Status.CERTIFIED if solved else failure, result.lower_bound, solved, [record])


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
) -> Plan:
    """Plan in this process, and fill in `network`.

    `start` is `Plan._partitions` of a similar study. If it does not fit this one, it is ignored.
    """
    return conclude(network, fill_plan(network, settings, threads, start), settings)
