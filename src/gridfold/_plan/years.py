"""Solve the LP of one or more years, and lead its solution back to each year's network."""

import pickle
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError, UnboundedStudy
from gridfold._base.log import logger
from gridfold._config.solve import SolveSettings
from gridfold._lp.join import Joined, Preference
from gridfold._lp.lagrangian import admissible, lagrangian
from gridfold._lp.problem import Floats, Prices, Solution
from gridfold._lp.ranks import ALONE, Ranks
from gridfold._lp.risk import linearised
from gridfold._lp.scaling import Prepared
from gridfold._methods.loop import run
from gridfold._methods.rounds.state import Start, State, Status
from gridfold._plan.check import CheckReport, check_network
from gridfold._plan.check.years import Shared, capacities_of, joint_report
from gridfold._plan.claim import Claim, claim_of
from gridfold._plan.fill import fill_network, solution_of
from gridfold._plan.verify.branches import Ranges
from gridfold._plan.verify.lagrangian import most_conceded
from gridfold._plan.verify.model import Duals, SolvedModel, check_models, proven_bound
from gridfold._system.model.assign import assign
from gridfold._system.model.duals import Priced, model_duals
from gridfold._system.years.year import LARGE_MODEL, ModelYear, Year

if TYPE_CHECKING:
    import pypsa


class Years:
    """The training years as one LP. A network that is planned alone is a year with no name."""

    def __init__(
        self,
        years: Mapping[str, Year],
        probability: Mapping[str, float] | None = None,
        preference: Preference | None = None,
        ranks: Ranks = ALONE,
    ) -> None:
        """Each rank gives its own `years`, and gets the coefficients of the others' LPs."""
        self.by_name, self.preference, self.ranks = years, preference, ranks
        self.probability = probability or dict.fromkeys(years, 1 / len(years))
        self.has_models = ranks.any(self.models)
        problems = ranks.merged({name: year.problem for name, year in years.items()})
        self.joined = Joined(problems, self.probability, preference)

    @property
    def models(self) -> dict[str, ModelYear]:
        return {name: year for name, year in self.by_name.items() if isinstance(year, ModelYear)}

    @contextmanager
    def set_aside(self, folder: Path | None) -> Iterator[None]:
        """Keep large models in a file meanwhile, since the solver needs only their LPs."""
        if (
            folder is None
            or sum(one.matrix.matrix.nnz for one in self.models.values()) < LARGE_MODEL
        ):
            yield
            return
        with tempfile.TemporaryFile(dir=folder) as file:
            pickle.dump(self.by_name, file, pickle.HIGHEST_PROTOCOL)
            self.by_name = {}
            try:
                yield
            finally:
                file.seek(0)
                self.by_name = pickle.load(file)

    @cached_property
    def prepared(self) -> Prepared:
        return Prepared(replace(self.joined.problem, ranks=self.ranks))

    def prices_on_first_rank(self, prices: Prices) -> Prices:
        return replace(prices, rows=self.prepared.problem.on_first_rank(prices.rows))

    def with_its_years(self, solution: Solution) -> Solution:
        """Move the scenarios of a single network to rank 0, which has that network."""
        if "" not in self.probability:
            return solution
        dispatch = self.prepared.problem.on_first_rank(solution.dispatch)
        prices = solution.prices and self.prices_on_first_rank(solution.prices)
        return Solution(solution.first_stage, dispatch, prices)

    @property
    def risk(self) -> dict[str, float] | None:
        return self.preference._asdict() if self.preference else None

    def values(self, name: str, solution: Solution) -> Floats:
        """Return the variables of a year's model."""
        own = self.joined.solution_of(name, replace(solution, prices=None))
        return self.models[name].structure.values(own)

    def enforcing(self, solution: Solution | None) -> "Years":
        """Return the years with the limits after an outage that the solution violates, or all."""
        changed = {
            name: year.enforcing(self.values(name, solution) if solution else None)
            for name, year in self.models.items()
            if year.left_out.any()
        }
        if not self.ranks.any(any(year is not self.models[name] for name, year in changed.items())):
            return self
        return Years({**self.by_name, **changed}, self.probability, self.preference, self.ranks)

    def duals(self, prices: Prices, ranges: Ranges | None = None) -> dict[str, Duals]:
        """Return the duals of each year's model, weighted as in the joint objective."""
        joined, weights = self.joined, self.joined.running_weights(prices)
        by_column = {
            name: {
                int(year.structure.shared[joined.number_in(name, k)]): ends
                for k, ends in (ranges or {}).items()
            }
            for name, year in self.models.items()
        }
        priced = [
            Priced(
                year.structure,
                joined.weighted_prices(name, prices),
                self.probability[name],
                weights[name],
                {j for j, (_, most) in by_column[name].items() if most < np.inf},
            )
            for name, year in self.models.items()
        ]
        found = zip(self.models, model_duals(priced, self.ranks), strict=True)
        return {name: Duals(by_column[name], duals, weights[name]) for name, duals in found}

    def sizing_shares(self, solution: Solution) -> dict[str, float | None]:
        """Return each year's share of all that the capacities earn at the solution's prices."""
        earned = dict.fromkeys(self.by_name, 0.0)
        for name, year in self.by_name.items() if solution.prices else ():
            own, problem = self.joined.solution_of(name, solution), year.problem
            assert own.prices and solution.prices
            hourly = replace(own.prices, first_stage_rows=0 * own.prices.first_stage_rows)
            rents = (
                problem.first_stage.cost - lagrangian(problem, admissible(problem, hourly)).slopes
            )
            is_shared = [key not in problem.first_stage.own for key in problem.first_stage.keys]
            rent = float(np.maximum(rents * own.first_stage, 0.0) @ is_shared) * problem.units.money
            earned[name] = rent * self.joined.price_weight(name, solution.prices)
        earned = self.ranks.merged(earned)
        total = sum(earned.values())
        return {name: rent / total if total > 0 else None for name, rent in earned.items()}


class Solved(NamedTuple):
    """A solution of the joint LP, with what is claimed of it."""

    years: Years
    claim: Claim
    solution: Solution

    def fill(
        self,
        name: str,
        network: "pypsa.Network",
        duals: Duals | None = None,
        condition: str = "optimal",
        assign_all_duals: bool = False,
    ) -> None:
        """Write a year's results into its network. That of a model must have its `model`."""
        year, claim, joined = self.years.by_name[name], self.claim, self.years.joined
        if not isinstance(year, ModelYear):
            fill_network(network, year.problem, joined.solution_of(name, self.solution))
        elif claim.report and claim.report.ok:
            own, values = None, claim.models[name].values
            if duals and self.solution.prices:
                is_hourly = abs(year.matrix.matrix) @ (year.matrix.columns.snapshot >= 0) > 0
                weight = joined.price_weight(name, self.solution.prices)
                own = duals.values / np.where(is_hourly, weight, self.years.probability[name])
            assign(network, year.matrix, values, own, condition, assign_all_duals)

    @staticmethod
    def check(network: "pypsa.Network") -> tuple[CheckReport, Shared]:
        """Check a year that was filled in without a model. The cost is its objective's."""
        report, paid = check_network(network), network.objective_constant or 0.0
        return replace(report, cost=report.cost - paid), capacities_of(network)

    def claim_with(self, checks: Mapping[str, tuple[CheckReport, Shared]]) -> Claim:
        """Return the claim with the joint report of these checks, and with each year's figures."""
        claim, years = self.claim, self.years
        if checks := years.ranks.merged(checks):
            reports = {name: report for name, (report, _) in checks.items()}
            shared = {name: capacities for name, (_, capacities) in checks.items()}
            claim = replace(
                claim, report=joint_report(reports, shared, years.probability, years.risk)
            )
        if "" in years.probability:
            return claim
        parts = claim.report.years if claim.report and claim.report.ok else {}
        shares = years.sizing_shares(self.solution) if parts else {}
        listed = [
            {
                "name": name,
                "weight": weight,
                "cost": parts[name].cost if parts else None,
                "running_cost": parts[name].running if parts else None,
                "sizing_share": shares.get(name),
            }
            for name, weight in years.probability.items()
        ]
        return replace(claim, more={**claim.more, "years": listed, "risk": years.risk})

    def shown_duals(self) -> dict[str, Duals]:
        """Return the duals that go with the dispatch. The bound may come from earlier ones."""
        if not (self.years.has_models and self.claim.has_dispatch and self.solution.prices):
            return {}
        return self.years.duals(
            admissible(linearised(self.years.joined.problem), self.solution.prices)
        )


def _bound(
    models: Mapping[str, SolvedModel],
    report: CheckReport,
    sizes: Mapping[str, Floats],
    years: Years,
) -> float | None:
    """From the models' own matrices, so that a fault in finding their structure cannot raise it."""
    try:
        bound, conceded = proven_bound(models, sizes, years.probability, years.risk, years.ranks)
    except GridfoldError as error:
        logger.warning("The duals prove no lower bound for the model: %s.", error)
        return None
    allowed = most_conceded(max(report.gross, abs(bound), 1.0), report.zero)
    return bound if conceded <= allowed else None


def checked_on_models(years: Years, claim: Claim, solution: Solution) -> Solved:
    """Where the years are models, check the solution and prove its bound on their matrices.

    A claim that has models already keeps their duals, whose bound holds for any solution.
    """
    if not years.has_models:
        return Solved(years, claim, solution)
    each = [years.duals(prices, ranges) for ranges, prices in claim.branches]
    each = each or ([years.duals(claim.proof[1])] if claim.proof else [])
    earlier, claim = claim.models, replace(claim, lower_bound=None, proof=None, branches=())
    if not claim.has_dispatch:
        return Solved(years, claim, solution)
    models = {}
    for name, year in years.models.items():
        # The structure may have given each scenario families of its own.
        matrix, rows = year.structure.model, year.matrix.rows
        matrix = replace(matrix, rows=replace(matrix.rows, lower=rows.lower, upper=rows.upper))
        duals = earlier[name].duals if earlier else [own[name] for own in each]
        models[name] = SolvedModel(matrix, years.values(name, solution), duals)
    snapshots = {name: year.timeline.snapshots for name, year in years.models.items()}
    report, sizes = check_models(models, snapshots, years.probability, years.risk, years.ranks)
    has_duals = years.ranks.any(any(solved.duals for solved in models.values()))
    bound = _bound(models, report, sizes, years) if has_duals else None
    return Solved(years, replace(claim, lower_bound=bound, models=models, report=report), solution)


def _run_with_contingencies(
    years: Years,
    settings: SolveSettings,
    threads: int,
    start: Start | None,
    iterate_file: Path | None,
) -> tuple[Years, State]:
    """Solve again with more of the limits after an outage, until the solution keeps them all."""
    own, started, spent = settings, years.ranks.now(), 0.0
    while True:
        try:
            with years.set_aside(iterate_file.parent if iterate_file else None):
                state = run(years.prepared.problem, own, threads, start, iterate_file)
        except UnboundedStudy:
            if (tighter := years.enforcing(None)) is years:
                raise
            years = tighter
            continue
        records = tuple(replace(one, seconds=one.seconds + spent) for one in state.records)
        state = replace(state, records=records)
        is_relaxed = years.ranks.any(any(year.left_out.any() for year in years.models.values()))
        if not (state.best and is_relaxed):
            return years, state
        solution = years.with_its_years(years.prepared.restore(state.best.solution))
        if (tighter := years.enforcing(solution)) is years:
            return years, state
        spent = years.ranks.now() - started
        if settings.time_limit:
            if spent >= settings.time_limit:
                return years, replace(state, status=Status.TIME_LIMIT, best=None)
            own = settings.model_copy(update={"time_limit": settings.time_limit - spent})
        years, left_out = tighter, sum(year.left_out.sum() for year in tighter.models.values())
        logger.info(
            "Some flows pass their limit after an outage. "
            f"Solving again, with {left_out:,} such limits still left out."
        )


def solve_years(
    years: Years,
    settings: SolveSettings,
    threads: int = 1,
    start: Start | None = None,
    iterate_file: Path | None = None,
) -> Solved:
    """Run the loop in this process, or on the years' ranks. No network is touched."""
    years, state = _run_with_contingencies(years, settings, threads, start, iterate_file)
    claim = claim_of(years.prepared, state)
    # A model's duals are stored with its year, and all other prices in one file.
    if claim.proof and ("" in years.probability or not years.has_models):
        claim = replace(
            claim,
            proof=(claim.proof[0], years.prices_on_first_rank(claim.proof[1])),
            branches=[(own, years.prices_on_first_rank(prices)) for own, prices in claim.branches],
        )
    return checked_on_models(years, claim, years.with_its_years(solution_of(years.prepared, state)))
