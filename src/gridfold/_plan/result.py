"""A plan as users get it: the verdict on a solved network, and its files."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridfold._base.files import FORMAT_VERSION, StrPath, atomic
from gridfold._base.log import logger
from gridfold._base.tables import write_csv
from gridfold._config.solve import SolveSettings
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Prices, TwoStageLP
from gridfold._methods.rounds.state import Resolution, RoundRecord, Status, relative_gap
from gridfold._plan.check import check_network
from gridfold._plan.verify import PROOF_FILE
from gridfold._plan.verify.digests import fingerprints
from gridfold._plan.verify.proof import write_proof
from gridfold._system.capacities import capacity_table
from gridfold._system.load import load_network, save_network

if TYPE_CHECKING:
    import pypsa

ZERO_COST = 1e-3
"""EUR. A cost and a bound this close to 0 have no gap, if the check finds the cost to be noise."""
MERGED_PRICES = (
    "The marginal prices are merged: the hours of a group share theirs. "
    "The setting `solve.resolution: hours` gives true hourly ones."
)


@dataclass(frozen=True)
class Claim:
    """What a method says of the network that it has filled in. Money is in EUR."""

    status: Status
    lower_bound: float | None
    has_dispatch: bool
    """Whether the network has a dispatch that the method takes to hold in every hour."""
    records: Sequence[RoundRecord]
    zero_cost: float = ZERO_COST
    partitions: tuple[Partition, ...] = ()
    notes: tuple[str, ...] = ()
    resolution: Resolution | None = None
    """Of the round that gave the plan."""
    has_merged_prices: bool = False
    proof: tuple[TwoStageLP, Prices] | None = None
    """The network as `to_problem` gives it, and the prices that prove `lower_bound` for it."""


@dataclass(frozen=True)
class Plan:
    """The result of a study."""

    summary: dict[str, Any]
    """As in summary.json: `status`, `cost`, `lower_bound`, `gap` and more."""
    capacities: pd.DataFrame
    """As in capacities.csv."""
    convergence: pd.DataFrame
    """As in convergence.csv: one row for each round."""
    network: "pypsa.Network"
    """The hourly network, with capacities and dispatch."""
    _partitions: tuple[Partition, ...] = field(default=(), repr=False)


def _verdict(network: "pypsa.Network", claim: Claim, settings: SolveSettings) -> dict[str, Any]:
    """The summary. Its cost comes from the independent check alone, and so does `certified`."""
    status, cost, bound, faults = claim.status, None, claim.lower_bound, None
    zero = 0.0
    if claim.has_dispatch:
        report = check_network(network)
        zero = min(claim.zero_cost, report.zero)
        if not report.ok:
            faults = report.summary()
        elif bound is not None and bound > report.cost + report.undercut + zero:
            faults = f"the lower bound {bound:.9e} EUR is above the cost {report.cost:.9e} EUR"
            bound = None
        else:
            cost = report.cost
            bound = None if bound is None else min(bound, cost)
    gap = relative_gap(cost, bound, zero)
    if gap is not None and gap <= settings.gap:
        status = Status.CERTIFIED
    elif faults:
        status = Status.CHECK_FAILED
    elif status is Status.CERTIFIED:
        status = Status.HALTED
    is_merged = claim.has_merged_prices and settings.method == "adaptive"
    return {
        "format_version": FORMAT_VERSION,
        "method": settings.method,
        "resolution": claim.resolution and str(claim.resolution),
        "prices": claim.resolution and ("merged" if claim.has_merged_prices else "hourly"),
        "status": str(status),
        "cost": cost,
        "lower_bound": bound,
        "gap": gap,
        "allowed_gap": settings.gap,
        "rounds": len(claim.records),
        "seconds": claim.records[-1].seconds if claim.records else 0.0,
        "synthetic_weather": bool(network.meta.get("synthetic")),
        "check_faults": faults,
        "notes": [*claim.notes, *([MERGED_PRICES] if is_merged else [])],
    }


def _headline(summary: dict[str, Any]) -> str:
    status, cost, gap = summary["status"], summary["cost"], summary["gap"]
    weather = " The weather is synthetic." if summary["synthetic_weather"] else ""
    if summary["check_faults"]:
        return f"The plan FAILED the independent check: {summary['check_faults']}"
    if cost is None:
        return f"Not certified ({status}): no plan is known to hold in every hour.{weather}"
    verdict = "Certified" if status == Status.CERTIFIED else f"Not certified ({status})"
    proof = "with no bound on the optimum" if gap is None else f"within {gap:.3%} of the optimum"
    return f"{verdict}: the plan holds in every hour and costs {cost:.6e} EUR, {proof}.{weather}"


def conclude(network: "pypsa.Network", claim: Claim, settings: SolveSettings) -> Plan:
    """Check the solved network, and sum it up."""
    summary = _verdict(network, claim, settings)
    logger.info("\n".join([*summary["notes"], _headline(summary)]))
    columns = [name for name in RoundRecord.__annotations__ if name != "first_stage"]
    convergence = pd.DataFrame(map(asdict, claim.records), columns=columns)
    return Plan(summary, capacity_table(network), convergence, network, claim.partitions)


def write_plan(
    network: "pypsa.Network",
    claim: Claim,
    settings: SolveSettings,
    *,
    network_file: StrPath,
    capacities: StrPath,
    convergence: StrPath,
    summary: StrPath,
) -> Plan:
    """Store the network, check it as it was stored, and write the summary last.

    The proof goes beside the summary, which names it if it holds prices.
    """
    network.meta = {**network.meta, "format_version": FORMAT_VERSION}
    save_network(network, network_file)
    plan = conclude(load_network(network_file), claim, settings)
    write_csv(plan.capacities, capacities)
    write_csv(plan.convergence, convergence)
    proof = None if plan.summary["lower_bound"] is None else claim.proof
    plan.summary["proof"] = PROOF_FILE if proof else None
    write_proof(
        Path(summary).with_name(PROOF_FILE), proof, fingerprints(plan.network, plan.summary)
    )
    with atomic(summary) as partial:
        partial.write_text(json.dumps(plan.summary, indent=2, allow_nan=False) + "\n")
    return plan
