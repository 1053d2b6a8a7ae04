"""The paper's equations (1)-(5) in full, with X as a share of each point's demand."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import InputError
from fclocate.problem import Problem
from fclocate.solution import Effort, Flows
from fclocate.solver.backends.child_process import solve_mip
from fclocate.solver.backends.interface import (
    REFERENCE_COST,
    Mip,
    MipLimits,
    MipState,
    with_shut_costs,
)
from fclocate.solver.costs.arcs import arcs_of
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.sites import Sites

_MOST_PAIRS = 10_000_000


class _Rows:
    def __init__(self, columns: int) -> None:
        self._columns = columns
        self.blocks: list[sparse.csr_array] = []
        self.lower: list[Floats] = []
        self.upper: list[Floats] = []

    def add(
        self, count: int, lower: float, upper: float, *terms: tuple[Ints, Ints, Floats]
    ) -> None:
        """Each term is rows, columns and coefficients, which broadcast."""
        if count:
            parts = (np.broadcast_arrays(*term) for term in terms)
            row, column, entry = map(np.concatenate, zip(*parts, strict=True))
            places = row.astype(np.int32), column.astype(np.int32)
            self.blocks.append(sparse.csr_array((entry, places), (count, self._columns)))
            self.lower.append(np.full(count, lower))
            self.upper.append(np.full(count, upper))


def build(problem: Problem, sites: Sites) -> tuple[Mip, Flows]:
    """Columns: Y of each site, then X of each allowed pair. Rows: (2), (3), then any rules.

    Also returns those pairs.
    """
    count, points = len(sites.fixed_costs), len(problem.demand)
    if count * points > _MOST_PAIRS:
        raise InputError(
            f"The textbook model would have {count * points:,} columns; its limit is "
            f"{_MOST_PAIRS:,}. Leave out --formulation textbook: the optimum is the same."
        )
    (unit_costs, beyond), demand = arcs_of(problem, as_matrix=True).matrices(), problem.demand
    point, site = np.nonzero(np.isfinite(unit_costs.T))
    pairs, y = np.arange(len(point)), np.arange(count)
    x, one, first = count + pairs, np.ones(1), np.zeros(1, dtype=np.int64)
    rows = _Rows(count + len(pairs))
    rows.add(points, 1, 1, (point, x, one))
    rows.add(len(pairs), -np.inf, 0, (pairs, x, one), (pairs, site, -one))
    for chosen, value in ((y[sites.required], 1), (y[~sites.allowed], 0)):
        rows.add(len(chosen), value, value, (np.arange(len(chosen)), chosen, one))
    rows.add(int(sites.least > 1), sites.least, np.inf, (first, y, one))
    rows.add(int(sites.most < count), -np.inf, sites.most, (first, y, one))
    if sites.limits_changes:
        changes, fewest_kept = (part[-1] for part in sites.rows())
        rows.add(1, fewest_kept, np.inf, (first, y, changes))
    size = float(demand.mean()) or 1.0
    quantity = demand[point] / size
    if problem.rules.capacity is not None:
        most = np.minimum(problem.rules.capacity / size, points)
        rows.add(count, -np.inf, 0, (site, x, quantity), (y, y, -most))
    if problem.rules.min_throughput is not None:
        rows.add(
            count, 0, np.inf, (site, x, quantity), (y, y, -problem.rules.min_throughput / size)
        )
    if problem.rules.service_share:
        far = quantity * beyond[site, point]
        rows.add(
            1, -np.inf, (1 - problem.rules.service_share) * demand.sum() / size, (first, x, far)
        )
    is_whole = problem.rules.single_source and problem.rules.limits_flows
    mip = Mip(
        costs=np.append(sites.open_costs, demand[point] * unit_costs[site, point]),
        binaries=count + len(pairs) * is_whole,
        matrix=sparse.vstack(rows.blocks, format="csr"),
        row_lower=np.concatenate(rows.lower),
        row_upper=np.concatenate(rows.upper),
    )
    return mip, Flows(point, site, np.ones(len(point)))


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
            if incumbent.limit >= known_cost / 1000 or not incumbent.clock.left:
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
            if incumbent.limit >= known_cost / 1000:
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
