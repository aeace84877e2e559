"""What a method says of its plan, before the independent check has had its word."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._lp.cycling import cycling_stores
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Prices, Solution, TwoStageLP
from gridfold._lp.scaling import Prepared
from gridfold._methods.rounds.state import Resolution, RoundRecord, State, Status
from gridfold._plan.check import CheckReport
from gridfold._plan.verify.branches import Ranges
from gridfold._plan.verify.model import SolvedModel

ZERO_COST = 1e-3
"""EUR. A cost and a bound this close to 0 have no gap, if the check finds the cost to be noise."""
MOST_STORES = 5


@dataclass(frozen=True)
class Claim:
    """What a method says of the network that it has filled in. Money is in EUR."""

    status: Status
    lower_bound: float | None
    has_dispatch: bool
    """Whether the network has a dispatch that the method takes to hold in every hour."""
    records: Sequence[RoundRecord]
    zero_cost: float = ZERO_COST
    partitions: tuple[Partition, ...] = ()
    notes: tuple[str, ...] = ()
    resolution: Resolution | None = None
    """Of the round that gave the plan."""
    has_merged_prices: bool = False
    could_go_by_hours: bool = True
    """False once solving by hours has failed, or would take too much memory."""
    is_clean: bool | None = None
    """Whether the dispatch has no needless cycling and no traces. None where nobody can say."""
    proof: tuple[TwoStageLP, Prices] | None = None
    """The network as `to_problem` gives it, and the prices that prove `lower_bound` for it."""
    branches: Sequence[tuple[Ranges, Prices]] = ()
    """In whole units, the least of their bounds counts instead."""
    models: Mapping[str, SolvedModel] = field(default_factory=dict)
    """The user's own models, by year. They are then checked, and not the networks' tables."""
    report: CheckReport | None = None
    """Of that check, or of the check of several years."""
    processes: int = 1
    more: Mapping[str, Any] = field(default_factory=dict)
    """The keys of the summary that only some plans have."""
    marks: Mapping[str, str] = field(default_factory=dict)
    """The fingerprints of the years and the models that have been stored."""


def cycling_note(problem: TwoStageLP, solution: Solution) -> str | None:
    """A clean dispatch may still cycle, and a reader should know that it does."""
    stores = [
        f"{key.name!r} ({share:.0%})" for key, share in cycling_stores(problem, solution).items()
    ]
    if not stores:
        return None
    more = f", and {len(stores) - MOST_STORES} more" if len(stores) > MOST_STORES else ""
    return (
        "Some stores charge and discharge in the same hour, because that cycling lowers the cost "
        "or a constraint forces it, as where a must-run surplus has nowhere else to go. "
        "A store of less than a thousandth of the load may also do so for no reason. "
        f"The share of their output that is charged back: {', '.join(stores[:MOST_STORES])}{more}."
    )


def claim_of(prepared: Prepared, state: State) -> Claim:
    """What an ended loop claims."""
    latest, best, money = state.latest, state.best, prepared.problem.units.money
    assert state.status is not None
    if latest is None and state.status is not Status.TIME_LIMIT:
        raise GridfoldError(
            "No solver could solve the first round. Look for costs or capacities that are many "
            "orders of magnitude apart, or try `solve.method: direct`."
        )
    found, notes = best or latest, [state.instead_of_hours, *(latest.notes if latest else ())]
    if best and best.is_clean:
        notes.append(cycling_note(prepared.problem, best.solution))
    return Claim(
        state.status,
        None if state.lower_bound is None else state.lower_bound * money,
        best is not None,
        state.records,
        TOLERANCE * money,
        latest.partitions if latest else (),
        tuple(filter(None, notes)),
        found.resolution if found else None,
        latest is not None and latest.resolution is Resolution.GROUPS,
        not state.instead_of_hours,
        best.is_clean if best else None,
        (prepared.original, prepared.restore_prices(state.proof.prices)) if state.proof else None,
        [(own.ranges, prepared.restore_prices(own.proof.prices)) for own in state.branches],
        processes=prepared.problem.ranks.size,
        more={"periods": list(state.periods)} if state.periods else {},
    )
