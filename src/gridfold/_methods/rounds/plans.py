"""A dispatch becomes a plan once it is known to hold."""

from collections.abc import Sequence

from gridfold._dispatch.margins import is_allowed, trimmed
from gridfold._lp.operation import Operation, total_cost
from gridfold._lp.problem import Floats, Solution, TwoStageLP
from gridfold._methods.rounds.state import Best, Resolution


def checked_plan(
    problem: TwoStageLP, first_stage: Floats, dispatch: Sequence[Floats], resolution: Resolution
) -> Best | None:
    """The trimmed plan with its cost, if it holds in every hour."""
    first_stage, running = trimmed(problem, first_stage, dispatch), []
    for subproblem, flows in zip(problem.subproblems, dispatch, strict=True):
        operation = Operation(subproblem, first_stage)
        if not operation.holds(flows):
            return None
        running.append(operation.running_cost(flows))
    if not is_allowed(problem.first_stage, first_stage):
        return None
    return Best(
        total_cost(problem, first_stage, running),
        Solution(first_stage, tuple(dispatch)),
        resolution,
    )
