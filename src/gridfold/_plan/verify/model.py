"""model.nc: a user's own model with its solution, and the bound that its duals prove.

The file holds the whole matrix, so a reviewer needs none of the code that built the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION, atomic, require_format
from gridfold._lp.ranks import ALONE, Ranks
from gridfold._plan.check.matrix import check_matrix
from gridfold._plan.check.report import CheckReport
from gridfold._plan.check.years import joint_report
from gridfold._plan.verify.branches import Ranges, require_cover
from gridfold._plan.verify.digests import digest
from gridfold._plan.verify.lagrangian import CONCESSION, EPSILON, Wide
from gridfold._system.model.matrix import Array, Axis, ModelMatrix, Name

if TYPE_CHECKING:
    import pypsa

_FIELDS = "family", "snapshot", "scenario", "lower", "upper"
_SERIES = "p", "p_store", "p_dispatch", "spill", "e", "state_of_charge", "s"


class Duals(NamedTuple):
    """Of each row, for the plans whose whole numbers lie in these ranges, by column."""

    ranges: Ranges
    values: Array
    """They are weighted as the year is in the joint objective."""
    weight: float = 1.0
    """The factor on the cost of the model's hourly variables that goes with them."""


@dataclass(frozen=True)
class SolvedModel:
    model: ModelMatrix
    values: Array
    duals: Sequence[Duals]
    """One set, or one for each branch of a search for whole numbers. None without a bound."""


def check_models(
    models: Mapping[str, SolvedModel],
    snapshots: Mapping[str, Sequence],
    probability: Mapping[str, float],
    risk: Mapping[str, float] | None,
    ranks: Ranks = ALONE,
) -> tuple[CheckReport, dict[str, Array]]:
    """Return the joint report, and for each of this rank's years each column's large value."""
    reports, sizes, shared = {}, {}, {}
    for year, solved in models.items():
        reports[year], sizes[year] = check_matrix(solved.model, solved.values, snapshots[year])
        columns = solved.model.shared().items()
        shared[year] = {
            (name.item, name.label + "'" * (count - 1)): solved.values[j]
            for (name, count), j in columns
        }
    return joint_report(ranks.merged(reports), ranks.merged(shared), probability, risk), sizes


class _Columns(NamedTuple):
    """Variables in the Lagrangian. `error` bounds the rounding of their reduced costs."""

    reduced: Array
    terms: Array
    error: Array
    lower: Array
    upper: Array
    sizes: Array


def _priced(
    model: ModelMatrix, duals: Duals, probability: float, sizes: Array
) -> tuple[Array, _Columns]:
    """Return what each priced row adds to the Lagrangian, and the columns at these duals."""
    rows, columns, prices = model.rows, model.columns, duals.values
    sides = np.where(prices == 0, 0.0, np.where(prices > 0, rows.lower, rows.upper))
    if len(wrong := np.flatnonzero(~np.isfinite(sides * prices))):
        raise GridfoldError(f"the dual of {rows.names[rows.family[wrong[0]]]} has the wrong sign")
    lower, upper = columns.lower.copy(), columns.upper.copy()
    lower[model.integers] = np.ceil(lower[model.integers] - 1e-9)
    upper[model.integers] = np.floor(upper[model.integers] + 1e-9)
    for j, (least, most) in duals.ranges.items():
        lower[j], upper[j] = max(lower[j], least), min(upper[j], most)
    priced = np.flatnonzero(prices)
    part, prices = model.matrix[priced].T, prices[priced].astype(Wide)
    cost = model.cost * np.where(columns.snapshot < 0, Wide(probability), Wide(duals.weight))
    terms = np.abs(cost).astype(float) + abs(part) @ np.abs(duals.values[priced])
    error = (np.bincount(part.indices, minlength=len(terms)) + 3) * float(EPSILON) * terms
    return prices * sides[priced], _Columns(cost - part @ prices, terms, error, lower, upper, sizes)


def _least(columns: _Columns, names: Sequence[Name], families: Array) -> tuple[Wide, float]:
    """Return the least that the columns add, and what the reduced costs that count as 0 come to."""
    reduced, terms, error, lower, upper, sizes = columns
    limits = np.where(reduced > 0, lower, upper)
    is_open = np.isinf(limits)
    if len(wrong := np.flatnonzero(is_open & (np.abs(reduced) > CONCESSION * terms))):
        raise GridfoldError(f"{names[families[wrong[0]]]} would earn without limit")
    # Where rounding could have turned a sign, either bound may be the one that counts.
    ends = np.abs(np.where(np.abs(reduced) <= error, [lower, upper], limits))
    charged = error @ ends.max(axis=0, where=np.isfinite(ends), initial=0.0)
    least = _sum(reduced[~is_open] * limits[~is_open]) - charged
    return least, float((np.abs(reduced) + error)[is_open] @ sizes[is_open])


def _sum(parts: Array) -> Wide:
    """Return the sum, less the most that rounding can have added."""
    return parts.sum() - 100 * EPSILON * np.abs(parts).sum()


def _outside_envelope(
    weights: Array, probability: Array, risk: Mapping[str, float] | None
) -> float:
    """Return how far the weights of the running costs are from any that the objective allows.

    CVaR is the highest mean under weights that add up to 1, of which none passes its probability
    by more than a factor. So any such weights give a lower bound on it.
    """
    omega, alpha = (risk["omega"], risk["alpha"]) if risk else (0.0, 0.0)
    tail = weights - (1 - omega) * probability
    outside = np.maximum(np.maximum(-tail, tail - omega * probability / (1 - alpha)), 0.0)
    return float(2 * outside.sum() + abs(tail.sum() - omega))


class _Part(NamedTuple):
    """What one year adds to the bound of one branch, but for the variables that it shares."""

    bound: Wide
    conceded: float
    running: float
    weight: float
    shared: dict[tuple[Name, int], _Columns]
    ranges: dict


def _part(solved: SolvedModel, duals: Duals, probability: float, sizes: Array) -> _Part:
    model, axis, shared = solved.model, solved.model.columns, solved.model.shared()
    rows, columns = _priced(model, duals, probability, sizes)
    is_own, names = np.ones(len(model.cost), bool), {j: name for name, j in shared.items()}
    is_own[list(names)] = False
    own = _Columns(*(array[is_own] for array in columns))
    least, conceded = _least(own, axis.names, axis.family[is_own])
    return _Part(
        _sum(rows) + least,
        conceded,
        float(np.abs(model.cost * solved.values)[axis.snapshot >= 0].sum()),
        duals.weight,
        {name: _Columns(*(array[j] for array in columns)) for name, j in shared.items()},
        {names.get(j): ends for j, ends in duals.ranges.items()},
    )


def _bound(
    parts: Sequence[_Part], probability: Array, risk: Mapping[str, float] | None
) -> tuple[float, float]:
    bound, conceded = sum(part.bound for part in parts), sum(part.conceded for part in parts)
    shared: dict[tuple[Name, int], _Columns] = {}
    for name, own in (item for part in parts for item in part.shared.items()):
        if known := shared.get(name):
            terms = known.terms + own.terms
            error = known.error + own.error + float(EPSILON) * terms
            ends = np.maximum(known.lower, own.lower), np.minimum(known.upper, own.upper)
            sizes = np.maximum(known.sizes, own.sizes)
            own = _Columns(known.reduced + own.reduced, terms, error, *ends, sizes)
        shared[name] = own
    if shared:
        joint = _Columns(*map(np.array, zip(*shared.values(), strict=True)))
        least, open_ended = _least(joint, [name for name, _ in shared], np.arange(len(shared)))
        bound, conceded = bound + least, conceded + open_ended
    outside = _outside_envelope(np.array([part.weight for part in parts]), probability, risk)
    return float(bound), conceded + outside * max(part.running for part in parts)


def proven_bound(
    models: Mapping[str, SolvedModel],
    sizes: Mapping[str, Array],
    probability: Mapping[str, float],
    risk: Mapping[str, float] | None,
    ranks: Ranks = ALONE,
) -> tuple[float, float]:
    """The bound, and what the reduced costs that count as 0 come to at values of these sizes.

    Each rank gives its own years, and a fault in any is raised on all.
    """
    own, fault = {}, None
    try:
        for year, solved in models.items():
            require_cover([one.ranges for one in solved.duals], set(solved.model.integers.tolist()))
            own[year] = [_part(solved, one, probability[year], sizes[year]) for one in solved.duals]
    except GridfoldError as error:
        fault = error
    if fault := next(filter(None, ranks.each(fault)), None):
        raise fault
    years = ranks.merged(own)
    first, *others = ([part.ranges for part in parts] for parts in years.values())
    if any(other != first for other in others):
        raise GridfoldError("the years' duals are of different branches")
    weights = np.array([probability[year] for year in years])
    each = (_bound(parts, weights, risk) for parts in zip(*years.values(), strict=True))
    bounds, conceded = zip(*each, strict=True)
    return min(bounds), max(conceded)


def _digest(dataset: xr.Dataset) -> str:
    numbers = (dataset[name] for name in sorted(map(str, dataset)))
    return " ".join(digest(own)[:16] for own in numbers if own.dtype.kind in "fi")


def write_model(path: Path, solved: SolvedModel) -> str:
    """The matrix is in compressed sparse rows. Returns a fingerprint of all the numbers."""
    model, matrix = solved.model, solved.model.matrix
    ranges = [(n, j, *ends) for n, own in enumerate(solved.duals) for j, ends in own.ranges.items()]
    duals = np.reshape([own.values for own in solved.duals], (len(solved.duals), matrix.shape[0]))
    arrays = {
        "coefficient": ("entry", matrix.data),
        "entry_column": ("entry", matrix.indices),
        "row_length": ("row", np.diff(matrix.indptr)),
        "cost": ("column", model.cost),
        "value": ("column", solved.values),
        "integer_column": ("integer", model.integers),
        "dual": (("branch", "row"), duals),
        "weight": ("branch", np.array([own.weight for own in solved.duals], float)),
        "ranges": (
            ("range", "branch_column_least_most"),
            np.reshape(ranges, (-1, 4)).astype(float),
        ),
    }
    for dim, axis in (("row", model.rows), ("column", model.columns)):
        arrays |= {f"{dim}_{field}": (dim, getattr(axis, field)) for field in _FIELDS}
        arrays[f"{dim}_name"] = (
            (f"{dim}_families", "item_label"),
            np.array(axis.names, object).reshape(-1, 2),
        )
    dataset = xr.Dataset(arrays, attrs={"format_version": FORMAT_VERSION})
    for own in dataset.values():
        own.encoding = {"zlib": True, "complevel": 1} if own.dtype != object and own.size else {}
    with atomic(path) as partial:
        dataset.to_netcdf(partial)
    return _digest(dataset)


def read_model(path: Path) -> tuple[SolvedModel, str]:
    dataset = xr.load_dataset(path, engine="netcdf4")
    require_format(dataset.attrs.get("format_version"), path)
    found = {str(name): own.to_numpy() for name, own in dataset.items()}
    rows, columns = (
        Axis(
            tuple(Name(*name) for name in found[f"{dim}_name"]),
            *(found[f"{dim}_{field}"] for field in _FIELDS),
        )
        for dim in ("row", "column")
    )
    entries = found["coefficient"], found["entry_column"], np.r_[0, found["row_length"].cumsum()]
    matrix = sparse.csr_array(entries, (len(rows.lower), len(columns.lower)))
    matrix.check_format()
    duals = [
        Duals(
            {int(j): (a, b) for n, j, a, b in found["ranges"] if n == number},
            values,
            float(found["weight"][number]) if "weight" in found else 1.0,
        )
        for number, values in enumerate(found["dual"])
    ]
    model = ModelMatrix(matrix, found["cost"], rows, columns, found["integer_column"])
    return SolvedModel(model, found["value"], duals), _digest(dataset)


def confirm_network(network: "pypsa.Network", solved: SolvedModel, path: Path) -> None:
    """The capacities, dispatch and levels in the network at `path` must be those of the model."""
    columns, known = solved.model.columns, {source.name for source in network.components}
    order = np.argsort(columns.family, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(columns.family[order])) + 1):
        name = columns.names[columns.family[members[0]]]
        component, _, attribute = name.item.partition("-")
        if component not in known or attribute not in (*_SERIES, "p_nom", "s_nom", "e_nom"):
            continue
        source = network.components[component]
        labels = source.static.index[source.static.index.get_level_values(-1) == name.label]
        if attribute in _SERIES:
            weights = {"s": {"p0": 0.5, "p1": -0.5}}.get(attribute, {attribute: 1.0})
            weights = {"p0": 1.0} if component == "Link" else weights
            tables = (
                w * source.dynamic[own].reindex(columns=labels, fill_value=0.0)
                for own, w in weights.items()
            )
            stored = np.asarray(sum(tables))[columns.snapshot[members], columns.scenario[members]]
        else:
            stored = source.static.loc[labels, f"{attribute}_opt"].to_numpy()
        values = solved.values[members]
        if not np.all(np.abs(stored - values) <= 1e-9 * (1 + np.abs(values).max())):
            raise GridfoldError(f"{path}: its {name} is not the one in the stored model.")
