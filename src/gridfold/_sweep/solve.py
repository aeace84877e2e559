"""Solve one variant, through the same loop and the same check as any plan."""

import contextlib
import io
import sys

import xarray as xr

from gridfold._config.variants import Variant
from gridfold._errors import GridfoldError
from gridfold._plan.shortage import InfeasibleStudy
from gridfold._plan.solve import solve_network
from gridfold._stages import network_of
from gridfold._sweep.outcome import INFEASIBLE, Outcome


class _Labelled(io.TextIOBase):
    """Variants run side by side, so each line of progress says whose it is."""

    def __init__(self, label: str) -> None:
        self.label, self.stream, self.pending = label, sys.stderr, ""

    def write(self, text: str) -> int:
        *lines, self.pending = (self.pending + text).split("\n")
        self.stream.write("".join(f"[{self.label}] {line}\n" for line in lines))
        self.stream.flush()
        return len(text)


def solve_variant(
    variant: Variant, scenarios: xr.Dataset | None, neighbour: Outcome | None, threads: int
) -> Outcome:
    """An infeasible variant is a finding of the sweep, and does not end it."""
    start = neighbour.partitions if neighbour else None
    with contextlib.redirect_stderr(_Labelled(f"variant {variant.number}")):
        print(variant.label, file=sys.stderr)
        try:
            network = network_of(variant.study, scenarios)
            plan = solve_network(network, variant.study.solve, threads, start)
        except InfeasibleStudy as error:
            print(error, file=sys.stderr)
            return Outcome({"status": INFEASIBLE}, None, start)
        except GridfoldError as error:
            raise GridfoldError(f"sweep: the variant `{variant.label}`: {error}") from None
    capacities = None if plan.summary["cost"] is None else plan.capacities
    return Outcome(plan.summary, capacities, plan._partitions or start)
