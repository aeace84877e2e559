"""What one round hands to the next."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol

from gridfold._lp.bound import Proof
from gridfold._lp.cuts import Cuts
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.partition import Partition
from gridfold._lp.program import Floats, Prices, Program, Solution
from gridfold._lp.solvers import Basis

Bases = dict[int, Basis | None]
"""The last basis of each window of a block, by the window's first hour."""


class Status(StrEnum):
    """Why the loop ended."""

    CERTIFIED = "certified"
    ROUND_LIMIT = "round_limit"
    TIME_LIMIT = "time_limit"
    HALTED = "halted"
    """The method's own rule ended it, short of the gap."""
    SOLVER_FAILED = "solver_failed"
    CHECK_FAILED = "check_failed"
    """The stored plan did not pass the independent check, so it has no cost."""


class Resolution(StrEnum):
    """What a round has solved."""

    HOURS = "hours"
    """The hourly LP, by the interior point method of `_lp.hours`."""
    WHOLE = "whole"
    """The hourly LP, by a general solver."""
    GROUPS = "groups"
    """An LP in which hours share their rows, and so their prices."""


class Draft(Protocol):
    """Capacities with a rough dispatch, which the hourly check turns into a plan.

    `number` counts the program's blocks. `_lp.relaxation.Relaxation` is the usual kind.
    """

    @property
    def shared(self) -> Floats: ...

    @property
    def objective(self) -> float:
        """The draft's own idea of the cost."""

    def weight(self, program: Program, number: int) -> float: ...

    def dispatch(self, program: Program, number: int) -> Floats: ...

    def prices(self, program: Program, number: int) -> Floats: ...

    def budget_prices(self, program: Program, number: int) -> Floats: ...

    def shared_prices(self, program: Program) -> Floats: ...


@dataclass(frozen=True)
class Proposal:
    """A method's work in one round."""

    draft: Draft
    proof: Proof | Prices | None
    """A lower bound, or prices from which the loop is to prove one."""
    resolution: Resolution = Resolution.GROUPS
    partitions: tuple[Partition, ...] = ()
    check: bool = True
    """Whether to check the draft in this round. The last one is always checked."""
    solver_seconds: float = 0.0
    iterations: int = 0
    memory: Any = None
    """Whatever else the method needs in its next round."""
    insist: bool = False
    """Whether the check must find a plan, whatever it has to buy, as in the last round."""
    each_block: bool = False
    """Whether the check must go on to the other blocks after one has failed."""
    notes: tuple[str, ...] = ()
    """What the planner should know of this draft. Those of the last go into the summary."""
    plan: "Best | None" = None
    """A plan that the method has found by itself."""
    ending: Status | None = None
    """Set if the method has no further round."""
    instead_of_hours: str | None = None
    """Why this round, and so every later one, could not go by hours."""

    @property
    def exact(self) -> bool:
        """Whether the draft is the optimum of the hourly LP itself."""
        return self.resolution is Resolution.WHOLE


@dataclass(frozen=True)
class Rolled:
    """A dispatch that holds in every hour at the capacities `shared`, and at any larger ones."""

    shared: Floats
    dispatch: Floats


@dataclass(frozen=True)
class Check:
    """The hourly check of one block."""

    number: int
    cuts: Cuts
    """From the pinned pass, with its hourly prices."""
    excess: float
    """What the pinned pass cost, fines included, above the draft's running cost."""
    bases: Bases
    rolled: Rolled | None


@dataclass(frozen=True)
class Checked:
    """The work of one check job."""

    checks: tuple[Check, ...]
    seconds: float


@dataclass(frozen=True)
class Best:
    """The cheapest plan so far that holds in every hour."""

    cost: float
    solution: Solution
    resolution: Resolution


@dataclass(frozen=True)
class Record:
    """One line of the convergence table. Money is in EUR, and bounds are the best so far."""

    round: int
    lower_bound: float | None
    cost: float | None
    gap: float | None
    groups: int
    hours: int
    solver_iterations: int
    solver_seconds: float
    round_seconds: float
    seconds: float
    """Spent in all rounds so far, without the start-up of their jobs."""
    shared: Floats | None = None
    """The draft's shared variables, in the program's units."""


@dataclass(frozen=True)
class State:
    """The loop between two jobs. Money is in the program's units."""

    proposal: Proposal | None = None
    proof: Proof | None = None
    """Of the highest lower bound so far."""
    best: Best | None = None
    records: tuple[Record, ...] = ()
    bases: dict[int, Bases] = field(default_factory=dict)
    """By block."""
    pending_seconds: float = 0.0
    """Spent on the round that has no record yet."""
    ending: Status | None = None
    """Set once this round is known to be the last. Its check then insists on a plan."""
    status: Status | None = None
    """Set once the loop has ended."""
    instead_of_hours: str | None = None
    """Why no round goes by hours any more."""

    @property
    def lower_bound(self) -> float | None:
        return self.proof.bound if self.proof else None

    @property
    def seconds(self) -> float:
        return self.pending_seconds + (self.records[-1].seconds if self.records else 0.0)

    @property
    def needs_check(self) -> bool:
        if self.status or self.proposal is None:
            return False
        return self.proposal.check or self.ending is not None


def relative_gap(cost: float | None, lower_bound: float | None, tiny: float = 0.0) -> float | None:
    """`(cost - lower_bound) / |cost|`, and 0 where both lie within `tiny` of 0."""
    if cost is None or lower_bound is None:
        return None
    if max(abs(cost), abs(lower_bound)) <= tiny:
        return 0.0
    return (cost - lower_bound) / abs(cost) if cost else None


def closes_gap(cost: float, lower_bound: float | None, allowed: float) -> bool:
    gap = relative_gap(cost, lower_bound, TOLERANCE)
    # The stored plan's cost is worked out again, and must not land just past the gap.
    return gap is not None and gap <= allowed * (1 - 1e-4)
