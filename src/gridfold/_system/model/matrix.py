"""A linopy model as one sparse matrix, with the snapshot and the name of each row and column."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from gridfold._base.errors import GridfoldError
from gridfold._system.model.timeline import Timeline

if TYPE_CHECKING:
    import linopy

Array = NDArray[Any]

OTHER_CALL = "Solve this model with n.optimize.solve_model(), or the network with n.optimize()."


class Name(NamedTuple):
    """Of a family: the variable or constraint, and the labels on its other dimensions."""

    item: str
    label: str

    def __str__(self) -> str:
        return f"{self.item}[{self.label}]" if self.label else self.item


OBJECTIVE_CONSTANT = Name("objective_constant", "")
"""PyPSA's fixed variable for the cost of what exists. It follows each year's own length."""


@dataclass(frozen=True)
class Axis:
    """The rows, or the columns. Those that differ only in snapshot and scenario are a family."""

    names: tuple[Name, ...]
    """By family."""
    family: Array
    snapshot: Array
    """The place among the model's snapshots, or -1 for what has none."""
    scenario: Array
    """The place among the scenarios, or -1."""
    lower: Array
    upper: Array


@dataclass(frozen=True)
class ModelMatrix:
    """Minimise `cost @ x`, with `x` and `matrix @ x` within the bounds of `columns` and `rows`."""

    matrix: sparse.csr_array
    cost: Array
    rows: Axis
    columns: Axis
    integers: Array
    """The columns that must be whole numbers. None of them has a snapshot."""

    def shared(self) -> dict[tuple[Name, int], int]:
        """Return the columns that weather years share, by name and by count among those alike."""
        found, counts = {}, Counter[Name]()
        for j in np.flatnonzero(self.columns.snapshot < 0).tolist():
            if (name := self.columns.names[self.columns.family[j]]) != OBJECTIVE_CONSTANT:
                counts[name] += 1
                found[name, counts[name]] = j
        return found


def refuse(faults: list[str], advice: str = OTHER_CALL) -> GridfoldError:
    listed = "".join(f"\n- {fault}" for fault in faults)
    return GridfoldError(f"gridfold cannot solve this model:{listed}\n{advice}")


def _not_linear(model: "linopy.Model") -> Iterator[str]:
    if not model.objective.is_linear:
        yield "The objective is quadratic. Replace `marginal_cost_quadratic` and the like by steps."
    if model.objective.sense != "min":
        yield "The objective is maximised. Minimise its negative."
    for name in (*model.binaries, *model.integers):
        if "snapshot" in model.variables[name].dims:
            is_commitment = name.endswith(("-status", "-start_up", "-shut_down"))
            advice = " Relax it with linearized_unit_commitment=True." * is_commitment
            yield f"The variable {name!r} is an integer in each snapshot.{advice}"
    for name in model.semi_continuous:
        yield f"The variable {name!r} is semi-continuous."
    for name in model.variables.sos:
        yield f"The variable {name!r} is a special ordered set."
    for name in model.constraints.indicator:
        yield f"The constraint {name!r} is an indicator constraint."


def _places(item: Any, dims: list[str], dim: str, labels: pd.Index) -> tuple[int, Array] | None:
    """The axis that `dim` is, and each of its entries' place in `labels`, if all have one."""
    if dim not in dims or dim not in item.indexes:
        return None
    try:
        places = labels.get_indexer(item.indexes[dim])
    except (TypeError, ValueError, pd.errors.InvalidIndexError):
        return None
    is_plain = (places >= 0).all() and len(np.unique(places)) == len(places)
    return (dims.index(dim), places) if is_plain else None


def _axis(items: Any, labels: Array, bounds: tuple[Array, Array], *indexes: pd.Index) -> Axis:
    """`labels` are linopy's, of the entries in use. `indexes` are the snapshots and scenarios."""
    names: list[Name] = []
    by_label = np.full((3, max((item.range[1] for _, item in items.items()), default=0)), -1, "i4")
    for name, item in items.items():
        dims = list(getattr(item, "coord_dims", item.dims))
        shape = [item.sizes[dim] for dim in dims]
        own = by_label[:, slice(*item.range)].reshape(3, *shape)
        others = list(range(len(dims)))
        for field, dim, index in zip((1, 2), ("snapshot", "scenario"), indexes, strict=True):
            if (found := _places(item, dims, dim, index)) is None:
                break
            axis, places = found
            own[field] = places.reshape([-1 if a == axis else 1 for a in range(len(dims))])
            others.remove(axis)
        sizes = [size if axis in others else 1 for axis, size in enumerate(shape)]
        own[0] = len(names) + np.arange(np.prod(sizes, dtype=int)).reshape(sizes)
        texts = [list(map(str, item.indexes.get(dims[a], range(shape[a])))) for a in others]
        names += [Name(name, ", ".join(label)) for label in product(*texts)]
    family, snapshot, scenario = by_label[:, labels]
    return Axis(tuple(names), family, snapshot, scenario, *bounds)


def read_matrix(model: "linopy.Model", timeline: Timeline) -> ModelMatrix:
    """From the matrices that linopy hands to any solver, without the user's scaling of columns."""
    if faults := list(_not_linear(model)):
        raise refuse(faults)
    given, snapshots, scenarios = model.matrices, timeline.labels, timeline.scenarios
    # Before version 0.10, linopy has no scaling.
    scaling = getattr(given, "var_scaling", np.ones(len(given.vlabels)))
    matrix = sparse.csr_array((0, len(scaling)) if given.A is None else given.A, dtype=float)
    if (scaling != 1).any():
        matrix = sparse.csr_array(matrix @ sparse.diags_array(scaling))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    sides = (
        np.where(given.sense == "<", -np.inf, given.b),
        np.where(given.sense == ">", np.inf, given.b),
    )
    bounds = given.lb / scaling, given.ub / scaling
    found = ModelMatrix(
        matrix,
        given.c * scaling / getattr(model.objective, "scaling", 1.0),
        _axis(model.constraints, given.clabels, sides, snapshots, scenarios),
        _axis(model.variables, given.vlabels, bounds, snapshots, scenarios),
        np.flatnonzero(given.vtypes != "C"),
    )
    is_binary = given.vtypes == "B"
    found.columns.lower[is_binary] = np.maximum(found.columns.lower[is_binary], 0.0)
    found.columns.upper[is_binary] = np.minimum(found.columns.upper[is_binary], 1.0)
    _require_numbers(found)
    return found


def places_in(old: Axis, items: Any, labels: Array, timeline: Timeline) -> Array:
    """Return the place in `old`, or -1, of each variable or row of a model that was built anew.

    Code that goes through a set builds its items in another order in each process.
    """
    new = _axis(items, labels, (labels, labels), timeline.labels, timeline.scenarios)
    if new.names == old.names and len(new.family) == len(old.family):
        return np.arange(len(old.family))
    numbers = {name: number for number, name in enumerate(old.names)}
    families = np.array([numbers.get(name, -1) for name in new.names])[new.family]
    known = pd.MultiIndex.from_arrays([old.family, old.snapshot, old.scenario])
    return known.get_indexer(pd.MultiIndex.from_arrays([families, new.snapshot, new.scenario]))


def _require_numbers(model: ModelMatrix) -> None:
    rows, columns = model.rows, model.columns
    entries = np.flatnonzero(~np.isfinite(model.matrix.data))
    for axis, places, what in (
        (rows, np.searchsorted(model.matrix.indptr, entries, "right") - 1, "a coefficient"),
        (rows, np.flatnonzero(~(rows.lower < np.inf) | ~(rows.upper > -np.inf)), "a right side"),
        (columns, np.flatnonzero(~np.isfinite(model.cost)), "a cost"),
        (columns, np.flatnonzero(np.isnan(columns.lower) | np.isnan(columns.upper)), "a bound"),
    ):
        if len(places):
            fault = f"{axis.names[axis.family[places[0]]]} has {what} that is not finite."
            raise refuse([fault], "Give it a number, or mask it.")
