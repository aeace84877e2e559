"""Solve one variant, through the same loop and the same check as any plan."""

import xarray as xr

from gridfold._base.errors import GridfoldError, InfeasibleStudy
from gridfold._base.log import labelled, logger
from gridfold._config.variants import Variant
from gridfold._plan.solve import Workplace, plan_networks
from gridfold._sweep.result import INFEASIBLE, VariantResult
from gridfold._system.stages import training_networks


def solve_variant(
    variant: Variant,
    scenarios: xr.Dataset | None,
    neighbour: VariantResult | None,
    threads: int,
    work: Workplace | None = None,
) -> VariantResult:
    """An infeasible variant is a finding of the sweep, and does not end it."""
    start = neighbour.partitions if neighbour else None
    with labelled(f"[variant {variant.number}] "):
        logger.info(variant.label)
        try:
            networks = training_networks(variant.study, scenarios)
            plan = plan_networks(networks, variant.study.solve, threads, start, work=work)
        except InfeasibleStudy as error:
            logger.warning(error)
            return VariantResult({"status": INFEASIBLE}, None, start)
        except GridfoldError as error:
            raise GridfoldError(f"sweep: the variant `{variant.label}`: {error}") from None
    capacities = None if plan.summary["cost"] is None else plan.capacities
    return VariantResult(plan.summary, capacities, plan._partitions or start)
