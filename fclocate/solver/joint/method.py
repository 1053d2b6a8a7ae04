"""The way into a joint solve, which chooses its method."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from fclocate.arrays import Ints
from fclocate.errors import FclocateError, NoPlanYetError
from fclocate.network.joint import Coupling, Designs, JointSolution
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution, Status
from fclocate.solver import chain
from fclocate.solver.backends.child_process import reusing_child
from fclocate.solver.choosing import Shortcuts, Solver
from fclocate.solver.clock import LONGEST_PATIENCE, Clock, saying_if_late
from fclocate.solver.joint.idle import without_idle_places
from fclocate.solver.joint.plain import solve_plainly
from fclocate.solver.joint.schedules import Schedules
from fclocate.solver.protocol import PLAIN_REQUEST, Request
from fclocate.solver.small import LEAST_SECONDS
from fclocate.solver.tuning import Tuning, tuning_from_environment

if TYPE_CHECKING:
    from fclocate.solver.joint.serving import Server

_PLAIN_TIMES = 3  # as long as the plain model gets for one small problem
_FEWER_WITH_ROUTES = 20  # times as few pairs, up to which it goes first where routes could
_START_SHARE = 0.15  # of the time, for the plan of the largest case alone


class JointSolver:
    """Solves some cases together, under one coupling after another.

    What it learns of each case's flows carries over.
    """

    def __init__(
        self,
        cases: Sequence[Problem],
        scale: float,
        options: SolverOptions,
        tuning: Tuning | None = None,
    ) -> None:
        self._cases, self._scale, self._options = cases, scale, options
        self._tuning = tuning or tuning_from_environment()

    def solve(
        self, coupling: Coupling, request: Request = PLAIN_REQUEST, starts: Sequence[Designs] = ()
    ) -> JointSolution:
        """Return the best plans or, if the solve is stopped, the best so far with a true bound.

        The search goes on from any `starts`. Raises NoPlanYetError if the time runs out with no
        plans, and no proof that there are none.
        """
        clock, seconds = Clock(request.seconds(self._options)), request.seconds(self._options)
        with saying_if_late(seconds), reusing_child():
            schedules = Schedules(self._cases, coupling, self._scale)
            found = self._by_either(schedules, request, starts, clock)
        if not found.cases:
            return replace(found, seconds=clock.elapsed)
        found = without_idle_places(self._cases, schedules, found)
        bound = min(max(found.lower_bound, 0.0), found.value)
        gap = proof_gap(self._options) * coupling.yardstick(found.value)
        status: Status = "optimal" if bound >= found.value - gap else "feasible"
        return replace(found, status=status, lower_bound=bound, seconds=clock.elapsed)

    @cached_property
    def _has_fast_method(self) -> bool:
        if self._options.formulation == "textbook":
            return False
        return all(chain.accepts(Shortcuts(case).problem) for case in self._cases)

    @property
    def _is_plain_first(self) -> bool:
        tuning, pairs = self._tuning, sum(case.pair_count for case in self._cases)
        has_stock = any(case.stock for case in self._cases)
        most = tuning.most_plain_stock_pairs if has_stock else tuning.most_small_pairs
        if pairs > most or not self._has_fast_method:
            return not self._has_fast_method
        # The plain model has a weak bound on which sources are paid, where routes have a good one.
        has_paid_sources = self._cases[0].upstream.source_costs.any()
        if has_paid_sources and pairs > most / _FEWER_WITH_ROUTES:
            from fclocate.solver.joint.serving import FreeServer

            return not all(map(FreeServer.accepts, self._cases))
        return True

    def _by_either(
        self, schedules: Schedules, request: Request, starts: Sequence[Designs], clock: Clock
    ) -> JointSolution:
        """Solve a small problem by the plain model until that has had its time, and then search."""
        if not self._is_plain_first:
            return self._by_search(schedules, request, starts, clock)
        seconds = max(request.seconds(self._options), LEAST_SECONDS)
        if request.is_hurried:
            seconds = min(seconds, LONGEST_PATIENCE * self._patience(request))
        plainly = partial(solve_plainly, self._cases, schedules, self._scale, self._options, starts)
        if not self._has_fast_method:
            return plainly(Clock(seconds))
        most_seconds = _PLAIN_TIMES * self._tuning.small_seconds
        try:
            found = plainly(Clock(min(seconds, most_seconds)))
        except NoPlanYetError:
            return self._by_search(schedules, request, starts, clock)
        is_cut_short = found.seconds >= most_seconds and seconds > most_seconds
        if found.interrupted or not is_cut_short:
            return found
        better = self._by_search(schedules, request, [found.designs, *starts], clock)
        return replace(
            min(better, found, key=lambda one: one.value),
            lower_bound=max(better.lower_bound, found.lower_bound),
            interrupted=better.interrupted,
        )

    def _by_search(
        self, schedules: Schedules, request: Request, starts: Sequence[Designs], clock: Clock
    ) -> JointSolution:
        from fclocate.solver.joint.best import Best
        from fclocate.solver.joint.search import Search

        best = Best(schedules, self._servers, proof_gap(self._options), clock)
        best.patience = self._patience(request)
        if request.is_kept and clock.is_unlimited:
            best.advice_after = self._tuning.long_seconds
        search = Search(best, self._cases, self._options, self._tuning)
        for start in starts:
            best.offer(schedules.of_designs(start))
        return search.solve(self._of_the_largest_case(schedules, clock))

    @cached_property
    def _servers(self) -> "list[Server]":
        from fclocate.solver.joint.serving import FreeServer, LimitedServer

        kind = FreeServer if all(map(FreeServer.accepts, self._cases)) else LimitedServer
        return [kind(case, self._options, self._tuning) for case in self._cases]

    def _of_the_largest_case(self, schedules: Schedules, clock: Clock) -> Iterator[Ints]:
        """Yield the schedule that keeps a good design for the case of most demand, if any."""
        case = max(self._cases, key=lambda one: one.demand.sum())
        seconds = None if clock.is_unlimited else max(_START_SHARE * clock.left, 1e-3)
        hurried = Request(time_limit=seconds, gap=0.01, is_kept=False, is_hurried=True)
        found = Solution("infeasible")
        with suppress(FclocateError):
            found = Solver(case, self._options, self._tuning).solve(self._scale, hurried)
        if found.status != "infeasible":
            yield np.tile(schedules.of_design(found.design), (schedules.stage_count, 1))
        if found.interrupted:
            raise KeyboardInterrupt

    def _patience(self, request: Request) -> float:
        return sum(request.patience(case, self._tuning) for case in self._cases)
