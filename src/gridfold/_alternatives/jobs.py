"""The steps of the target `alternatives`, which read and write files."""

import json
import re
import shutil
from dataclasses import replace
from functools import partial
from typing import Any

from gridfold._alternatives.ends import SENSES, Optimum, find_end, optimum_of, require_plan
from gridfold._base.files import StrPath, atomic
from gridfold._base.pickles import load, save
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.network import NetworkSettings
from gridfold._config.solve import SolveSettings
from gridfold._plan.stored_years import open_year
from gridfold._plan.verify import PROOF_FILE
from gridfold._plan.verify.proof import prices_for, read_proof
from gridfold._plan.verify.stored import StoredPlan
from gridfold._plan.years import Years
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.years.networks import Networks


def _folders(optimum: Optimum) -> list[str]:
    """One for each end. A user's name is never a path, and the number keeps them apart."""
    stems = (
        re.sub(r"[^a-z0-9]+", "-", group.name.lower())[:40].strip("-") for group in optimum.groups
    )
    return [
        "-".join(filter(None, (str(number), stem, sense)))
        for number, stem in enumerate(stems, start=1)
        for sense in SENSES
    ]


def _stored_optimum(stored: StoredPlan, settings: AlternativesSettings) -> Optimum:
    require_plan(stored.summary)
    solved = {name: open_year(stored, name) for name in stored.probability}
    years = Years(
        {name: one.year for name, one in solved.items()}, stored.probability, stored.preference
    )
    solution = years.joined.whole({name: one.solution for name, one in solved.items()})
    optimum = optimum_of(
        years, solution, next(iter(solved.values())).network, stored.summary, settings
    )
    if stored.has_models:
        models = {name: one.model for name, one in solved.items() if one.model}
        return replace(optimum, claim=replace(optimum.claim, models=models))
    if not (stored.summary.get("proof") and (stored.folder / PROOF_FILE).exists()):
        return replace(optimum, claim=replace(optimum.claim, lower_bound=None))
    problem, proof = years.joined.problem, read_proof(stored.folder / PROOF_FILE)
    branches = [(ranges, prices_for(problem, rows)) for ranges, rows in proof.branches]
    prices = prices_for(problem, proof.rows or [])
    return replace(
        optimum, claim=replace(optimum.claim, proof=(problem, prices), branches=branches)
    )


def list_ends(
    summary_file: StrPath, settings: AlternativesSettings, optimum_file: StrPath, ends_file: StrPath
) -> None:
    """Store what the ends start from, and their names. Remove the plans of any other ends."""
    stored = StoredPlan.beside(summary_file)
    with quiet_pypsa():
        optimum, results = _stored_optimum(stored, settings), stored.folder
    save(optimum, optimum_file)
    folders = _folders(optimum)
    for old in results.glob("alternatives/[0-9]*-m[ia][nx]"):
        if old.name not in folders:
            shutil.rmtree(old, ignore_errors=True)
    with atomic(ends_file) as file:
        file.write_text(json.dumps(folders))


def store_end(
    summary_file: StrPath,
    options: NetworkSettings | None,
    optimum_file: StrPath,
    folder: str,
    solve: SolveSettings,
    precision: float,
    threads: int,
    row_file: StrPath,
    plan_files: dict[str, Any],
) -> None:
    optimum: Optimum = load(optimum_file)
    number, side = divmod(_folders(optimum).index(folder), 2)
    stored, group = StoredPlan.beside(summary_file), optimum.groups[number]
    makers = {name: partial(load_network, stored.network_file(name)) for name in stored.probability}
    networks = Networks(dict(makers), options=options)
    with quiet_pypsa():
        row, _ = find_end(
            networks, optimum, group, SENSES[side], solve, precision, threads, plan_files
        )
    save(row | {"folder": f"alternatives/{folder}"}, row_file)
