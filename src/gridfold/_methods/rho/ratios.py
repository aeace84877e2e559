"""Rho of one subproblem over (row, hour), from its families of rows and without their matrix."""

import numpy as np

import gridfold.theory as theory
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.partition import GROUPS, Partition
from gridfold._lp.problem import Floats
from gridfold._methods.chronological.intervals import variable_plants

LARGEST_RHO = 10.0
"""In a score, rho counts as this at most. It is infinite where net production sums to 0."""


class Ratios:
    """The rows of each hour in the paper's form, with their rho at the operation's capacities.

    A variable plant's whole yield stands on the right side of its bus, and its curtailment is the
    variable. Every limit of another flow is a row. Levels, and rows that reach into other hours,
    have no rho: a rho-solution must be checked against them.
    """

    def __init__(self, operation: Operation, partition: Partition) -> None:
        self.operation, self.labels = operation, partition.labels[GROUPS]
        self._plants = variable_plants(operation.subproblem)
        is_flow = ~np.isin(np.arange(len(operation.cost)), operation.level_columns)
        terms = np.zeros((len(operation.reach), len(is_flow)), bool)
        terms[operation.term_row, operation.term_column] = True
        given = np.zeros(operation.row_lower.shape)
        for column, (row, coefficient) in self._plants.items():
            given[row] += coefficient * operation.upper[column]

        hourly = operation.reach == 0
        two_sided = hourly & (operation.row_lower != operation.row_upper).any(axis=1)
        limited = is_flow & ~np.isin(np.arange(len(is_flow)), list(self._plants))
        own = np.eye(len(is_flow), dtype=bool)
        sides = [
            (operation.row_lower - given, terms, hourly),
            (operation.row_upper - given, terms, two_sided),
            (operation.lower, own, limited),
            (operation.upper, own, limited),
        ]
        kept = [(net, its, wanted & np.isfinite(net).all(axis=1)) for net, its, wanted in sides]
        self._incidence = np.vstack([its[keep] & is_flow for _, its, keep in kept])
        self._component = theory.components(self._incidence)
        self._net_demand = (operation.row_lower - given)[operation.demand_rows]
        net = np.vstack([net[keep] for net, _, keep in kept])
        classes = np.add.outer(np.arange(len(net)) * partition.groups, self.labels)
        self.rho = theory.rho(net.ravel(), classes.ravel(), zero=TOLERANCE).reshape(net.shape)

    def variance(self) -> Floats:
        """For each hour, the variance of rho over the rows that settle it."""
        ratios = np.ma.masked_invalid(np.clip(self.rho, -LARGEST_RHO, LARGEST_RHO))
        return np.ma.filled(ratios.var(axis=0), 0.0)

    def sign_changes(self) -> Floats:
        """For each hour, the buses whose net production has changed its sign inside an interval."""
        short = self._net_demand > TOLERANCE
        changed = (short[:, 1:] != short[:, :-1]) & (self.labels[1:] == self.labels[:-1])
        return np.r_[0.0, changed.sum(axis=0)]

    def check(self) -> theory.Verdict:
        """The paper's halting test. The hypergraph is the same in each hour."""
        hours, component = self.operation.hours, self._component[:, None]
        by_hour = np.where(component < 0, -1, component * hours + np.arange(hours))
        return theory.check_rho(self.rho.ravel(), by_hour.ravel())

    def rho_solution(self, spread: Floats) -> Floats:
        """Share out by rho what `spread` shares evenly over each interval. For after `check`."""
        operation, dispatch = self.operation, spread.copy()
        size = np.bincount(self.labels)[self.labels]
        for component in np.unique(self._component[self._component >= 0]):
            rows = self._component == component
            factor = np.nan_to_num(size * np.fmax.reduce(self.rho[rows]), nan=1.0)
            for column in np.flatnonzero(self._incidence[rows].any(axis=0)):
                most = operation.upper[column] if column in self._plants else np.zeros(len(size))
                mean = np.bincount(self.labels, most)[self.labels] / size
                dispatch[column] = most + factor * (spread[column] - mean)
        surplus = (operation.activity(dispatch) - operation.row_lower)[operation.storage_rows]
        dispatch[operation.level_columns] += surplus.cumsum(axis=1)
        return dispatch
