"""Solves a joint problem as one MIP, which holds the plain model of every case."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.errors import NO_PLAN_YET, NoPlanYetError, TooLargeError
from fclocate.network.held import Held
from fclocate.network.joint import Designs, JointSolution
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution, is_tight
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.backends.interface import REFERENCE_COST, MipLimits
from fclocate.solver.choosing import Shortcuts, search_flows
from fclocate.solver.clock import Clock
from fclocate.solver.costs.valuing import cost_of_plan, loads_of
from fclocate.solver.joint.links import link
from fclocate.solver.joint.schedules import Schedules
from fclocate.solver.plain.knots import shortfall, with_first_knots, with_knots_at
from fclocate.solver.plain.model import NetworkModel
from fclocate.solver.plain.program import Aim, FlowLp, Minimum, Program
from fclocate.solver.plain.reading import read_flows

_MOST_PAIRS = 2_000_000  # of all cases together
_SECONDS_FOR_FLOWS = 1  # of each case, once the time is up


def solve_plainly(
    cases: Sequence[Problem],
    schedules: Schedules,
    scale: float,
    options: SolverOptions,
    starts: Sequence[Designs],
    clock: Clock,
) -> JointSolution:
    """Return the best plans, or the best so far. Any curve of stock is cut ever finer.

    Raises NoPlanYetError if the time runs out with none, and no proof that there are none.
    """
    if (pairs := sum(case.pair_count for case in cases)) > _MOST_PAIRS:
        raise TooLargeError(
            f"These cases need the plain model, for which they are too large: together they have "
            f"{pairs:,} flows, and the limit is {_MOST_PAIRS:,}. Merge the stores with "
            "--aggregation kmeans --clusters N, or use fewer candidates or cases."
        )
    shortcuts, gap = [Shortcuts(case) for case in cases], proof_gap(options)
    problems = [with_first_knots(one.problem) for one in shortcuts]
    model = _JointModel(problems, schedules, scale, options)
    best = found = model.solve(clock, starts)
    size = schedules.coupling.yardstick
    while found.cases and best.lower_bound < best.value - gap * size(best.value):
        finer = model.finer_problems()
        if best.interrupted or not (clock.left and any(finer)):
            break
        problems = [new or old for new, old in zip(finer, problems, strict=True)]
        try:
            model = _JointModel(problems, schedules, scale, options)
            found = model.solve(clock, [best.designs])
        except (KeyboardInterrupt, NoPlanYetError) as stop:
            best = replace(best, interrupted=isinstance(stop, KeyboardInterrupt))
            break
        if found.cases:  # There are none only by rounding, since the pieces bar no plan.
            bound = max(best.lower_bound, found.lower_bound)
            best = min(best, found, key=lambda one: one.value)
            best = replace(best, lower_bound=bound, interrupted=found.interrupted)
    solutions = []
    for case, shortcut, one in zip(cases, shortcuts, best.cases, strict=False):
        flows = None if case.sites_settle_flows or not one.flows else shortcut.unfolded(one.flows)
        solutions.append(replace(one, flows=flows))
    return replace(best, cases=tuple(solutions), seconds=clock.elapsed)


class _JointModel:
    """The plain models of all the cases in one program, tied by their schedule."""

    def __init__(
        self,
        problems: Sequence[Problem],
        schedules: Schedules,
        scale: float,
        options: SolverOptions,
    ) -> None:
        self._schedules, self._scale, self._options = schedules, scale, options
        self._program = program = Program(choose_solver(options.solver))
        self._models, self._parts, sizes = [], [], []
        for problem in problems:
            first, model = len(program.costs), NetworkModel(problem, scale, program)
            self._models.append(model)
            self._parts.append(slice(first, len(program.costs)))
            sizes.append((model.cost.size, model.cost.floor))
        self._sizes, self._floors = np.array(sizes).T
        of_cases = np.array([self._facilities(model) for model in self._models])
        self._is_open, row = of_cases[: schedules.stage_count], np.arange(of_cases.shape[1])
        for own in of_cases[schedules.stage_count :]:
            program.rows.add(len(row), 0, 0, (row, own, 1), (row, of_cases[0], -1))
        link(program, schedules, self._is_open)
        program.tells_progress = True

    def solve(self, clock: Clock, starts: Sequence[Designs]) -> JointSolution:
        """Solve the MIP. The result is no worse than the `starts` that settle all whole columns."""
        schedules, coupling = self._schedules, self._schedules.coupling
        limits = MipLimits(clock.left, proof_gap(self._options) / 2, self._options.threads)
        aim = self._weighted_cost()
        known = [one for start in starts if (one := self._values(start, aim, clock)) is not None]
        if coupling.own_costs is None:
            found = self._program.minimise(aim, limits, min(known, key=aim.of, default=None))
        else:  # Any plan will do, to show how large the worst regret can be.
            found = (
                Minimum(min(known, key=lambda one: coupling.value(self._costs(one))), 0.0)
                if known
                else self._program.minimise(aim, replace(limits, gap=1.0))
            )
            if found.values is not None and not found.interrupted:
                aim, start = self._worst_regret(found.values)
                found = self._program.minimise(aim, replace(limits, seconds=clock.left), start)
            elif found.values is not None:
                found = replace(found, bound=0.0)
        if found.values is None:
            if found.bound < math.inf:
                raise NoPlanYetError(NO_PLAN_YET)
            return JointSolution("infeasible")
        self._solved = found.values
        schedule = schedules.of_open(found.values[self._is_open] > 0.5)
        is_best = is_tight(found.bound, aim.of(found.values))
        cases = tuple(
            self._case(case, schedule[stage], found.values, is_best, clock)
            for case, stage in enumerate(schedules.stage)
        )
        value = coupling.value([one.cost for one in cases] + schedules.change_costs(schedule))
        bound = found.bound - coupling.yardstick(0.0)
        return JointSolution("feasible", cases, value, bound, interrupted=found.interrupted)

    def finer_problems(self) -> list[Problem | None]:
        """Return each problem with its curve of stock cut at the loads that the MIP chose.

        One is None if it has no stock, or if those loads lie at its knots.
        """
        finer: list[Problem | None] = []
        for model in self._models:
            loads = loads_of(model.problem, read_flows(model, self._solved))
            finer.append(with_knots_at(model.problem, loads) if model.problem.stock else None)
        return finer

    def _values(self, designs: Designs, aim: Aim, clock: Clock) -> Floats | None:
        """Return the columns' values for some designs and their best flows, if an LP finds any."""
        schedules, values = self._schedules, np.nan_to_num(self._program.settled)
        schedule = schedules.of_designs(designs)
        for model, states in zip(self._models, schedule[schedules.stage], strict=True):
            values[model.is_open] = states[: schedules.site_count] > 0
            values[self._facilities(model)] = schedules.is_open(states)
        return FlowLp(self._program, aim, values).solve(clock.at_least(_SECONDS_FOR_FLOWS))

    def _case(
        self, case: int, states: Ints, values: Floats, is_best: bool, clock: Clock
    ) -> Solution:
        """Return one case's plan. Its flows are chosen again if the aim did not depend on them."""
        model, design = self._models[case], self._schedules.design(states)
        problem, coupling = model.problem, self._schedules.coupling
        flows, cost = read_flows(model, values), self._costs(values)[case]
        if problem.stock:
            cost += shortfall(problem, loads_of(problem, flows))
        found = Solution("feasible", design, cost, 0.0, flows=flows)
        if coupling.own_costs is None and coupling.weights[case] and is_best and not problem.stock:
            return replace(found, is_cheapest_for_its_sites=True)
        seconds = None if clock.is_unlimited else max(clock.left / 10, _SECONDS_FOR_FLOWS)
        options = replace(self._options, time_limit=seconds)
        held = search_flows(problem, Held.whole(design), options, self._scale)
        if not (held and held.keeps_limits):
            return found
        again = cost_of_plan(problem, self._scale, design, held.plan.flows)
        if again <= cost:
            found = replace(found, cost=again, flows=held.plan.flows)
        return replace(found, is_cheapest_for_its_sites=held.proof.is_cheapest)

    def _facilities(self, model: NetworkModel) -> Ints:
        """Return the column of each of the schedules' facilities in one case's model."""
        return np.append(model.takes_size, model.is_paid[model.problem.upstream.source_costs > 0])

    def _costs(self, values: Floats) -> Floats:
        """Return each case's own cost at these values of the columns."""
        return np.array([self._program.costs[part] @ values[part] for part in self._parts])

    def _weighted_cost(self) -> Aim:
        costs, weights = self._program.costs.copy(), self._schedules.coupling.weights
        for part, weight in zip(self._parts, weights, strict=True):
            costs[part] *= weight
        return Aim(costs, weights @ self._sizes, weights @ self._floors, is_size_a_guess=True)

    def _worst_regret(self, known: Floats) -> tuple[Aim, Floats]:
        """Add a column for the worst regret, which is at most that of some `known` values.

        Returns the aim, which has the mean of the own costs added, and those values as a start.
        """
        program, coupling = self._program, self._schedules.coupling
        assert coupling.own_costs is not None
        worst, base = max(coupling.value(self._costs(known)), 0.0), coupling.yardstick(0.0)
        size = worst + base or 1.0
        regret, one = program.columns(2)
        program.rows.add(1, 1, 1, (0, np.array([one]), 1))
        # These rows are in small units, so that the solver's tolerances hide no regret.
        unit, most = size / REFERENCE_COST * 1000, worst + 1e-6 * size
        for part, own_cost in zip(self._parts, coupling.own_costs, strict=True):
            columns = part.start + np.flatnonzero(program.costs[part])
            cost = 0, columns, program.costs[columns] / unit
            program.rows.add(1, -math.inf, own_cost / unit, cost, (0, [regret], -most / unit))
        costs = np.zeros(len(program.costs))
        costs[[regret, one]] = most, base
        return Aim(costs, size, base), np.append(known, [1, 1])
