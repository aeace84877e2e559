"""model.nc: a user's own model with its solution, and the bound that its duals prove.

The file holds the whole matrix, so a reviewer needs none of the code that built the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION, atomic, require_format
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


@dataclass(frozen=True)
class SolvedModel:
    model: ModelMatrix
    values: Array
    duals: Sequence[Duals]
    """One set, or one for each branch of a search for whole numbers. None without a bound."""


def _bound(model: ModelMatrix, duals: Duals, sizes: Array) -> tuple[float, float]:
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
    reduced = model.cost - part @ prices
    terms = np.abs(model.cost) + abs(part) @ np.abs(duals.values[priced])
    error = (np.bincount(part.indices, minlength=len(terms)) + 2) * float(EPSILON) * terms
    limits = np.where(reduced > 0, lower, upper)
    is_open = np.isinf(limits)
    if len(wrong := np.flatnonzero(is_open & (np.abs(reduced) > CONCESSION * terms))):
        raise GridfoldError(f"{columns.names[columns.family[wrong[0]]]} would earn without limit")
    parts = np.r_[prices * sides[priced], reduced[~is_open] * limits[~is_open]]
    # Where rounding could have turned a sign, either bound may be the one that counts.
    ends = np.abs(np.where(np.abs(reduced) <= error, [lower, upper], limits))
    charged = error @ ends.max(axis=0, where=np.isfinite(ends), initial=0.0)
    charged += 100 * EPSILON * np.abs(parts).sum()
    return float(parts.sum() - charged), float((np.abs(reduced) + error)[is_open] @ sizes[is_open])


def proven_bound(solved: SolvedModel, sizes: Array) -> tuple[float, float]:
    """The bound, and what the reduced costs that count as 0 come to at values of these sizes."""
    require_cover([own.ranges for own in solved.duals], set(solved.model.integers.tolist()))
    bounds, conceded = zip(*(_bound(solved.model, own, sizes) for own in solved.duals), strict=True)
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
        Duals({int(j): (a, b) for n, j, a, b in found["ranges"] if n == number}, values)
        for number, values in enumerate(found["dual"])
    ]
    model = ModelMatrix(matrix, found["cost"], rows, columns, found["integer_column"])
    return SolvedModel(model, found["value"], duals), _digest(dataset)


def confirm_network(network: "pypsa.Network", solved: SolvedModel, path: Path) -> None:
    """The capacities, the dispatch and the levels in network.nc must be those of the model."""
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
            raise GridfoldError(f"{path}: its {name} is not the one in network.nc.")
