"""A point of the interior point method, in a form that suits any number of threads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gridfold._lp.problem import Floats, Key, Prices, Units

Keys = tuple[Key, ...]


class Stretch(NamedTuple):
    """An iterate's hourly values in some hours of one subproblem."""

    columns: Floats
    prices: Floats
    weights: Floats


@dataclass(frozen=True)
class Iterate:
    """Each variable has five fields: its value, the slacks of its two limits, and their duals."""

    first_stage: Floats
    """Over (field, first-stage variable)."""
    columns: tuple[Floats, ...]
    """For each subproblem, over (field, column, hour)."""
    prices: Prices
    weights: tuple[Floats, ...]
    """For each subproblem, the weight of each hour's barrier terms."""
    objective_scale: float
    """The rough size of the objective, to which the regularisation is relative."""
    tie_break: float = 0.0
    """The factor on the tie-breaking costs."""
    idle: Mapping[int, float] = field(default_factory=dict)
    """The capacities that have been left out, with the bounds at which they are fixed."""

    def stretch(self, subproblem: int, hours: slice) -> Stretch:
        hourly = self.columns, self.prices.rows, self.weights
        return Stretch(*(arrays[subproblem][..., hours] for arrays in hourly))


class SubproblemLayout(NamedTuple):
    scenario: str
    period: int | None
    hours: int
    columns: Keys
    rows: Keys
    budgets: Keys


class Layout(NamedTuple):
    """The keys of an LP in standard form, in the order in which an iterate has their values."""

    units: Units
    variables: Keys
    rows: Keys
    subproblems: tuple[SubproblemLayout, ...]


@dataclass(frozen=True)
class WarmStart:
    """A well-centred point, from which a similar LP can be solved."""

    iterate: Iterate
    mu: float
    """The barrier parameter at that point."""
    layout: Layout
