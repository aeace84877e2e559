"""proof.nc: the prices that prove the lower bound, and fingerprints of the results beside it."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION, atomic, require_format
from gridfold._lp.problem import Floats, Key, Prices, TwoStageLP
from gridfold._plan.verify.branches import Ranges
from gridfold._plan.verify.digests import digest


class RowLabel(NamedTuple):
    """Of one row of the LP. What it has no use for is empty."""

    scenario: str
    period: str
    component: str
    attribute: str
    name: str


@dataclass(frozen=True)
class StoredProof:
    fingerprints: dict[str, str]
    rows: list[tuple[RowLabel, Floats]] | None
    """Each row's prices in EUR, by hour if it is hourly. None if the file is marked as empty."""
    branches: Sequence[tuple[Ranges, list[tuple[RowLabel, Floats]]]] = ()
    """For a plan in whole units: the same for each branch, which then count in place of `rows`."""


def _rows(problem: TwoStageLP) -> Iterator[tuple[RowLabel, int, float]]:
    """Each row with its count of prices, and the EUR per unit that a price of 1 stands for.

    The rows of a risk preference are in money, so their prices are plain weights.
    """
    units, risk = problem.units, problem.risk

    def row(scenario: str, period: int | None, key: Key, count: int) -> tuple[RowLabel, int, float]:
        label = RowLabel(*map(str, (scenario, "" if period is None else period, *key)))
        return label, count, 1.0 if key.component == "Risk" else units.money / units.of(key)

    for subproblem in problem.subproblems:
        yield from (
            row(subproblem.scenario, subproblem.period, r.key, subproblem.hours)
            for r in subproblem.rows
        )
        keys = [budget.key for budget in subproblem.budgets]
        keys += [Key("Risk", "running_cost", subproblem.scenario)] if risk else []
        yield from (row(subproblem.scenario, subproblem.period, key, 1) for key in keys)
    keys = [first_stage.key for first_stage in problem.first_stage.rows]
    keys += [Key("Risk", "tail", scenario) for scenario in risk.probability] if risk else []
    yield from (row("", None, key, 1) for key in keys)


def _in_one_row(prices: Prices) -> Floats:
    parts = (
        np.r_[rows.ravel(), own] for rows, own in zip(prices.rows, prices.budgets, strict=True)
    )
    return np.concatenate([*parts, prices.first_stage_rows])


def write_proof(
    path: Path,
    proof: tuple[TwoStageLP, Prices] | None,
    fingerprints: Mapping[str, str],
    branches: Sequence[tuple[Ranges, Prices]] = (),
) -> None:
    """The prices of all rows lie end to end, and `count` says how many each row has."""
    dataset = xr.Dataset(attrs={"format_version": FORMAT_VERSION, "empty": int(proof is None)})
    dataset.attrs.update(fingerprints)
    if proof:
        problem, prices = proof
        labels, counts, factors = zip(*_rows(problem), strict=True)
        each = [
            _in_one_row(own) * np.repeat(factors, counts)
            for own in (prices, *(own for _, own in branches))
        ]
        values = each[0]
        if branches:
            ranges = [
                (n, k, *ends) for n, (own, _) in enumerate(branches) for k, ends in own.items()
            ]
            dataset["ranges"] = (
                ("range", "branch_variable_least_most"),
                np.reshape(ranges, (-1, 4)).astype(float),
            )
            dataset["branch_price"] = ("branch", "entry"), np.array(each[1:])
            dataset["branch_price"].encoding = {"zlib": True, "complevel": 1}
        for field, texts in zip(RowLabel._fields, zip(*labels, strict=True), strict=True):
            dataset[field] = "row", np.array(texts, object)
        dataset["count"] = "row", np.array(counts), {"sample_dimension": "entry"}
        about = {"long_name": "EUR that one more unit on the row's bound adds to the objective"}
        dataset["price"] = "entry", values, about | {"sha256": digest(values)}
        dataset["price"].encoding = {"zlib": True, "complevel": 1}
    with atomic(path) as partial:
        dataset.to_netcdf(partial)


def read_proof(path: Path) -> StoredProof:
    dataset = xr.load_dataset(path, engine="netcdf4")
    require_format(dataset.attrs.get("format_version"), path)
    if dataset.attrs["empty"]:
        return StoredProof(dataset.attrs, None)
    values = dataset["price"].to_numpy()
    if digest(values) != dataset["price"].attrs.get("sha256") or not np.isfinite(values).all():
        raise GridfoldError(f"{path}: its prices were changed after it was written.")
    labels = list(
        map(RowLabel, *(dataset[field].to_numpy().tolist() for field in RowLabel._fields))
    )

    def by_row(own: Floats) -> list[tuple[RowLabel, Floats]]:
        return list(
            zip(labels, np.split(own, np.cumsum(dataset["count"].to_numpy())[:-1]), strict=True)
        )

    branches = [
        (
            {int(k): (a, b) for n, k, a, b in dataset["ranges"].to_numpy() if n == number},
            by_row(own),
        )
        for number, own in enumerate(np.asarray(dataset.get("branch_price", ())))
    ]
    return StoredProof(dataset.attrs, by_row(values), branches)


def prices_for(problem: TwoStageLP, stored: list[tuple[RowLabel, Floats]]) -> Prices:
    """The stored prices in the problem's order and units. Rows of one label keep their order."""
    by_label: dict[RowLabel, deque[Floats]] = defaultdict(deque)
    for label, values in stored:
        by_label[label].append(values)
    found = [np.zeros(0)]
    for label, count, factor in _rows(problem):
        if not by_label[label] or len(by_label[label][0]) != count:
            raise GridfoldError(f"none fit the row {' '.join(filter(None, label))!r}")
        found.append(by_label[label].popleft() / factor)
    if label_left := next((label for label, left in by_label.items() if left), None):
        raise GridfoldError(f"the network has no row {' '.join(filter(None, label_left))!r}")
    rest, rows, budgets = np.concatenate(found), [], []
    for subproblem in problem.subproblems:
        counts = (
            len(subproblem.rows) * subproblem.hours,
            len(subproblem.budgets) + bool(problem.risk),
        )
        hourly, sums, rest = np.split(rest, np.cumsum(counts))
        rows.append(hourly.reshape(len(subproblem.rows), subproblem.hours))
        budgets.append(sums)
    return Prices(tuple(rows), tuple(budgets), rest)
