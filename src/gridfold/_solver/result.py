"""What the solver reports, during a solve and after it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from gridfold._lp.bound import Proof
from gridfold._lp.plans import Feasible
from gridfold._lp.problem import Key, Solution
from gridfold._solver.iterate import Iterate, WarmStart


class Status(Enum):
    OPTIMAL = "optimal"
    """The gap is proven, and the solution is clean unless `stop_at_gap` was set."""
    INFEASIBLE = "infeasible"
    """The prices have become a Farkas certificate, up to a tolerance."""
    UNBOUNDED = "unbounded"
    """A ray has been found along which the objective falls."""
    NUMERICAL_ERROR = "numerical trouble"
    SLOW_PROGRESS = "slow progress"
    TIME_LIMIT = "time limit"
    ITERATION_LIMIT = "iteration limit"
    MEMORY_LIMIT = "memory limit"


@dataclass(frozen=True)
class Checkpoint:
    """All that a later solve of the same LP needs to go on from here, on any number of threads."""

    iterate: Iterate
    iteration: int
    proof: Proof | None
    plan: Feasible | None


@dataclass(frozen=True)
class Progress:
    """The callback gets one after each iteration."""

    iteration: int
    objective: float
    gap: float
    """The relative duality gap. It is an estimate, and proves nothing."""
    primal_residual: float
    is_certified: bool
    """Whether the gap is proven already, so that the solver is on its way to a clean solution."""
    checkpoint: Callable[[], Checkpoint]
    """Copies the present state. It may be called only during the callback."""


@dataclass(frozen=True)
class Result:
    """Whatever the status, `proof` and `plan` are the best that were found, and can be trusted."""

    status: Status
    iterations: int = 0
    proof: Proof | None = None
    plan: Feasible | None = None
    is_clean: bool = False
    """Whether the plan is free of needless cycling, and exactly 0 in what it does not use."""
    last: Solution | None = None
    """The last point with its prices, which need not be feasible."""
    objective: float = float("nan")
    """The objective at the last point."""
    ray: tuple[Key, ...] = ()
    """If the LP is unbounded, the variables that lower the objective, the steepest first."""
    checkpoint: Checkpoint | None = None
    """Set if a limit has ended the solve."""
    warm_start: WarmStart | None = None
    """Set if `Settings.keeps_warm_start` asks for it."""
