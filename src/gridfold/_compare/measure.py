"""Run one method on a study, and measure it. The process must do nothing else."""

import os
import resource
import sys
from typing import TYPE_CHECKING

from gridfold._base.errors import GridfoldError, InfeasibleStudy
from gridfold._base.log import labelled, logger
from gridfold._compare.entry import Entry
from gridfold._config.solve import SolveSettings
from gridfold._lp.problem import TwoStageLP
from gridfold._methods.rounds.state import RoundRecord
from gridfold._plan.result import conclude
from gridfold._plan.solve import fill_plan
from gridfold._system.labels import HYDROGEN_MWH_PER_KG

if TYPE_CHECKING:
    import pypsa


def _cpu_seconds() -> float:
    """With those of the solvers, which run in child processes."""
    return sum(os.times()[:4])


def _peak_megabytes() -> float:
    """Of this process or the largest of its children."""
    processes = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(who).ru_maxrss for who in processes)
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _fuel_cells(network: "pypsa.Network", problem: TwoStageLP, record: RoundRecord) -> float | None:
    """The fuel cells that a round builds, in kg/h of hydrogen. None if the study offers none."""
    links = network.links
    if "extras" not in network.meta or "kind" not in links:
        return None
    offered = links[(links["kind"] == "fuel_cell") & links["p_nom_extendable"]]
    built = dict(zip(offered.index.get_level_values(-1), offered["p_nom_opt"], strict=True))
    if record.first_stage is not None:
        for key, value in zip(problem.first_stage.keys, record.first_stage, strict=True):
            if key[:2] == ("Link", "p_nom") and key.name in built:
                built[key.name] = value * problem.units.of(key)
    elif record.cost is None:
        return None
    return float(sum(built.values())) / HYDROGEN_MWH_PER_KG if built else None


def measure(network: "pypsa.Network", problem: TwoStageLP, settings: SolveSettings) -> Entry:
    """Plan with `settings.method` on one thread. The cost comes from the independent check.

    A method that cannot take this study gets the status `failed`, and the others go on.
    """
    method, synthetic = settings.method, bool(network.meta.get("synthetic"))
    with labelled(f"{method}: "):
        started = _cpu_seconds()
        try:
            claim = fill_plan(network, settings)
        except InfeasibleStudy:
            raise
        except GridfoldError as error:
            logger.warning(error)
            return Entry({"method": method, "status": "failed", "note": str(error)}, [], synthetic)
        used = {"cpu_seconds": _cpu_seconds() - started, "peak_memory_mb": _peak_megabytes()}
        summary = conclude(network, claim, settings).summary

    rounds = [
        {key: value for key, value in vars(record).items() if key != "first_stage"}
        | {"method": method, "fuel_cell_kg_per_h": _fuel_cells(network, problem, record)}
        for record in claim.records
    ]
    if summary["check_faults"]:
        rounds = [row | {"cost": None, "gap": None} for row in rounds]
    used["solver_seconds"] = sum(record.solver_seconds for record in claim.records)
    note = summary["check_faults"] or " ".join(claim.notes)
    return Entry(summary | used | {"note": note}, rounds, synthetic)
