"""A plan as users get it: the verdict on a solved network, and its files."""

import json
import logging
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridfold._base.files import FORMAT_VERSION, StrPath, atomic
from gridfold._base.log import logger
from gridfold._base.tables import write_csv
from gridfold._config.solve import SolveSettings
from gridfold._lp.partition import Partition
from gridfold._lp.plans import relative_gap
from gridfold._methods.rounds.state import Iteration, RoundRecord, Status
from gridfold._plan.check import check_network
from gridfold._plan.claim import Claim
from gridfold._plan.verify import PROOF_FILE, YEARS_FOLDER
from gridfold._plan.verify.digests import fingerprint_of_year, fingerprints
from gridfold._plan.verify.model import write_model
from gridfold._plan.verify.proof import write_proof
from gridfold._plan.verify.stored import model_path, network_path
from gridfold._system.capacities import capacity_table
from gridfold._system.load import load_network, save_network

if TYPE_CHECKING:
    import pypsa

ITERATIONS_FILE = "iterations.csv"
MERGED_PRICES = "The marginal prices are merged: the hours of a group share theirs."
BY_HOURS = " The setting `solve.resolution: hours` gives hourly ones, and a clean dispatch."
DISPATCH = {True: "clean", False: "rough", None: None}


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
    """The hourly network, with capacities and dispatch. Of several years, that of the first."""
    _partitions: tuple[Partition, ...] = field(default=(), repr=False)
    years: "dict[str, pypsa.Network]" = field(default_factory=dict, repr=False)
    """For a network with weather years: each training year as a solved network."""


def _verdict(
    network: "pypsa.Network | None", claim: Claim, settings: SolveSettings
) -> dict[str, Any]:
    """The summary. Its cost comes from the independent check alone, and so does `certified`."""
    status, cost, bound, faults = claim.status, None, claim.lower_bound, None
    zero = 0.0
    if claim.has_dispatch and network is not None:
        report = claim.report or check_network(network)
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
        "dispatch": None if cost is None else DISPATCH[claim.is_clean],
        "status": str(status),
        "cost": cost,
        "lower_bound": bound,
        "gap": gap,
        "allowed_gap": settings.gap,
        "rounds": len(claim.records),
        "seconds": claim.records[-1].seconds if claim.records else 0.0,
        "processes": claim.processes,
        "synthetic_weather": network is not None and bool(network.meta.get("synthetic")),
        "check_faults": faults,
        "notes": [
            *claim.notes,
            *([MERGED_PRICES + BY_HOURS * claim.could_go_by_hours] if is_merged else []),
        ],
        **claim.more,
    }


def _headline(summary: dict[str, Any]) -> str:
    status, cost, gap = summary["status"], summary["cost"], summary["gap"]
    weather = " The weather is synthetic." if summary["synthetic_weather"] else ""
    if summary["check_faults"]:
        return f"The plan FAILED the independent check: {summary['check_faults']}"
    if cost is None:
        return f"Not certified ({status}): no plan is known to hold in every hour.{weather}"
    if status == Status.MYOPIC:
        return (
            f"Myopic: each of the {len(summary['periods'])} periods is certified by itself. "
            f"The plan holds in every hour and costs {cost:.6e} EUR, and the whole is not proven "
            f"optimal.{weather}"
        )
    verdict = "Certified" if status == Status.CERTIFIED else f"Not certified ({status})"
    proof = "with no bound on the optimum" if gap is None else f"within {gap:.3%} of the optimum"
    span = f" of {len(summary['years'])} years" if len(summary.get("years", ())) > 1 else ""
    return (
        f"{verdict}: the plan holds in every hour{span} and costs {cost:.6e} EUR, {proof}.{weather}"
    )


def summary_of(network: "pypsa.Network", claim: Claim, settings: SolveSettings) -> dict[str, Any]:
    """Check the solved network, and say how it has fared."""
    summary = _verdict(network, claim, settings)
    for note in summary["notes"]:
        logger.warning(note)
    logger.log(
        logging.INFO if summary["status"] == Status.CERTIFIED else logging.WARNING,
        _headline(summary),
    )
    return summary


def summary_without_plan(status: str, reason: str, settings: SolveSettings) -> dict[str, Any]:
    """With the same keys, for a model that is infeasible or unbounded."""
    claim = Claim(Status.HALTED, None, False, (), notes=(reason,))
    return _verdict(None, claim, settings) | {"status": status}


def conclude(network: "pypsa.Network", claim: Claim, settings: SolveSettings) -> Plan:
    """Check the solved network, and sum it up."""
    summary = summary_of(network, claim, settings)
    columns = [name for name in RoundRecord.__annotations__ if name not in ("first_stage", "path")]
    convergence = pd.DataFrame(map(asdict, claim.records), columns=columns)
    return Plan(summary, capacity_table(network), convergence, network, claim.partitions)


def clear_years(summary: StrPath) -> None:
    """Remove the years of an earlier plan from beside the summary."""
    shutil.rmtree(Path(summary).with_name(YEARS_FOLDER), ignore_errors=True)


def store_year(
    network: "pypsa.Network", name: str, summary: StrPath
) -> tuple["pypsa.Network", str]:
    """Store a solved year beside the summary. Return it as it was stored, and its fingerprint."""
    save_network(network, path := network_path(Path(summary).parent, name))
    stored = load_network(path)
    return stored, fingerprint_of_year(stored)


def store_models(claim: Claim, summary: StrPath) -> dict[str, str]:
    """Store the claim's models beside the summary, and return their fingerprints."""
    folder = Path(summary).parent
    return {
        "_".join(filter(None, ("model", name))): write_model(model_path(folder, name), solved)
        for name, solved in claim.models.items()
    }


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

    The iterations and the proof go beside the summary, which names the proof if it holds prices.
    """
    network.meta = {**network.meta, "format_version": FORMAT_VERSION}
    if not claim.marks:
        clear_years(summary)
    save_network(network, network_file)
    plan = conclude(load_network(network_file), claim, settings)
    write_csv(plan.capacities, capacities)
    write_csv(plan.convergence, convergence)
    steps = [(record.round, *step) for record in claim.records for step in record.path]
    iterations = pd.DataFrame(steps, columns=["round", *Iteration._fields])
    write_csv(iterations, Path(summary).with_name(ITERATIONS_FILE))
    proof = None if plan.summary["lower_bound"] is None else claim.proof
    plan.summary["proof"] = PROOF_FILE if proof else None
    marks = fingerprints(plan.network, plan.summary) | dict(claim.marks)
    for name in claim.models:
        path = model_path(Path(), name)
        plan.summary["model"] = (path.parent if name else path).as_posix()
    write_proof(Path(summary).with_name(PROOF_FILE), proof, marks, claim.branches)
    with atomic(summary) as partial:
        partial.write_text(json.dumps(plan.summary, indent=2, allow_nan=False) + "\n")
    return plan
