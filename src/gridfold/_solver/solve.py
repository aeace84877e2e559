"""The solver's entry point, and its loop."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from gridfold._lp.blas import one_blas_thread
from gridfold._lp.problem import Key, TwoStageLP, hourly_columns
from gridfold._lp.rays import falling_variables, recession_cone
from gridfold._lp.scales import fit_scales
from gridfold._lp.tie_break import tie_break_costs
from gridfold._solver import constants
from gridfold._solver.certificate import Certificate
from gridfold._solver.ending import Ending
from gridfold._solver.idle import Watch, restricted
from gridfold._solver.iterate import Iterate, WarmStart
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.presolve import has_violated_empty_row, presolved
from gridfold._solver.result import Checkpoint, Progress, Result, Status
from gridfold._solver.settings import Settings
from gridfold._solver.standard_form import StandardForm
from gridfold._solver.starting_point import first_iterate
from gridfold._solver.steps import start_on_the_rows, take_step
from gridfold._solver.termination import Termination
from gridfold._solver.warm_start import layout_of, warm_iterate

Start = Checkpoint | WarmStart | None
Callback = Callable[[Progress], None]
_FAILURES = Status.NUMERICAL_ERROR, Status.SLOW_PROGRESS


class _Solver:
    def __init__(self, problem: TwoStageLP, settings: Settings) -> None:
        self.settings, self.form = settings, StandardForm(problem)
        self.scales, self.problem = fit_scales(self.form.problem), presolved(self.form.problem)
        self.certificate = Certificate(self.form, self.scales, settings)
        self.termination = Termination(self.problem, self.scales, settings)
        self.ending = Ending(self.certificate, self.termination.has_time)
        self.iteration, self.watch = 0, Watch(self.problem)
        self.fallbacks: list[Iterate | None] = []
        """The points to go back to, should a short cut fail. None is the cold start."""
        self.warm_start: WarmStart | None = None
        self.ray: tuple[Key, ...] | None = None
        """None until a ray has been looked for."""

    def loop(self, kkt: KKTSystem, callback: Callback) -> Status:
        """Iterate until the gap is proven, and then with the tie-break until the point is pure."""
        certificate, ending, termination = self.certificate, self.ending, self.termination
        while (status := termination.status(kkt, self.iteration)) is None:
            if termination.seems_unbounded(kkt) and self.finds_ray():
                return Status.UNBOUNDED
            self.keep_points(kkt)
            certificate.update(kkt)
            if self.settings.stop_at_gap:
                if certificate.is_closed():
                    return Status.OPTIMAL
            elif not kkt.tie_break and certificate.needs_no_more_prices(kkt):
                ending.begin(kkt)
                self.leave_out_idle(kkt)
                termination.forget_progress()
            if kkt.tie_break and ending.finishes(kkt):
                return Status.OPTIMAL
            if ending.has_given_up:
                return Status.NUMERICAL_ERROR
            if not termination.has_time():
                return Status.TIME_LIMIT
            take_step(kkt)
            self.iteration += 1
            callback(self.progress(kkt))
        return status

    def finds_ray(self) -> bool:
        """Solve for a ray along which the objective falls. That LP is feasible and bounded."""
        problem, termination = self.form.original, self.termination
        if self.ray is None:
            settings = Settings(threads=self.settings.threads, seconds=termination.seconds_left)
            found = solve(recession_cone(problem), settings)
            self.iteration += found.iterations
            direction = found.plan.solution if found.plan else None
            self.ray = (
                falling_variables(problem, direction.first_stage, direction.dispatch)
                if direction
                else ()
            )
            termination.forget_progress()
        return bool(self.ray)

    def keep_points(self, kkt: KKTSystem) -> None:
        """Copy the first points that are far enough along the central path to start from again."""
        if self.settings.keeps_warm_start and not self.warm_start and kkt.gap < constants.WARM_GAP:
            self.warm_start = WarmStart(kkt.iterate(), kkt.mu, layout_of(self.problem))
        if not self.settings.stop_at_gap:
            self.ending.keep_if_needed(kkt)
        self.watch.see(kkt.mu, kkt.first_stage())

    def partition(self, problem: TwoStageLP) -> BlockPartition:
        tie_break = tie_break_costs(self.form.problem, self.scales)
        return BlockPartition(problem, self.scales, tie_break, self.settings.threads)

    def leave_out_idle(self, kkt: KKTSystem) -> None:
        if self.certificate.is_tight or hourly_columns(self.problem) < constants.IDLE_FROM:
            return
        if len(idle := self.watch.idle()) < constants.IDLE_SHARE * len(kkt.partition.moving):
            return
        if not has_violated_empty_row(smaller := restricted(self.problem, idle), self.scales):
            self.fallbacks.append(whole := kkt.iterate())
            kkt.rebuild(self.partition(smaller), replace(whole, idle=idle))

    def checkpoint(self, kkt: KKTSystem) -> Checkpoint:
        proof, plan = self.certificate.proof, self.certificate.plan
        return Checkpoint(kkt.iterate(), self.iteration, proof, plan)

    def checkpoint_if_limit(self, kkt: KKTSystem, status: Status) -> Checkpoint | None:
        is_limit = status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
        return self.checkpoint(kkt) if is_limit else None

    def progress(self, kkt: KKTSystem) -> Progress:
        now = kkt.residuals
        return Progress(
            self.iteration,
            now.objective,
            now.complementarity / (abs(now.objective) or 1.0),
            now.primal,
            self.certificate.is_closed(),
            partial(self.checkpoint, kkt),
        )

    def start(self, start: Start, pool: Executor) -> KKTSystem:
        if isinstance(start, Checkpoint):
            self.iteration, idle = start.iteration, start.iterate.idle
            self.certificate.proof, self.certificate.plan = start.proof, start.plan
            self.fallbacks += [None] if idle else []
            return KKTSystem(self.partition(restricted(self.problem, idle)), start.iterate, pool)
        warm = start and warm_iterate(self.problem, self.scales, start)
        self.fallbacks += [None] if warm else []
        first = warm or first_iterate(self.problem, self.scales)
        kkt = KKTSystem(self.partition(self.problem), first, pool)
        if self.termination.has_time():
            start_on_the_rows(kkt)
        return kkt

    def go_back(self, kkt: KKTSystem) -> None:
        """A sound LP can fail from a distant warm start, or on a wrong guess of what is idle."""
        self.ending = Ending(self.certificate, self.termination.has_time)
        self.termination.forget_progress()
        earlier = self.fallbacks.pop()
        kkt.rebuild(
            self.partition(self.problem), earlier or first_iterate(self.problem, self.scales)
        )
        if earlier is None:
            self.warm_start, self.watch = None, Watch(self.problem)
            start_on_the_rows(kkt)

    def certified_so_far(self, status: Status) -> Result:
        """Return a result that does without the present point."""
        proof, plan = self.certificate.proof, self.certificate.plan
        if not (proof and plan):
            return Result(status, self.iteration, proof)
        last = replace(plan.solution, prices=proof.prices)
        return Result(status, self.iteration, proof, plan, last=last, objective=plan.cost)

    def result(self, kkt: KKTSystem, status: Status) -> Result:
        certificate, termination = self.certificate, self.termination
        has_no_bound = termination.may_be_unbounded and certificate.proof is None
        if self.ray or (status in _FAILURES and has_no_bound and self.finds_ray()):
            return Result(Status.UNBOUNDED, self.iteration, ray=self.ray or ())
        if status is Status.INFEASIBLE or not np.isfinite(kkt.residuals).all():
            return self.certified_so_far(status)
        if not certificate.is_closed():
            certificate.prove(self.form.prices(kkt.prices()))
            certificate.check(kkt, may_solve=termination.has_time(self.settings.grace))
        if termination.may_be_unbounded and certificate.proof is None:
            # Without a bound, the point may be on its way to a cost of minus infinity.
            return Result(status, self.iteration, checkpoint=self.checkpoint_if_limit(kkt, status))
        last = certificate.plan.solution if certificate.plan else certificate.solution(kkt)
        return Result(
            *(status, self.iteration, certificate.proof, certificate.plan),
            is_clean=self.ending.prices is not None,
            last=replace(last, prices=self.ending.prices or self.form.prices(kkt.prices())),
            objective=kkt.residuals.objective,
            checkpoint=self.checkpoint_if_limit(kkt, status),
            warm_start=self.warm_start,
        )


def solve(
    problem: TwoStageLP, settings: Settings, start: Start = None, callback: Callback | None = None
) -> Result:
    """Solve an LP with a primal-dual interior point method.

    `start` is a checkpoint of the same LP, or the warm start that a similar LP has left.
    `callback` is called after each iteration.
    """
    solver, callback = _Solver(problem, settings), callback or (lambda _: None)
    if has_violated_empty_row(solver.problem, solver.scales):
        return Result(Status.INFEASIBLE)
    workers = max(settings.threads - 1, 1)
    pool = ThreadPoolExecutor(workers, initializer=partial(np.seterr, "ignore"))
    with one_blas_thread(), pool, np.errstate(all="ignore"):
        try:
            kkt = solver.start(start, pool)
            status = solver.loop(kkt, callback)
            while solver.fallbacks and status in (*_FAILURES, Status.INFEASIBLE):
                solver.go_back(kkt)
                status = solver.loop(kkt, callback)
            return solver.result(kkt, status)
        except MemoryError:
            # The other ranks would wait for this one for ever.
            if problem.ranks.size > 1:
                raise
            return solver.certified_so_far(Status.MEMORY_LIMIT)
