"""One year's LP: translated from its network's tables, or read from its linopy model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gridfold._lp.problem import Floats, Solution, TwoStageLP
from gridfold._system.model.build import timeline_of
from gridfold._system.model.contingencies import contingency_families, to_enforce, without
from gridfold._system.model.matrix import ModelMatrix, read_matrix
from gridfold._system.model.structure import Structure
from gridfold._system.model.timeline import Timeline
from gridfold._system.translate import read_solution, to_problem

if TYPE_CHECKING:
    import pypsa

LARGE_MODEL = 40_000_000
"""With so many coefficients, models take about 2 GB, and are not kept in memory during a solve."""


@dataclass(frozen=True)
class ModelYear:
    """A model's matrix, with the structure of all its rows but those that are `left_out`."""

    matrix: ModelMatrix
    timeline: Timeline
    left_out: np.ndarray
    """By family of rows: the limits after an outage that have not been needed so far."""
    structure: Structure

    @classmethod
    def of(
        cls, matrix: ModelMatrix, timeline: Timeline, left_out: np.ndarray | None = None
    ) -> "ModelYear":
        left_out = contingency_families(matrix) if left_out is None else left_out
        return cls(matrix, timeline, left_out, Structure(without(matrix, left_out), timeline))

    @property
    def problem(self) -> TwoStageLP:
        return self.structure.problem

    def enforcing(self, values: Floats | None) -> "ModelYear":
        """Return the year with the rows that these values violate. Without values, with all."""
        left_out = self.left_out.copy()
        left_out[slice(None) if values is None else to_enforce(self.matrix, left_out, values)] = (
            False
        )
        is_same = left_out.sum() == self.left_out.sum()
        return self if is_same else ModelYear.of(self.matrix, self.timeline, left_out)


@dataclass(frozen=True)
class TranslatedYear:
    problem: TwoStageLP


Year = ModelYear | TranslatedYear


def model_year(network: "pypsa.Network") -> ModelYear:
    """Of `network.model`, as it is now."""
    timeline = timeline_of(network)
    return ModelYear.of(read_matrix(network.model, timeline), timeline)


def solved_year(
    network: "pypsa.Network", matrix: ModelMatrix | None = None, values: Floats | None = None
) -> tuple[Year, Solution]:
    """Return the LP and the solution of a solved network, or of the model stored beside it."""
    if matrix is None or values is None:
        problem = to_problem(network)
        return TranslatedYear(problem), read_solution(network, problem)
    year = ModelYear.of(matrix, timeline_of(network), np.zeros(len(matrix.rows.names), bool))
    return year, year.structure.solution(values)
