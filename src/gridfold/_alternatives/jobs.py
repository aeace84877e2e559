"""The steps of the target `alternatives`, which read and write files."""

import json
import re
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gridfold._alternatives.ends import SENSES, Optimum, find_end, optimum_of
from gridfold._base.files import StrPath, atomic, require_format
from gridfold._base.pickles import load, save
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.solve import SolveSettings
from gridfold._methods.rounds.state import Status
from gridfold._plan.claim import Claim
from gridfold._plan.result import write_plan
from gridfold._plan.verify import PROOF_FILE
from gridfold._plan.verify.proof import prices_for, read_proof
from gridfold._system.load import load_network, quiet_pypsa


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


def list_ends(
    network_file: StrPath,
    summary_file: StrPath,
    settings: AlternativesSettings,
    optimum_file: StrPath,
    ends_file: StrPath,
) -> None:
    """Store what the ends start from, and their names. Remove the plans of any other ends."""
    summary, results = json.loads(Path(summary_file).read_text()), Path(summary_file).parent
    require_format(summary.get("format_version"), summary_file)
    claim = Claim(Status.HALTED, None, True, ())
    with quiet_pypsa():
        optimum = optimum_of(load_network(network_file), summary["cost"], claim, settings)
    if summary.get("proof") and (results / PROOF_FILE).exists():
        problem, proof = optimum.prepared.original, read_proof(results / PROOF_FILE)
        claim = replace(
            claim,
            lower_bound=summary["lower_bound"],
            proof=(problem, prices_for(problem, proof.rows or [])),
            branches=[(ranges, prices_for(problem, rows)) for ranges, rows in proof.branches],
        )
    save(replace(optimum, claim=claim), optimum_file)
    folders = _folders(optimum)
    for old in results.glob("alternatives/[0-9]*-m[ia][nx]"):
        if old.name not in folders:
            shutil.rmtree(old, ignore_errors=True)
    with atomic(ends_file) as file:
        file.write_text(json.dumps(folders))


def store_end(
    network_file: StrPath,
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
    network, group = load_network(network_file), optimum.groups[number]
    with quiet_pypsa():
        conclude = partial(write_plan, **plan_files)
        row, _ = find_end(
            network, optimum, group, SENSES[side], solve, precision, threads, conclude
        )
    save(row | {"folder": f"alternatives/{folder}"}, row_file)
