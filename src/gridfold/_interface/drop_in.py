"""One call in place of PyPSA's: solve the networks, and leave them as PyPSA would."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from gridfold._base.errors import GridfoldError, InfeasibleStudy, UnboundedStudy
from gridfold._base.log import logger, redirected
from gridfold._interface.solver_options import Options, read_options
from gridfold._lp.blas import one_blas_thread
from gridfold._lp.join import Preference
from gridfold._lp.problem import TwoStageLP
from gridfold._plan.conflict import offer_conflict
from gridfold._plan.result import summary_of, summary_without_plan
from gridfold._plan.shortage import explained
from gridfold._plan.years import Solved, Years, solve_years
from gridfold._system.model.build import build_as_pypsa, timeline_of
from gridfold._system.translate import to_problem
from gridfold._system.years.alike import Alike
from gridfold._system.years.year import TranslatedYear, Year, model_year

_CONDITIONS = {"certified": "optimal", "time_limit": "time_limit", "round_limit": "iteration_limit"}
_PLAIN = {
    "snapshots",
    "multi_investment_periods",
    "linearized_unit_commitment",
    "include_objective_constant",
    "model_kwargs",
}
"""The arguments with which PyPSA may still build the LP that the translation gives."""

Outcome = tuple[str, str]
"""PyPSA's status and condition."""


def _translated(n: pypsa.Network) -> TwoStageLP | None:
    """Return PyPSA's LP, or None where the translation refuses it or differs from it on purpose."""
    has_growth = np.isfinite(n.components["Carrier"].static["max_growth"].astype(float)).any()
    has_stored_risk = "risk_preference" in n.meta and not n.has_risk_preference
    if "extras" in n.meta or has_stored_risk or (has_growth and n.has_periods):
        return None
    with suppress(GridfoldError):
        return to_problem(n)
    return None


def _without_model(n: pypsa.Network, shaping: dict[str, Any]) -> TranslatedYear | None:
    """Return the network's LP, if it can be solved with no linopy model, which saves seconds.

    PyPSA still builds one for the first snapshot of each period. That gives its warnings, its
    constant in the objective, and all else that building a model leaves in a network.
    """
    is_shaped = shaping["snapshots"] is not None or any(
        shaping[key] for key in shaping.keys() - _PLAIN
    )
    if is_shaped or bool(shaping["multi_investment_periods"]) != n.has_periods:
        return None
    if (problem := _translated(n)) is None:
        return None
    periods = n.snapshots.get_level_values(0) if n.has_periods else pd.Index([0] * len(n.snapshots))
    # Whatever fails here either fails for the whole model too, or has no meaning for it.
    with suppress(Exception):
        build_as_pypsa(n, **shaping | {"snapshots": n.snapshots[~periods.duplicated()]})
        n._model = None
        constant = -(n.objective_constant or 0.0) / problem.units.money
        return TranslatedYear(
            replace(problem, first_stage=replace(problem.first_stage, constant=constant))
        )
    return None


@dataclass(frozen=True)
class Call:
    networks: dict[str, pypsa.Network]
    """By weather year. A single network has no name."""
    probability: dict[str, float]
    preference: Preference | None
    options: Options
    assign_all_duals: bool
    log_conflict: bool

    @property
    def first(self) -> pypsa.Network:
        return next(iter(self.networks.values()))

    def _solve(
        self, years: Callable[[], Mapping[str, Year]], notes: list[str]
    ) -> tuple[Outcome, Solved | None]:
        """Give each network the summary. Those without a model are filled in, to be checked."""
        settings, solved = self.options.settings, None
        try:
            with explained(self.networks):
                joint = Years(years(), self.probability, self.preference)
                solved = solve_years(joint, settings, self.options.threads)
        except (InfeasibleStudy, UnboundedStudy) as error:
            logger.warning("%s", error)
            condition = "infeasible" if isinstance(error, InfeasibleStudy) else "unbounded"
            summary, status = summary_without_plan(condition, str(error), settings), "warning"
        else:
            checks = {}
            for name, n in (
                self.networks.items() if solved.claim.has_dispatch and not joint.models else ()
            ):
                solved.fill(name, n)
                checks[name] = solved.check(n)
            claim = solved.claim_with(checks)
            summary = summary_of(self.first, replace(claim, notes=(*claim.notes, *notes)), settings)
            status, otherwise = (
                ("warning", "unknown") if summary["cost"] is None else ("ok", "suboptimal")
            )
            condition = _CONDITIONS.get(summary["status"], otherwise)
        for n in self.networks.values():
            n.meta = {**n.meta, "gridfold": dict(summary)}
        return (status, condition), solved

    def _mark_models(self, outcome: Outcome) -> None:
        """Leave each model as linopy's own solve does before it has a solution."""
        for n in self.networks.values():
            n.model.solver = None
            n.model.reset_solution()
            n.model.status, n.model.termination_condition = outcome
            if outcome[1] == "infeasible":
                offer_conflict(n.model, timeline_of(n))
                if self.log_conflict:
                    logger.info("%s", n.model.format_infeasibilities())

    def solve_models(self, notes: list[str]) -> Outcome:
        outcome, solved = self._solve(
            lambda: {name: model_year(n) for name, n in self.networks.items()}, notes
        )
        self._mark_models(outcome)
        if solved and outcome[0] == "ok":
            duals = solved.shown_duals()
            for name, n in self.networks.items():
                solved.fill(name, n, duals.get(name), outcome[1], self.assign_all_duals)
        return outcome

    def solve_without_models(
        self, shaping: dict[str, Any], notes: list[str], build: Callable[[pypsa.Network], None]
    ) -> Outcome | None:
        """Return None, with nothing solved, if some network needs its model."""
        years: dict[str, Year] = {}
        for name, n in self.networks.items():
            if self.assign_all_duals or (year := _without_model(n, shaping)) is None:
                return None
            years[name] = year
        outcome, _ = self._solve(lambda: years, notes)
        if outcome[0] != "ok":
            # A script may go on to ask the model what is wrong with it.
            for n in self.networks.values():
                build(n)
            self._mark_models(outcome)
        return outcome


def _years(given: Mapping) -> dict[str, pypsa.Network]:
    networks, alike = {str(year): n for year, n in given.items()}, Alike()
    if not networks or "" in networks or len({*map(id, networks.values())}) < len(given):
        raise GridfoldError("n must give each weather year a name and a network of its own.")
    for year, n in networks.items():
        if not isinstance(n, pypsa.Network):
            raise GridfoldError(f"n[{year}] is a {type(n).__name__}. It should be a pypsa.Network.")
        alike.require(year, n)
    return networks


def _probability(years: list[str], weights: Any) -> dict[str, float]:
    given = [1.0] * len(years) if weights is None else weights
    if isinstance(weights, Mapping | pd.Series):
        by_name = {str(year): weight for year, weight in weights.items()}
        given = [by_name[year] for year in years] if by_name.keys() == set(years) else []
    is_sound = np.ndim(given) == 1 and all(
        isinstance(w, Real) and 0 < float(w) < math.inf for w in given
    )
    if not (is_sound and len(given) == len(years)):
        raise GridfoldError(
            f"weights is {weights!r}. Give a number above 0 for each of {', '.join(years)}."
        )
    return {year: float(weight / sum(given)) for year, weight in zip(years, given, strict=True)}


def _preference(risk: Any) -> Preference | None:
    if risk is None:
        return None
    with suppress(TypeError):
        if 0 < (found := Preference(**risk)).alpha < 1 and 0 <= found.omega <= 1:
            return found
    raise GridfoldError(
        f"risk is {risk!r}. Give an alpha between 0 and 1, and an omega from 0 to 1."
    )


@contextmanager
def call(name: str, n: object, own: dict[str, Any], others: dict[str, Any]) -> Iterator[Call]:
    """`own` has gridfold's keywords, and `others` all that does not shape a model."""
    if isinstance(n, Mapping):
        networks = _years(n)
        probability = _probability(list(networks), others.pop("weights", None))
        preference = _preference(others.pop("risk", None))
    elif isinstance(n, pypsa.Network):
        networks, probability, preference = {"": n}, {"": 1.0}, None
    else:
        raise GridfoldError(
            f"n is a {type(n).__name__}. It should be a pypsa.Network, or one for each year."
        )
    # As in PyPSA. It does nothing where the caller has set logging up.
    logging.basicConfig(level=logging.INFO)
    flags = [others.pop(flag, False) for flag in ("assign_all_duals", "compute_infeasibilities")]
    options = read_options(name, own, others)
    with redirected(options.log_file, options.log_to_console), one_blas_thread():
        yield Call(networks, probability, preference, options, *flags)
