"""The LP of a problem on a partition of its hours. Its optimum is a lower bound.

One rule builds it: sum the hourly rows over their classes, then merge the columns that have
become identical, and sum their limits. Every hourly solution maps to a solution of this LP at the
same cost, so it is a relaxation. On the hourly partition it is the problem itself.

Sums are stored as means, which keeps the numbers of all classes at one scale.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.cuts import Cuts, add_cuts
from gridfold._lp.holding import add_level_floors
from gridfold._lp.linear import Builder, LinearProgram
from gridfold._lp.partition import Classes, Partition, Span, join
from gridfold._lp.problem import FirstStage, Floats, Ints, Limit, Subproblem, Term, TwoStageLP

LARGEST_LAGGED_CLASS = 168
"""Rows that look back several hours, such as start-up times, are left out in larger classes.
Such a sum hardly ever binds, and it is dense enough to slow the solver tenfold."""


@dataclass(frozen=True)
class Spans:
    """Where one subproblem's families stand in the LP."""

    columns: tuple[Span, ...]
    rows: tuple[Span, ...]
    budgets: tuple[int, ...]
    limits: tuple[tuple[int, Span], ...]
    """The rows that tie a column family to first-stage variables, with that family's number."""
    floors: tuple[tuple[int, Ints, Floats], ...] = ()
    """The floors on levels: a storage row's number, and the row and the weight of each hour."""
    cuts: tuple[tuple[Cuts, Ints], ...] = ()
    """Each set of cuts with its rows."""
    tail_row: int | None = None
    """Under a risk preference, the row that holds this subproblem's scenario's running cost."""


@dataclass(frozen=True)
class Aggregate:
    """The LP, whose first columns are the first stage, and where each subproblem lies in it."""

    lp: LinearProgram
    layouts: tuple[Spans, ...]


def add_first_stage(builder: Builder, first_stage: FirstStage) -> None:
    """Add the first-stage variables and their rows to an empty builder."""
    builder.columns(first_stage.cost, first_stage.lower, first_stage.upper)
    for row in first_stage.rows:
        number = builder.rows(row.lower, row.upper)
        builder.entries(number, np.array(list(row.terms), int), list(row.terms.values()))


def terms_by_column(subproblem: Subproblem) -> dict[int, list[tuple[int, Term]]]:
    """For each column, its terms with the numbers of their rows."""
    found = defaultdict(list)
    for number, row in enumerate(subproblem.rows):
        for term in row.terms:
            found[term.column].append((number, term))
    return found


def _row_classes(subproblem: Subproblem, partition: Partition) -> list[Classes]:
    layers = [Classes(labels) for labels in partition.labels]
    found = []
    for row, layer in zip(subproblem.rows, partition.layer_of_row, strict=True):
        # An hour without a bound would take the bound from its whole class.
        patterns = [np.isfinite(side) for side in (row.lower, row.upper) if np.ndim(side)]
        uneven = [pattern for pattern in patterns if pattern.min() != pattern.max()]
        found.append(Classes(join(layers[layer].labels, *uneven)) if uneven else layers[layer])
    return found


def _column_classes(subproblem: Subproblem, row_classes: list[Classes]) -> list[Classes]:
    """Hours share a column where they enter the same rows alike, at the same cost."""
    terms = terms_by_column(subproblem)
    by_rows: dict[frozenset[tuple[Classes, int]], Classes] = {}
    found = []
    for number, column in enumerate(subproblem.columns):
        entered = frozenset((row_classes[row], term.lag) for row, term in terms[number])
        if entered not in by_rows:
            # Sorting keeps the numbering of the classes the same from run to run.
            order = sorted(entered, key=lambda pair: (row_classes.index(pair[0]), pair[1]))
            shifted = [np.roll(classes.labels, -lag) for classes, lag in order]
            by_rows[entered] = Classes(join(np.zeros(subproblem.hours, int), *shifted))
        series = [
            *(np.roll(term.coefficient, -term.lag) for _, term in terms[number]),
            *(budget.columns.get(number, 0.0) for budget in subproblem.budgets),
            *(np.isfinite(limit.constant) for limit in (column.lower, column.upper)),
            column.cost,
        ]
        varying = [np.asarray(s) for s in series if np.ndim(s) and np.min(s) != np.max(s)]
        classes = by_rows[entered]
        found.append(Classes(join(classes.labels, *varying)) if varying else classes)
    return found


def _limit(limit: Limit, classes: Classes, sign: int) -> tuple[Floats, Floats, dict[int, Floats]]:
    """A lower (sign -1) or upper (+1) limit as a plain bound, and as a row's bound and terms.

    In each class, one of the two bounds is infinite.
    """
    constant = classes.mean(limit.constant)
    terms = {k: classes.mean(series) for k, series in limit.first_stage.items()}
    tied = np.any([mean != 0 for mean in terms.values()], axis=0)
    return np.where(tied, sign * np.inf, constant), np.where(tied, constant, sign * np.inf), terms


def _add_subproblem(
    builder: Builder, subproblem: Subproblem, partition: Partition, weight: float
) -> Spans:
    row_classes = _row_classes(subproblem, partition)
    columns, limits = [], []
    column_classes = _column_classes(subproblem, row_classes)
    for number, (column, classes) in enumerate(
        zip(subproblem.columns, column_classes, strict=True)
    ):
        lower, row_lower, lower_terms = _limit(column.lower, classes, -1)
        upper, row_upper, upper_terms = _limit(column.upper, classes, +1)
        columns.append(Span(builder.column_count, classes))
        merged = builder.columns(weight * classes.size * classes.pick(column.cost), lower, upper)
        sides = ((row_lower, np.inf, lower_terms), (-np.inf, row_upper, upper_terms))
        for low, high, terms in sides:
            if terms:
                limits.append((number, Span(builder.row_count, classes)))
                numbers = builder.rows(low, high)
                builder.entries(numbers, merged, 1.0)
                for k, mean in terms.items():
                    builder.entries(numbers, k, -mean)

    rows, floors = [], []
    for i, (row, classes) in enumerate(zip(subproblem.rows, row_classes, strict=True)):
        rows.append(Span(builder.row_count, classes))
        left_out = np.where((row.reach > 1) & (classes.size > LARGEST_LAGGED_CLASS), np.inf, 0.0)
        numbers = builder.rows(
            classes.mean(row.lower) - left_out, classes.mean(row.upper) + left_out
        )
        for k, series in row.first_stage.items():
            builder.entries(numbers, k, classes.mean(series))
        for term in row.terms:
            span = columns[term.column]
            entered = classes.labels[(span.classes.first + term.lag) % subproblem.hours]
            share = span.classes.size / classes.size[entered]
            values = share * span.classes.pick(term.coefficient, term.lag)
            builder.entries(numbers[entered], span.numbers, values)
        floors += [
            (i, *one) for one in add_level_floors(builder, subproblem, row, classes, columns)
        ]

    budgets = []
    for budget in subproblem.budgets:
        budgets.append(builder.row_count)
        total = builder.rows(budget.lower / subproblem.hours, budget.upper / subproblem.hours)
        for k, coefficient in budget.first_stage.items():
            builder.entries(total, k, coefficient / subproblem.hours)
        for j, series in budget.columns.items():
            classes = columns[j].classes
            values = classes.size / subproblem.hours * classes.pick(series)
            builder.entries(total, columns[j].numbers, values)
    return Spans(tuple(columns), tuple(rows), tuple(budgets), tuple(limits), tuple(floors))


def _add_tail_risk(builder: Builder, problem: TwoStageLP, layouts: list[Spans]) -> list[Spans]:
    """CVaR in the form of Rockafellar and Uryasev: a threshold, and each scenario's excess."""
    risk = problem.risk
    assert risk is not None
    threshold = builder.columns(risk.omega, -np.inf, np.inf)
    tail_rows = {}
    for scenario, probability in risk.probability.items():
        excess = builder.columns(risk.omega * probability / (1 - risk.alpha), 0.0, np.inf)
        tail_rows[scenario] = int(builder.rows(0.0, np.inf)[0])
        builder.entries(tail_rows[scenario], [threshold[0], excess[0]], 1.0)
    for subproblem, layout in zip(problem.subproblems, layouts, strict=True):
        weight = risk.weight_in_scenario(subproblem)
        for column, span in zip(subproblem.columns, layout.columns, strict=True):
            cost = weight * span.classes.size * span.classes.pick(column.cost)
            builder.entries(tail_rows[subproblem.scenario], span.numbers, -cost)
    return [
        replace(layout, tail_row=tail_rows[subproblem.scenario])
        for subproblem, layout in zip(problem.subproblems, layouts, strict=True)
    ]


def aggregate(
    problem: TwoStageLP, partitions: tuple[Partition, ...], cuts: Sequence[Sequence[Cuts]] = ()
) -> Aggregate:
    """The LP of `problem` with one partition, and any sets of cuts, for each subproblem."""
    builder = Builder()
    add_first_stage(builder, problem.first_stage)
    expected = 1 - problem.risk.omega if problem.risk else 1.0
    layouts = [
        _add_subproblem(builder, subproblem, partition, expected * subproblem.weight)
        for subproblem, partition in zip(problem.subproblems, partitions, strict=True)
    ]
    for number, sets in enumerate(cuts):
        rows = add_cuts(builder, problem.subproblems[number], layouts[number].columns, sets)
        layouts[number] = replace(layouts[number], cuts=tuple(zip(sets, rows, strict=False)))
    if problem.risk:
        layouts = _add_tail_risk(builder, problem, layouts)
    return Aggregate(builder.build(problem.first_stage.constant), tuple(layouts))
