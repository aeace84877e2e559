"""Why a study has no optimum: the assets through which its cost falls without end."""

from collections.abc import Sequence

from gridfold._base.errors import UnboundedStudy, bulleted
from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Key, TwoStageLP
from gridfold._lp.rays import falling_variables, may_be_unbounded, recession_cone
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Outcome, vertex


def unbounded_study(ray: Sequence[Key]) -> UnboundedStudy:
    text = "The study is unbounded: its cost can fall without end."
    lines = [f"the {key.attribute} of {key.component} {key.name!r}" for key in ray]
    if not lines:
        return UnboundedStudy(f"{text} Look for a negative cost on something that has no limit.")
    return UnboundedStudy(
        f"{text}\nThese earn money, and nothing limits them:{bulleted(lines)}\n"
        "Check the signs of their costs, or set a maximum on their capacity."
    )


def find_ray(problem: TwoStageLP, partitions: tuple[Partition, ...]) -> tuple[Key, ...]:
    """Return the variables that earn along a ray of the hourly LP, if these partitions show one."""
    if not may_be_unbounded(problem):
        return ()
    cone = recession_cone(problem)
    relaxed = aggregate(cone, partitions)
    if (answer := vertex(relaxed.lp)).outcome is not Outcome.OPTIMAL:
        return ()
    found = Relaxation.of(cone, relaxed, answer)
    dispatch = [found.dispatch(cone, n) for n in range(len(partitions))]
    return falling_variables(problem, found.first_stage, dispatch)
