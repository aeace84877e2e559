"""The point from which the method starts when it has no other."""

from collections import defaultdict

import numpy as np

from gridfold._lp.problem import Floats, Key, Series, Subproblem, TwoStageLP, zero_prices
from gridfold._lp.rough import rough_cost
from gridfold._lp.scales import Scales, largest
from gridfold._solver import constants
from gridfold._solver.iterate import Iterate
from gridfold._solver.presolve import moves
from gridfold._solver.standard_form import slack_of


def uses(problem: TwoStageLP) -> Floats:
    """For each first-stage variable, return 1 more than the hourly values that it limits."""
    counts = np.ones(len(problem.first_stage.keys))
    for subproblem in problem.subproblems:
        for column in subproblem.columns:
            for k, series in (column.lower.first_stage | column.upper.first_stage).items():
                counts[k] += np.count_nonzero(np.broadcast_to(series, subproblem.hours))
    return counts


def bound_weights(problem: TwoStageLP) -> Floats:
    """Return the weight of each first-stage variable's barrier terms.

    It grows with the number of hourly barrier terms that push the variable the other way.
    """
    counts = uses(problem)
    for subproblem in problem.subproblems:
        for budget in subproblem.budgets:
            counts[list(budget.first_stage)] += subproblem.hours * len(budget.columns)
    for row in problem.first_stage.rows:
        if (slack := slack_of(problem, row.terms)) is not None:
            counts[slack] = counts[list(row.terms)].max()
    return np.maximum(constants.BOUND_WEIGHT * counts, 1.0)


def centred(value: Series, lower: Series, upper: Series, least: Series, product: Series) -> list:
    """Return the five fields, with each slack at least `least`, and each product as given."""
    distances = np.subtract(value, lower), np.subtract(upper, value)
    slacks = [np.where(np.isfinite(d), np.maximum(d, least), 1.0) for d in distances]
    duals = [product * np.isfinite(d) / s for d, s in zip(distances, slacks, strict=True)]
    return [value, *slacks, *duals]


def _inside(lower: Series, upper: Series, margin: Series) -> Floats:
    """Return the value nearest to 0 that keeps this margin to both limits."""
    return np.clip(0.0, np.add(lower, margin), np.subtract(upper, margin))


def _initial_levels(problem: TwoStageLP) -> dict[Key, float]:
    """Return the largest constant in the rows of each level, and of each level that is handed on.

    A level that starts near 0 under a full reservoir would have the first step drain it all.
    """
    levels: dict[Key, float] = defaultdict(float)
    for subproblem in problem.subproblems:
        for row in subproblem.rows:
            for term in row.terms:
                if term.lag:
                    key = subproblem.columns[term.column].key
                    levels[key] = max(levels[key], largest(row.lower) / largest(term.coefficient))
                    for k in row.first_stage:
                        levels[problem.first_stage.keys[k]] = levels[key]
    return levels


def _first_flows(subproblem: Subproblem, margins: Floats, first_stage: Floats, mu: float) -> Floats:
    """Flows start in mid-range where a capacity limits them, but dear ones start near 0."""
    point = np.empty((5, len(subproblem.columns), subproblem.hours))
    for j, (column, usual) in enumerate(zip(subproblem.columns, margins, strict=True)):
        lower, upper = column.lower.at(first_stage), column.upper.at(first_stage)
        cost, half = subproblem.weight * column.cost, np.subtract(upper, lower) / 2
        is_sized = np.isfinite(half) & bool(column.lower.first_stage or column.upper.first_stage)
        margin = np.where(half > 0, np.minimum(half, np.where(is_sized, np.inf, usual)), usual)
        margin = np.minimum(margin, constants.DEAR_MARGIN * mu / np.abs(cost))
        product = np.where(moves(column), mu, 0.0)
        fields = centred(_inside(lower, upper, margin), lower, upper, margin, product)
        for field, values in enumerate(fields):
            point[field, j] = values
        point[0, j] *= moves(column)
    return point


def _objective_scale(problem: TwoStageLP, scales: Scales) -> float:
    """A large constant offsets terms that mean hours may not show, as in an alternative's LP."""
    rough = rough_cost(problem, scales)
    return float(np.clip(abs(problem.first_stage.constant), rough, constants.FAR_START * rough))


def _set_slacks(
    problem: TwoStageLP, scales: Scales, values: Floats, columns: tuple[Floats, ...]
) -> None:
    """Move the slack of each budget and first-stage row to where its row holds, or well inside."""
    first_stage = problem.first_stage
    sums = [(row.terms, -row.lower) for row in first_stage.rows]
    spent = {
        (n, at): sum(float(np.sum(a * columns[n][0, j])) for j, a in budget.columns.items())
        for n in problem.held
        for at, budget in enumerate(problem.subproblems[n].budgets)
    }
    for (n, at), taken in sorted(problem.ranks.merged(spent).items()):
        budget = problem.subproblems[n].budgets[at]
        sums.append((budget.first_stage, taken - budget.lower))
    for terms, given in sums:
        if (slack := slack_of(problem, terms)) is not None:
            wanted = given + sum(a * values[k] for k, a in terms.items()) + values[slack]
            lower, upper = first_stage.lower[slack], first_stage.upper[slack]
            least = constants.SLACK_MARGIN * scales.first_stage[slack]
            margin = min(abs(wanted) / 2 + least, (upper - lower) / 2)
            values[slack] = np.clip(wanted, lower + margin, upper - margin)


def first_iterate(problem: TwoStageLP, scales: Scales, mu: float | None = None) -> Iterate:
    """Each capacity starts where its cost equals the pull of its hourly barrier terms."""
    first_stage, subproblems = problem.first_stage, problem.subproblems
    objective_scale, levels = _objective_scale(problem, scales), _initial_levels(problem)
    pairs = 2 * sum(subproblem.hours * len(subproblem.columns) for subproblem in subproblems)
    mu = mu or constants.FIRST_GAP * objective_scale / max(pairs, 1)
    half = (first_stage.upper - first_stage.lower) / 2
    of_free = np.maximum(scales.first_stage, [levels[key] for key in first_stage.keys])
    most = np.where(first_stage.cost != 0, constants.FAR_START * scales.first_stage, of_free)
    margin = np.minimum(np.minimum(half, most), 2 * uses(problem) * mu / np.abs(first_stage.cost))
    values = _inside(first_stage.lower, first_stage.upper, margin)
    columns = [np.empty((5, len(subproblem.columns), 0)) for subproblem in subproblems]
    for n in problem.held:
        initial = [levels[column.key] for column in subproblems[n].columns]
        margins = np.maximum(constants.FLOW_MARGIN * scales.columns[n], initial)
        columns[n] = _first_flows(subproblems[n], margins, values, mu)
    _set_slacks(problem, scales, values, tuple(columns))
    product = mu * bound_weights(problem)
    point = np.array(centred(values, first_stage.lower, first_stage.upper, 0.0, product))
    weights = tuple(map(np.ones, problem.held_hours))
    return Iterate(point, tuple(columns), zero_prices(problem), weights, objective_scale)
