"""The `solve` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridfold._config.base import Positive, Section
from gridfold._config.decomposition import ConsensusSettings, LagrangianSettings
from gridfold._config.refinement import RefinementSettings

Method = Literal[
    "adaptive", "direct", "random", "rho", "rolling_horizon", "lagrangian", "consensus"
]

LAUNCHER = "mpiexec"
"""What starts the `processes`, unless a rule's resource `mpi` names another command."""


class SolverSettings(Section):
    """The solver of the `direct` method."""

    name: str = "highs"
    """Any solver that linopy knows and that is installed, such as `highs` or `gurobi`."""
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Passed to the solver as they are, on top of gridfold's defaults for it."""


class SolveSettings(Section):
    """How the plan is found, and when to stop."""

    method: Method = "adaptive"
    """`adaptive` solves by hours or by groups of hours. `direct` hands the hourly LP to a solver.
    `random`, `rho` and `rolling_horizon` refine intervals a day at a time.
    `lagrangian` and `consensus` cut the year into segments."""
    resolution: Literal["auto", "hours", "groups"] = "auto"
    """How `adaptive` solves. `hours` takes the hourly LP itself, and gives true hourly prices.
    `groups` merges similar hours and refines them. `auto` picks, and may use both."""
    foresight: Literal["perfect", "myopic"] = "perfect"
    """How a pathway, or a network with periods, is planned. `myopic` plans one period at a time,
    on what the earlier ones have built, and proves nothing about the whole."""
    memory_limit: Positive | None = None
    """The GB that solving by hours may take. By default, all that is free.
    A study that needs more goes by groups."""
    processes: int = Field(default=1, ge=1, le=10_000)
    """Solve by hours on so many MPI ranks, which may be on several machines. Each holds its own
    weather years, or its own stretch of one. More than 1 needs the extra `mpi`."""
    gap: float = Field(default=0.005, gt=0, lt=1)
    """A plan is certified once (cost - lower bound) / cost is at most this."""
    stop_at_gap: bool = False
    """Stop once the gap is proven, for the cost alone. That skips the last iterations, but
    the dispatch is rough: stores may cycle needlessly, and traces of unused capacity stay."""
    max_rounds: int = Field(default=60, ge=1)
    """Stop after this many rounds, with the best plan so far."""
    time_limit: Positive | None = None
    """Stop after this many seconds of solving, with the best plan so far.
    A step that is under way gets up to 5 seconds more."""
    whole_below: int = Field(default=20_000, ge=0)
    """`adaptive` solves an hourly LP of at most this many variables whole.
    With 0, `auto` always starts by groups."""
    solver: SolverSettings = SolverSettings()
    """The solver of the `direct` method."""
    refinement: RefinementSettings = RefinementSettings()
    """The settings of the methods `random`, `rho` and `rolling_horizon`."""
    lagrangian: LagrangianSettings = LagrangianSettings()
    """The settings of the `lagrangian` method."""
    consensus: ConsensusSettings = ConsensusSettings()
    """The settings of the `consensus` method."""

    @model_validator(mode="after")
    def _can_be_myopic(self) -> Self:
        if self.foresight == "myopic" and self.method == "direct":
            raise ValueError("`direct` solves all periods at once. For `myopic`, use `adaptive`.")
        return self

    @model_validator(mode="after")
    def _can_be_spread(self) -> Self:
        if self.processes > 1 and (self.method != "adaptive" or self.resolution == "groups"):
            raise ValueError(
                "`processes` above 1 solve by hours. Use `method: adaptive`, with the `resolution` "
                "`auto` or `hours`."
            )
        return self

    @property
    def starts_by_groups(self) -> bool:
        """Whether the settings alone say so. A study with many ramps may start so as well."""
        is_chosen = self.resolution == "groups" or (
            self.resolution == "auto" and not self.whole_below and self.processes == 1
        )
        return self.method == "adaptive" and is_chosen
