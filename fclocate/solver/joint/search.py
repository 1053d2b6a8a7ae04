"""One joint solve by a fast method: first plans, the root's bound, and then plans and tree."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from fclocate.arrays import Floats, Ints
from fclocate.errors import NO_PLAN_YET, NoPlanYetError
from fclocate.network.joint import JointSolution
from fclocate.network.options import SolverOptions
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution, is_tight
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.capacitated.regions import MOST_SITES_IN_REGIONS, Regions, cost_profiles
from fclocate.solver.choosing import Solver
from fclocate.solver.clock import Clock
from fclocate.solver.costs.pricing import measures
from fclocate.solver.joint.benders import Benders
from fclocate.solver.joint.best import Best
from fclocate.solver.joint.branching import Branching
from fclocate.solver.joint.lagrangian import Lagrangian
from fclocate.solver.joint.nodes import Bound, Node, Relaxation
from fclocate.solver.joint.plans import Plans, nearest
from fclocate.solver.joint.serving import FreeServer, LimitedServer
from fclocate.solver.joint.splitting import Splitting
from fclocate.solver.joint.tree import Tree
from fclocate.solver.protocol import Request
from fclocate.solver.tuning import Tuning

_SAMPLE = 300  # points, by whose distances sites are compared
_PLAN_SHARES = 0.7, 0.2  # of the work, while plans are gaining and once they are not
_GAIN, _PATIENCE = 1e-4, 1.5  # After such a gain, plans may work so many times as long again.
_FIRST_TRIAL = 4  # times the work of the root's bound, during which plans count as gaining
_STEP_WORK, _DONE = 300, object()
_SECONDS_TO_POLISH = 2


class Search:
    """Closes the gap between the `best` schedule and its bound."""

    def __init__(
        self,
        best: Best,
        cases: Sequence[Problem],
        options: SolverOptions,
        tuning: Tuning,
    ) -> None:
        self._best, self._schedules, self._solver = (
            best,
            best.schedules,
            choose_solver(options.solver),
        )
        self._cases, self._options, self._tuning, self._steps = cases, options, tuning, 0
        for server, stage in zip(best.servers, self._schedules.stage.tolist(), strict=True):
            self._schedules.require(stage, *server.needs())

    def solve(self, starts: Iterator[Ints]) -> JointSolution:
        """Return the best plans, or the best so far. `starts` are tried until one is a plan.

        Raises NoPlanYetError if the time runs out with none, and no proof that there are none.
        """
        best, interrupted = self._best, False
        try:
            self._search(starts)
            if best.schedule is not None:
                self._polish()
        except KeyboardInterrupt:
            if best.schedule is None:
                raise
            interrupted = True
        if best.schedule is None:
            if not best.is_proven:
                raise NoPlanYetError(NO_PLAN_YET)
            return JointSolution("infeasible")
        return JointSolution(
            "feasible", self._solutions(), best.value, best.bound, interrupted=interrupted
        )

    def _search(self, starts: Iterator[Ints]) -> None:
        best, schedules = self._best, self._schedules
        root = Node(schedules.possible_states(), schedules.no_counts)
        while best.schedule is None and (start := next(starts, None)) is not None:
            best.offer(start)
        if best.schedule is None:  # As much as the rules allow, and the largest sizes.
            wishes = root.possible * schedules.by_state(schedules.rank.astype(float) + 1)
            most, is_sure = nearest(schedules, wishes, self._solver, best.clock.overtime().left)
            if most is None:
                best.raise_bound(math.inf if is_sure else 0.0)
                return
            best.offer(most)
        best.raise_bound(self._quick_bound())
        if best.is_proven or not best.clock.left:
            return
        relaxation = self._relaxation()
        bound = relaxation.bound(root, is_root=True)
        best.raise_bound(bound.value)
        if not best.is_proven:
            self._take_turns(relaxation, root._replace(hint=bound.hint), bound)

    def _quick_bound(self) -> float:
        """Return the value if each unit went its cheapest way, and each place cost its least."""
        schedules, servers = self._schedules, self._best.servers
        of_places = schedules.by_state(schedules.fixed_costs).min(axis=2).sum(axis=1)
        floors = [server.floor() for server in servers]
        if math.inf in floors:
            return math.inf
        return schedules.coupling.value(schedules.all_shut + of_places + floors)

    def _relaxation(self) -> Relaxation:
        best = self._best
        if free := [one for one in best.servers if isinstance(one, FreeServer)]:
            return Benders(best, free, self._solver)
        return Lagrangian(best, [one for one in best.servers if isinstance(one, LimitedServer)])

    def _take_turns(self, relaxation: Relaxation, root: Node, bound: Bound) -> None:
        """Search for plans and through the tree in turns, until the tree is done or time is up.

        If a first while of that leaves the bound of several periods flat, they are solved apart.
        """
        best, profiles = self._best, self._profiles()
        has_regions = isinstance(relaxation, Lagrangian) and len(profiles) <= MOST_SITES_IN_REGIONS
        branching = Branching(self._schedules, Regions(profiles) if has_regions else None)
        tree = Tree(best, relaxation, branching).steps(root, bound)
        plans = Plans(best, relaxation, squareform(pdist(profiles)), self._solver)
        turns = self._turns(relaxation, plans.steps(root, bound), tree)
        first_while = self._tuning.first_while * self._work(relaxation)
        for work in turns:
            if work > first_while:
                break
        else:
            return
        is_flat = best.bound - bound.value < self._tuning.flat_bound * (best.value - bound.value)
        if isinstance(relaxation, Lagrangian) and self._schedules.stage_count > 1 and is_flat:
            splitting = Splitting(best, relaxation, self._cases, self._solve_case)
            splitting.raise_bound(root)
            splitting.dive(root)
        for _ in turns:
            pass

    def _turns(
        self, relaxation: Relaxation, plans: Iterator[None], tree: Iterator[None]
    ) -> Iterator[float]:
        """Take a step of the plans or of the tree, and yield all the work so far, each time."""
        best, before = self._best, self._work(relaxation)
        owed, plan_work, gaining_until = 1.0, 0.0, _FIRST_TRIAL * before
        while best.clock.left and not best.is_proven:
            before, value, is_for_plans = self._work(relaxation), best.value, owed > 0
            if next(plans if is_for_plans else tree, _DONE) is _DONE:
                return
            self._steps += 1
            work = self._work(relaxation) - before
            share = _PLAN_SHARES[plan_work > gaining_until]
            owed += -work if is_for_plans else work * share / (1 - share)
            plan_work += work * is_for_plans
            if best.value < value - _GAIN * best.size:
                gaining_until = max(gaining_until, _PATIENCE * plan_work)
            best.report()
            yield before + work

    def _solve_case(self, problem: Problem, request: Request) -> Solution:
        return Solver(problem, self._options, self._tuning).solve(1.0, request)

    def _work(self, relaxation: Relaxation) -> float:
        """Return the estimated microseconds so far. Unlike a clock's, they repeat exactly."""
        return (
            _STEP_WORK * self._steps + relaxation.work + sum(one.work for one in self._best.servers)
        )

    def _profiles(self) -> Floats:
        """Return each site's distances or costs to a sample of the demand points."""
        points = len(self._cases[0].demand)
        sample = self._cases[0].of_points(np.arange(0, points, 1 + points // _SAMPLE))
        return cost_profiles(measures(sample))

    def _polish(self) -> None:
        """Give the best schedule's flows the effort that the search spared them."""
        best = self._best
        assert best.schedule is not None
        best.clock = Clock(_SECONDS_TO_POLISH * len(best.servers))
        best.patience = math.inf
        best.serve_again(effort=1)

    def _solutions(self) -> tuple[Solution, ...]:
        best, schedules = self._best, self._schedules
        assert best.schedule is not None
        running, found = schedules.running_costs(best.schedule), []
        for case, (server, served) in enumerate(zip(best.servers, best.allocations, strict=True)):
            design, cost = schedules.design(best.schedule[schedules.stage[case]]), served.cost
            solution = Solution("feasible", design, float(running[case] + cost), 0.0)
            is_cheapest = is_tight(running[case] + served.bound, solution.cost)
            flows = server.flows(design, served)
            found.append(replace(solution, flows=flows, is_cheapest_for_its_sites=is_cheapest))
        return tuple(found)
