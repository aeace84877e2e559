"""What one round hands to the next."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from gridfold._config.solve import SolveSettings
from gridfold._dispatch.passes import Bases, Rolled
from gridfold._lp.bound import Proof
from gridfold._lp.candidate import Candidate
from gridfold._lp.cuts import Cuts
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Floats, Prices, Solution, TwoStageLP
from gridfold._solver.iterate import WarmStart


class Status(StrEnum):
    """Why the loop ended."""

    CERTIFIED = "certified"
    ROUND_LIMIT = "round_limit"
    TIME_LIMIT = "time_limit"
    HALTED = "halted"
    """The method's own rule ended it, short of the gap."""
    SOLVER_FAILED = "solver_failed"
    MYOPIC = "myopic"
    """Each period is certified by itself, and the whole is not proven optimal."""
    CHECK_FAILED = "check_failed"
    """The stored plan did not pass the independent check, so it has no cost."""


class Resolution(StrEnum):
    """What a round has solved."""

    HOURS = "hours"
    """The hourly LP, by the interior point method of `_solver`."""
    WHOLE = "whole"
    """The hourly LP, by a general solver."""
    GROUPS = "groups"
    """An LP in which hours share their rows, and so their prices."""


@dataclass(frozen=True)
class Start:
    """What the solve of a similar study has left to start from."""

    partitions: tuple[Partition, ...] = ()
    warm_start: WarmStart | None = None
    leaves_warm_start: bool = False
    """Whether this solve is to leave a warm start for the next."""


class Iteration(NamedTuple):
    """One line of iterations.csv: the solver's point after an iteration by hours."""

    iteration: int
    objective: float
    """In EUR."""
    duality_gap: float
    primal_residual: float
    seconds: float


@dataclass(frozen=True)
class RoundResult:
    """A method's work in one round."""

    candidate: Candidate
    proof: Proof | Prices | None
    """A lower bound, or prices from which the loop is to prove one."""
    resolution: Resolution = Resolution.GROUPS
    partitions: tuple[Partition, ...] = ()
    check: bool = True
    """Whether to check the candidate in this round. The last one is always checked."""
    solver_seconds: float = 0.0
    iterations: int = 0
    memory: Any = None
    """Whatever else the method needs in its next round."""
    insist: bool = False
    """Whether the check must find a plan, whatever its repair costs, as in the last round."""
    each_subproblem: bool = False
    """Whether the check must go on to the other subproblems after one has failed."""
    notes: tuple[str, ...] = ()
    """What the planner should know of this candidate. Those of the last go into the summary."""
    plan: "Best | None" = None
    """A plan that the method has found by itself."""
    ending: Status | None = None
    """Set if the method has no further round."""
    instead_of_hours: str | None = None
    """Why this round, and so every later one, could not go by hours."""
    warm_start: WarmStart | None = None
    path: tuple[Iteration, ...] = ()

    @property
    def exact(self) -> bool:
        """Whether the candidate is the optimum of the hourly LP itself."""
        return self.resolution is Resolution.WHOLE


@dataclass(frozen=True)
class Check:
    """The hourly check of one subproblem."""

    number: int
    cuts: Cuts
    """From the pinned pass, with its hourly prices."""
    excess: float
    """What the pinned pass cost, penalties included, above the candidate's running cost."""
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
    is_clean: bool = False
    """Whether it is free of needless cycling, and exactly 0 in what it does not use."""


@dataclass(frozen=True)
class RoundRecord:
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
    first_stage: Floats | None = None
    """The candidate's first-stage variables, in the problem's units."""
    path: tuple[Iteration, ...] = ()


@dataclass(frozen=True)
class Branch:
    """The plans whose counts of whole units lie in some ranges, and a bound on their cost."""

    ranges: dict[int, tuple[float, float]]
    """By first-stage variable, the least and the most units."""
    proof: Proof


@dataclass(frozen=True)
class State:
    """The loop between two jobs. Money is in the problem's units."""

    latest: RoundResult | None = None
    proof: Proof | None = None
    """Of the highest lower bound so far."""
    best: Best | None = None
    records: tuple[RoundRecord, ...] = ()
    bases: dict[int, Bases] = field(default_factory=dict)
    """By subproblem."""
    pending_seconds: float = 0.0
    """Spent on the round that has no record yet."""
    ending: Status | None = None
    """Set once this round is known to be the last. Its check then insists on a plan."""
    status: Status | None = None
    """Set once the loop has ended."""
    instead_of_hours: str | None = None
    """Why no round goes by hours any more."""
    branches: tuple[Branch, ...] = ()
    """After a search in whole units. Together they hold every plan."""
    periods: tuple[dict[str, Any], ...] = ()
    """Of a myopic pathway: how each period has fared, as the summary gives it."""

    @property
    def lower_bound(self) -> float | None:
        if self.branches:
            return min(branch.proof.bound for branch in self.branches)
        return self.proof.bound if self.proof else None

    @property
    def warm_start(self) -> WarmStart | None:
        return self.latest.warm_start if self.latest else None

    @property
    def seconds(self) -> float:
        return self.pending_seconds + (self.records[-1].seconds if self.records else 0.0)

    @property
    def needs_check(self) -> bool:
        if self.status or self.latest is None:
            return False
        return self.latest.check or self.ending is not None


def for_rounds(problem: TwoStageLP, settings: SolveSettings) -> SolveSettings:
    """The rounds relax whole units, and leave most of the gap for rounding."""
    if not problem.first_stage.steps:
        return settings
    return settings.model_copy(update={"gap": settings.gap / 5})


def describe(record: RoundRecord) -> str:
    """A round in one line."""

    def money(value: float | None) -> str:
        return "none yet" if value is None else f"{value:.6e} EUR"

    gap = "open" if record.gap is None else f"{record.gap:.3%}"
    size = "all" if record.groups == record.hours else f"{record.groups:,} groups for"
    return (
        f"Round {record.round}: lower bound {money(record.lower_bound)}, "
        f"cost {money(record.cost)}, "
        f"gap {gap}, {size} {record.hours:,} hours, {record.seconds:.1f} s"
    )
