"""Hold what a results folder claims against what its files prove."""

import csv
import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._base.files import require_format
from gridfold._lp.join import Joined
from gridfold._plan.check import ROUNDING, TOLERANCE, CheckReport, check_network
from gridfold._plan.check.years import capacities_of, joint_report
from gridfold._plan.verify import MODEL_FILE, PROOF_FILE, YEARS_FOLDER, model
from gridfold._plan.verify.branches import require_cover
from gridfold._plan.verify.digests import CLAIMS, fingerprint_of_year, fingerprints
from gridfold._plan.verify.lagrangian import most_conceded, proven_bound
from gridfold._plan.verify.proof import StoredProof, prices_for, read_proof
from gridfold._plan.verify.stored import StoredPlan, model_path, network_path
from gridfold._system.capacities import capacity_table
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.translate import to_problem

if TYPE_CHECKING:
    import pypsa

Summary = dict[str, Any]
Bound = tuple[float, float]
"""EUR: a bound, and what the reduced costs that count as 0 could be worth."""
STATUSES_WITH_A_COST = "certified", "round_limit", "time_limit", "halted", "solver_failed", "myopic"


@dataclass(frozen=True)
class Verification:
    """Of results whose cost holds. All others raise a `GridfoldError`."""

    has_bound: bool
    lines: list[str]


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    if not path.is_file():
        raise GridfoldError(f"{path} is missing. Name a folder results/<name> that holds a plan.")
    try:
        yield path
    except GridfoldError:
        raise
    # A damaged file can fail anywhere inside the library that reads it.
    except Exception as error:
        reason = f"{type(error).__name__}: {(str(error).splitlines() or [''])[0][:200]}"
        raise GridfoldError(f"{path} is damaged ({reason}).") from None


def _read_summary(path: Path) -> Summary:
    summary = json.loads(path.read_text(encoding="utf-8"))
    require_format(summary.get("format_version"), path)
    if missing := [key for key in CLAIMS if key not in summary]:
        raise GridfoldError(f"{path} has no `{missing[0]}`.")
    for key in CLAIMS[1:]:
        value = summary[key]
        if value is not None and (type(value) not in (int, float) or not math.isfinite(value)):
            raise GridfoldError(f"{path}: `{key}` is {value!r}. It must be a number or null.")
    if summary["cost"] is None:
        status = summary["status"]
        raise GridfoldError(f"{path} states no cost (status {status}), so no plan can be verified.")
    return summary


def _checked(network: "pypsa.Network", path: Path, is_old: bool) -> tuple[CheckReport, list[str]]:
    report = check_network(network)
    if report.ok:
        return report, []
    if is_old:
        loads = network.get_switchable_as_dense("Load", "p_set").abs().T
        buses = network.components["Load"].static["bus"]
        scenarios = [buses.index.get_level_values(0)] if network.has_scenarios else []
        peak = loads.groupby([*scenarios, buses]).sum().to_numpy().max(initial=0.0)
        if (lenient := check_network(network, TOLERANCE * peak)).ok:
            note = (
                "The plan passes only within the looser tolerance of the first release. By today's"
            )
            return lenient, [f"{note}, {report.violations[0]}."]
    raise GridfoldError(f"{path}: {report.summary()}")


def _confirm_summary(summary: Summary, report: CheckReport, path: Path) -> None:
    status, cost, bound, gap, allowed = (summary[key] for key in CLAIMS)
    if not abs(cost - report.cost) <= ROUNDING * report.gross:
        raise GridfoldError(f"{path}: `cost` is {cost!r}, but the plan costs {report.cost!r} EUR.")
    if bound is not None and bound > cost:
        raise GridfoldError(f"{path}: `lower_bound` is {bound!r}, which is above the cost.")
    right = None if bound is None or not cost else (cost - bound) / abs(cost)
    is_zero = bound is not None and max(abs(cost), abs(bound)) <= report.zero
    fits = gap is right if gap is None or right is None else abs(gap - right) <= 1e-12
    if not (fits or (is_zero and gap == 0)):
        raise GridfoldError(f"{path}: `gap` is {gap!r}, but its cost and bound give {right!r}.")
    closed = None not in (gap, allowed) and gap <= allowed
    if status not in STATUSES_WITH_A_COST or (status == "certified") != closed:
        raise GridfoldError(
            f"{path}: `status` is {status!r}, which does not fit a plan with a gap of {gap!r}, "
            f"where {allowed!r} is allowed."
        )


def _is_same(cell: str, value: Any) -> bool:
    if pd.isna(value):
        return not cell
    if isinstance(value, str):
        return cell in (value, f"'{value}")
    return math.isclose(pd.to_numeric(cell, errors="coerce"), value, rel_tol=ROUNDING)


def _confirm_capacities(table: pd.DataFrame, path: Path) -> None:
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, restval=""))
    if len(rows) != len(table):
        raise GridfoldError(f"{path} has {len(rows)} rows, but network.nc has {len(table)} assets.")
    for row, asset in zip(rows, table.to_dict("records"), strict=True):
        for column, value in asset.items():
            if not _is_same(row[column], value):
                raise GridfoldError(
                    f"{path}: `{column}` of {asset['name']!r} is {row[column]!r}, "
                    f"but network.nc gives {value!r}."
                )


def _confirm_unchanged(found: dict[str, str], proof: StoredProof, path: Path) -> None:
    for key, value in found.items():
        if value != (then := proof.fingerprints.get(key)):
            file, _, part = key.partition("_")
            change = f"`{part}` in summary.json was {then}, and is {value} now"
            if file == "network":
                change = f"network.nc no longer has the same {part}"
            elif file == "model":
                change = f"{model_path(Path(), part)} has changed"
            elif file == "year":
                change = f"{network_path(Path(), part)} has changed"
            raise GridfoldError(f"{path} was written for other results: {change}.")


def _bound_of_networks(
    networks: dict[str, "pypsa.Network"],
    stored: StoredPlan,
    proof: StoredProof,
    report: CheckReport,
) -> Bound:
    years = {name: to_problem(network) for name, network in networks.items()}
    problem, found = Joined(years, stored.probability, stored.preference).problem, []
    first_stage, branches = problem.first_stage, proof.branches or [({}, proof.rows or [])]
    steps = {first_stage.keys.index(key): size for key, size in first_stage.steps.items()}
    require_cover([ranges for ranges, _ in branches], steps)
    for ranges, rows in branches:
        lower, upper = first_stage.lower.copy(), first_stage.upper.copy()
        for k, ends in ranges.items():
            ends_here = np.multiply(ends, steps[k] / problem.units.energy)
            lower[k], upper[k] = np.clip(ends_here, lower[k], upper[k])
        own = replace(problem, first_stage=replace(first_stage, lower=lower, upper=upper))
        found.append(proven_bound(own, prices_for(problem, rows), report.sizes))
    return float(np.min([bound for bound, _ in found])), max(conceded for _, conceded in found)


def _confirm_bound(
    prove: Callable[[], Bound], stated: float, report: CheckReport, path: Path
) -> float:
    try:
        bound, conceded = prove()
    except GridfoldError as error:
        raise GridfoldError(f"{path}: its prices prove no bound: {error}.") from None
    # Where cost and bound are both 0, they give rounding no scale.
    scale = max(report.gross, abs(stated), min(report.zero / ROUNDING, 1.0))
    if not conceded <= most_conceded(scale, report.zero):
        raise GridfoldError(
            f"{path}: its prices are so large that their rounding could hide {conceded:.3g} EUR."
        )
    if not stated - ROUNDING * scale <= bound <= report.cost + report.undercut + report.zero:
        raise GridfoldError(
            f"{path}: its prices prove a bound of {bound!r} EUR, but summary.json states "
            f"{stated!r} EUR, and the plan costs {report.cost!r} EUR."
        )
    return bound


def _checked_networks(
    networks: dict[str, "pypsa.Network"], stored: StoredPlan, is_old: bool
) -> tuple[CheckReport, list[str]]:
    reports, notes = {}, list[str]()
    for name, network in networks.items():
        with _reading(stored.network_file(name)) as path:
            reports[name], notes = _checked(network, path, is_old)
    shared = {name: capacities_of(network) for name, network in networks.items()}
    return joint_report(reports, shared, stored.probability, stored.summary.get("risk")), notes


def _read_models(
    networks: dict[str, "pypsa.Network"], stored: StoredPlan, found: dict[str, str]
) -> dict[str, model.SolvedModel]:
    """`found` gets their fingerprints."""
    models = {}
    for name in networks:
        with _reading(stored.model_file(name)) as path:
            models[name], found["_".join(filter(None, ("model", name)))] = model.read_model(path)
    return models


def verify(folder: Path) -> Verification:
    """Work out the cost and the lower bound of a results folder again."""
    with _reading(summary_file := folder / "summary.json"):
        stored = StoredPlan(folder, summary := _read_summary(summary_file))
    # A proof beside a summary of the first release is left over from another run.
    is_old, proof_file = "proof" not in summary, folder / PROOF_FILE
    weights = stored.probability, summary.get("risk")
    with quiet_pypsa(), np.errstate(all="ignore"):
        with _reading(folder / "network.nc") as path:
            networks = {"": (network := load_network(path))}
            table, found = capacity_table(network), fingerprints(network, summary)
        for name in stored.probability.keys() - {""}:
            with _reading(stored.network_file(name)) as path:
                networks[name] = load_network(path)
                found[f"year_{name}"] = fingerprint_of_year(networks[name])
        networks = {name: networks[name] for name in stored.probability}
        if stored.has_models:
            models = _read_models(networks, stored, found)
            with _reading(stored.model_file(next(iter(networks)))) as path:
                snapshots = {name: own.snapshots for name, own in networks.items()}
                report, sizes = model.check_models(models, snapshots, *weights)
            where = folder / MODEL_FILE if "" in networks else path.parent
            notes = [f"The rows are those in {where.name}, with all that the study has added."]
        else:
            where, (report, notes) = (
                folder / YEARS_FOLDER,
                _checked_networks(networks, stored, is_old),
            )
        if not report.ok:
            raise GridfoldError(f"{where}: {report.summary()}")
        for name in networks if stored.has_models else ():
            with _reading(stored.network_file(name)) as path:
                model.confirm_network(networks[name], models[name], path)
        _confirm_summary(summary, report, summary_file)
        with _reading(folder / "capacities.csv") as path:
            _confirm_capacities(table, path)
        span = f" of {len(networks)} years" * ("" not in networks)
        lines = [f"The plan holds in every hour{span}, and costs {report.cost:.9e} EUR.", *notes]
        if is_old or not proof_file.exists():
            cause = "The first release stored no prices" if is_old else f"{proof_file} is missing"
            return Verification(False, [*lines, f"{cause}, so no lower bound is verified."])
        with _reading(proof_file):
            proof = read_proof(proof_file)
            _confirm_unchanged(found, proof, proof_file)
        has_prices = (
            all(one.duals for one in models.values())
            if stored.has_models
            else proof.rows is not None
        )
        if not has_prices or summary["lower_bound"] is None:
            return Verification(
                False, [*lines, "No prices are stored, so no lower bound is verified."]
            )
        prove = partial(_bound_of_networks, networks, stored, proof, report)
        if stored.has_models:
            prove, proof_file = partial(model.proven_bound, models, sizes, *weights), where
        bound = _confirm_bound(prove, summary["lower_bound"], report, proof_file)
    gap = "" if summary["gap"] is None else f"a gap of {summary['gap']:.3%} and "
    lines.append(f"The stored prices prove that no plan costs less than {bound:.9e} EUR.")
    return Verification(True, [*lines, f"Verified, with {gap}the status {summary['status']}."])
