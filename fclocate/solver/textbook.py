"""The plain model: the paper's equations (1)-(5) in full, and then the rows of each rule."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from fclocate.arrays import Ints, Mask
from fclocate.errors import InputError
from fclocate.network.problem import Problem
from fclocate.network.rules import LIMIT_RULES
from fclocate.network.solution import Effort, Flows
from fclocate.solver.backends.child_process import solve_mip
from fclocate.solver.backends.interface import (
    REFERENCE_COST,
    Mip,
    MipLimits,
    MipState,
    is_in_scale,
    with_shut_costs,
)
from fclocate.solver.backends.rows import Rows
from fclocate.solver.costs.arcs import arcs_of
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.sites import Sites

_MOST_PAIRS = 10_000_000


class _Model:
    """Columns: y of each site, then x of each pair that is not barred. See `PlainModel`."""

    def __init__(self, problem: Problem, sites: Sites) -> None:
        count, demand = len(sites.fixed_costs), problem.demand
        if count * len(demand) > _MOST_PAIRS:
            raise InputError(
                f"The textbook model would have {count * len(demand):,} columns; its limit is "
                f"{_MOST_PAIRS:,}. Leave out --formulation textbook: the optimum is the same."
            )
        unit_costs, beyond = arcs_of(problem, as_matrix=True).matrices()
        self.point, self.site = point, site = np.nonzero(np.isfinite(unit_costs.T))
        self.y, self.x, self.binaries = np.arange(count), count + np.arange(len(point)), count
        self.unit = float(demand.mean()) or 1.0
        self.quantity, self.total = demand[point] / self.unit, float(demand.sum()) / self.unit
        self.beyond = beyond[site, point]
        self._costs = np.append(sites.open_costs, demand[point] * unit_costs[site, point])
        self._rows = Rows()

    def add(self, count: int, lower: float, upper: float, *terms: tuple[Any, Ints, Any]) -> None:
        self._rows.add(count, lower, upper, *terms)

    def mip(self) -> Mip:
        return Mip(self._costs, self.binaries, *self._rows.stacked(len(self._costs)))


def build(problem: Problem, sites: Sites) -> tuple[Mip, Flows]:
    """The model, and its pairs. Its rows are (2), (3), the counts, and the other rules' own."""
    model = _Model(problem, sites)
    y, pairs = model.y, np.arange(len(model.x))
    model.add(len(problem.demand), 1, 1, (model.point, model.x, 1))
    model.add(len(pairs), -np.inf, 0, (pairs, model.x, 1), (pairs, model.site, -1))
    for settled, value in ((y[sites.required], 1), (y[~sites.allowed], 0)):
        model.add(len(settled), value, value, (np.arange(len(settled)), settled, 1))
    can_bind = [sites.least > 1, sites.most < len(y), *[True] * len(sites.room)]
    for signs, least in itertools.compress(zip(*sites.rows(), strict=True), can_bind):
        model.add(1, least, np.inf, (0, y[signs != 0], signs[signs != 0]))
    for rule in filter(problem.rules.holds, LIMIT_RULES):
        rule.add_rows(problem.rules, model)
    return model.mip(), Flows(model.point, model.site, np.ones(len(pairs)))


class Textbook:
    def __init__(self, problem: Problem, solver: str, threads: int | None) -> None:
        self._problem, self._solver, self._threads = problem, solver, threads
        self.effort = Effort()

    def prove(self, incumbent: Incumbent) -> None:
        mip, self._pairs = build(self._problem, incumbent.sites)
        self.effort = Effort(len(mip.row_lower), len(mip.costs), mip.matrix.nnz)
        while True:
            known_cost = incumbent.limit
            self._solve(mip, incumbent)
            # Tolerances are absolute: a much cheaper plan calls for a solve in smaller units.
            if (
                is_in_scale(incumbent.limit, known_cost / REFERENCE_COST)
                or not known_cost
                or not incumbent.clock.left
            ):
                return

    def _solve(self, mip: Mip, incumbent: Incumbent) -> None:
        known_cost = incumbent.limit
        unit = known_cost / REFERENCE_COST or 1.0
        costs = mip.costs / unit
        # Whole columns dearer than a plan stay at 0 anyway; so do shares, unless flows are limited.
        capped = mip.binaries if self._problem.rules.limits_flows else len(costs)
        costs[:capped] = np.minimum(costs[:capped], 2 * REFERENCE_COST)

        def take(state: MipState) -> None:
            if state.binaries is not None:
                self._offer(mip, state.binaries > 0.5, incumbent)
            if is_in_scale(incumbent.limit, unit) or not known_cost:
                incumbent.raise_bound(state.bound * unit)
            nodes = max(state.nodes, self.effort.nodes)
            self.effort = replace(self.effort, nodes=nodes, simplex_iterations=state.iterations)

        # Half the gap, so that the solver's own rounding cannot leave the proof just short.
        limits = MipLimits(incumbent.clock.left, incumbent.goal.gap / 2, self._threads)
        whole = with_shut_costs(replace(mip, costs=costs), incumbent.sites.shut_costs / unit)
        solve_mip(self._solver, whole, limits, take)

    def _offer(self, mip: Mip, chosen: Mask, incumbent: Incumbent) -> None:
        """Under single sourcing the MIP's own flows count; otherwise the best for its sites."""
        plan, used = np.split(chosen, [len(incumbent.plan)])
        if not len(used):
            incumbent.settle(plan, effort=0)
            return
        flows = Flows(self._pairs.point[used], self._pairs.site[used], self._pairs.share[used])
        incumbent.consider(plan, Allocation(float(mip.costs[len(plan) :][used].sum()), 0.0, flows))
