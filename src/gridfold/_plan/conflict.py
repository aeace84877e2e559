"""The rows of an infeasible model that conflict, for linopy's `compute_infeasibilities`.

The duals of the least shortfall are a Farkas certificate, so the rows that they price conflict.
Where those are few enough, HiGHS reduces them to an irreducible infeasible subsystem (IIS).
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import linopy
import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._config.solve import SolveSettings
from gridfold._lp.linear import LinearProgram
from gridfold._lp.problem import Ints
from gridfold._lp.scaling import Prepared
from gridfold._lp.solvers import Outcome, conflicting_rows, vertex
from gridfold._methods.loop import run
from gridfold._methods.rounds.infeasible import Shortage
from gridfold._system.model.duals import Priced, model_duals
from gridfold._system.model.matrix import ModelMatrix, read_matrix
from gridfold._system.model.structure import Structure
from gridfold._system.model.timeline import Timeline

NOISE = 1e-7
"""A dual below this share of the largest one counts as 0."""
SECONDS = 30.0
"""For making the conflict smaller."""


def _priced_rows(model: ModelMatrix, timeline: Timeline) -> Ints | None:
    """Return the rows of a certificate, or None if the infeasibility has shown without one."""
    try:
        structure = Structure(model, timeline)
        prepared = Prepared(structure.problem)
        with suppress(GridfoldError):
            run(prepared.problem, SolveSettings(stop_at_gap=True))
    except GridfoldError:
        return None
    except Shortage as shortage:
        if shortage.prices:
            duals = np.abs(
                model_duals([Priced(structure, prepared.restore_prices(shortage.prices))])[0]
            )
            return np.flatnonzero(duals > NOISE * duals.max())
    return None


def _lp_of(model: ModelMatrix, rows: Ints) -> LinearProgram:
    part = model.matrix[rows]
    used = np.unique(part.indices)
    bounds = model.columns.lower[used], model.columns.upper[used]
    sides = model.rows.lower[rows], model.rows.upper[rows]
    return LinearProgram(np.zeros(len(used)), *bounds, part[:, used].tocsc(), *sides)


def _in_fewer_hours(rows: Ints, hours: Ints, is_infeasible: Callable[[Ints], bool]) -> Ints:
    """Keep half of the hours, for as long as the conflict lies within one half."""
    while len(own := np.unique(hours[rows][hours[rows] >= 0])):
        at, middle = hours[rows], own[len(own) // 2]
        halves = rows[at < middle], rows[(at < 0) | (at >= middle)]
        smaller = (half for half in halves if 0 < len(half) < len(rows) and is_infeasible(half))
        if (found := next(smaller, None)) is None:
            break
        rows = found
    return rows


def conflict_in(model: ModelMatrix, timeline: Timeline) -> Ints:
    """Return rows of an infeasible model that cannot all hold within the variables' bounds."""
    model = replace(model, cost=np.zeros_like(model.cost), integers=model.integers[:0])
    rows, every = _priced_rows(model, timeline), np.arange(len(model.rows.lower))
    deadline = time.monotonic() + SECONDS

    def outcome(chosen: Ints) -> Outcome:
        return vertex(_lp_of(model, chosen), deadline - time.monotonic()).outcome

    if rows is None or not len(rows) or outcome(rows) is Outcome.OPTIMAL:
        rows = every
    rows = _in_fewer_hours(
        rows, model.rows.snapshot, lambda own: outcome(own) is Outcome.INFEASIBLE
    )
    least = conflicting_rows(_lp_of(model, rows), deadline - time.monotonic())
    return rows if least is None else rows[least]


_timelines: WeakKeyDictionary[linopy.Model, Timeline] = WeakKeyDictionary()


class Model(linopy.Model):
    """A model that gridfold has found infeasible. linopy can ask only its own solvers why."""

    __slots__ = ()

    def compute_infeasibilities(self) -> list[int]:
        is_ours = self.solver is None and self.termination_condition == "infeasible"
        if not (is_ours and (timeline := _timelines.get(self))):
            return super().compute_infeasibilities()
        rows = conflict_in(read_matrix(self, timeline), timeline)
        return sorted(self.constraints.label_index.clabels[rows].tolist())


def offer_conflict(model: linopy.Model, timeline: Timeline) -> None:
    """Let the model answer `compute_infeasibilities`. The work is done only if it is asked."""
    if type(model) is linopy.Model:
        model.__class__ = Model
    _timelines[model] = timeline
