"""A point of the method, in a form that suits any number of threads, and the first such point."""

from dataclasses import dataclass

import numpy as np

from gridfold._lp.hours.presolve import moves
from gridfold._lp.problem import Floats, Key, Prices, Series, Subproblem, TwoStageLP
from gridfold._lp.rough import rough_cost
from gridfold._lp.sizes import Sizes

FIRST_GAP = 100.0
"""Times the cost. From so high a start, the residuals fall before the gap does."""
BOUND_WEIGHT = 0.02
"""A capacity's bound faces the barriers of all its hours. It gets this share of their weight."""


@dataclass(frozen=True)
class Iterate:
    """Each point has five fields: a value, the slacks of its two limits, and their duals."""

    first_stage: Floats
    """Over (field, first-stage variable)."""
    columns: tuple[Floats, ...]
    """For each subproblem, over (field, column, hour)."""
    prices: Prices
    weights: tuple[Floats, ...]
    """For each subproblem, the weight of each hour's barriers."""
    money: float
    """The rough size of the cost."""
    iteration: int = 0


def uses(problem: TwoStageLP) -> Floats:
    """For each first-stage variable, 1 more than the hourly values that it limits."""
    counts = np.ones(len(problem.first_stage.keys))
    for subproblem in problem.subproblems:
        for column in subproblem.columns:
            for k, series in (column.lower.first_stage | column.upper.first_stage).items():
                counts[k] += np.count_nonzero(np.broadcast_to(series, subproblem.hours))
    return counts


def _slack(problem: TwoStageLP, key: Key, terms: dict[int, float]) -> int | None:
    """The slack that `Standard` has added to a budget or a first-stage row, if any."""
    return max(terms) if terms and problem.first_stage.keys[max(terms)] == key else None


def bound_weights(problem: TwoStageLP) -> Floats:
    """The slack of a budget or a first-stage row faces as many barriers as what it limits."""
    counts = uses(problem)
    for subproblem in problem.subproblems:
        for budget in subproblem.budgets:
            counts[list(budget.first_stage)] += subproblem.hours * len(budget.columns)
    for row in problem.first_stage.rows:
        if (slack := _slack(problem, row.key, row.terms)) is not None:
            counts[slack] = counts[list(row.terms)].max()
    return np.maximum(BOUND_WEIGHT * counts, 1.0)


def _centred(value: Series, lower: Series, upper: Series, least: Series, goal: Series) -> list:
    """The five fields, with each slack at least `least`, and each product at `goal`."""
    rooms = np.subtract(value, lower), np.subtract(upper, value)
    slacks = [np.where(np.isfinite(room), np.maximum(room, least), 1.0) for room in rooms]
    return [
        value,
        *slacks,
        *(goal * np.isfinite(r) / s for r, s in zip(rooms, slacks, strict=True)),
    ]


def _inside(lower: Series, upper: Series, room: Series) -> Floats:
    """As near to 0 as leaves this room to both limits."""
    return np.clip(0.0, np.add(lower, room), np.subtract(upper, room))


def _first_flows(subproblem: Subproblem, sizes: Floats, first_stage: Floats, mu: float) -> Floats:
    """Flows start mid-range where a capacity limits them, but dear ones near 0."""
    point = np.empty((5, len(subproblem.columns), subproblem.hours))
    for j, (column, size) in enumerate(zip(subproblem.columns, sizes, strict=True)):
        lower, upper = column.lower.at(first_stage), column.upper.at(first_stage)
        cost, half = subproblem.weight * column.cost, np.subtract(upper, lower) / 2
        is_sized = np.isfinite(half) & bool(column.lower.first_stage or column.upper.first_stage)
        most = np.where(is_sized, np.inf, 0.1 * size)
        room = np.minimum(
            np.where(half > 0, np.minimum(half, most), 0.1 * size), 3 * mu / np.abs(cost)
        )
        fields = _centred(
            _inside(lower, upper, room), lower, upper, room, np.where(moves(column), mu, 0.0)
        )
        for field, values in enumerate(fields):
            point[field, j] = values
        point[0, j] *= moves(column)
    return point


def _first_money(problem: TwoStageLP, sizes: Sizes) -> float:
    """A large constant offsets terms that mean hours may not show, as in an alternative's LP."""
    rough = rough_cost(problem, sizes)
    return float(np.clip(abs(problem.first_stage.constant), rough, 1e3 * rough))


def first_iterate(problem: TwoStageLP, sizes: Sizes, money: float | None = None) -> Iterate:
    """Each capacity starts where its cost balances the barriers of its hourly limits."""
    first_stage, money = problem.first_stage, money or _first_money(problem, sizes)
    barriers = 2 * sum(
        subproblem.hours * len(subproblem.columns) for subproblem in problem.subproblems
    )
    mu = FIRST_GAP * money / max(barriers, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        half = (first_stage.upper - first_stage.lower) / 2
        most = np.where(first_stage.cost != 0, 1e3, 1.0) * sizes.first_stage
        room = np.minimum(np.minimum(half, most), 2 * uses(problem) * mu / np.abs(first_stage.cost))
        values = _inside(first_stage.lower, first_stage.upper, room)
        columns = tuple(
            _first_flows(subproblem, own, values, mu)
            for subproblem, own in zip(problem.subproblems, sizes.columns, strict=True)
        )
        _take_up_misses(problem, sizes, values, columns)
        goal = mu * bound_weights(problem)
        point = np.array(_centred(values, first_stage.lower, first_stage.upper, 0.0, goal))
    prices = Prices(
        tuple(
            np.zeros((len(subproblem.rows), subproblem.hours)) for subproblem in problem.subproblems
        ),
        tuple(np.zeros(len(subproblem.budgets)) for subproblem in problem.subproblems),
        np.zeros(len(first_stage.rows)),
    )
    return Iterate(
        point, columns, prices, tuple(np.ones(b.hours) for b in problem.subproblems), money
    )


def _take_up_misses(
    problem: TwoStageLP, sizes: Sizes, values: Floats, columns: tuple[Floats, ...]
) -> None:
    """Move the slack of each budget and first-stage row to where its row holds, or well inside."""
    first_stage = problem.first_stage
    sums = [(row.key, row.terms, -row.lower) for row in first_stage.rows]
    for subproblem, point in zip(problem.subproblems, columns, strict=True):
        for budget in subproblem.budgets:
            spent = sum(float(np.sum(a * point[0, j])) for j, a in budget.columns.items())
            sums.append((budget.key, budget.first_stage, spent - budget.lower))
    for key, terms, given in sums:
        if (slack := _slack(problem, key, terms)) is not None:
            wanted = given + sum(a * values[k] for k, a in terms.items()) + values[slack]
            lower, upper = first_stage.lower[slack], first_stage.upper[slack]
            margin = min(abs(wanted) / 2 + 0.01 * sizes.first_stage[slack], (upper - lower) / 2)
            values[slack] = np.clip(wanted, lower + margin, upper - margin)
