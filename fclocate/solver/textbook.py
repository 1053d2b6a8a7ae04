"""The paper's equations (1)-(5) in full, with X as a share of each point's demand."""

import numpy as np
from scipy.sparse import csr_array

from fclocate.errors import InputError
from fclocate.model import Effort, Floats, GreatCircles, Problem
from fclocate.solver.backend import Mip, MipLimits, MipState
from fclocate.solver.incumbent import Incumbent
from fclocate.solver.isolated import solve_mip
from fclocate.solver.tiling import kilometres

_MOST_PAIRS = 10_000_000
_REFERENCE_COST = 1e6  # what the best known plan costs in the solver's units


def build(problem: Problem, fixed_costs: Floats) -> Mip:
    """Columns: Y of each site, then X of each allowed pair. Rows: (2), then (3)."""
    sites, points = len(fixed_costs), len(problem.demand)
    if sites * points > _MOST_PAIRS:
        raise InputError(
            f"The textbook model would have {sites * points:,} columns; its limit is "
            f"{_MOST_PAIRS:,}. Leave out --formulation textbook: the optimum is the same."
        )
    measure = problem.measure
    matrix = kilometres(measure) if isinstance(measure, GreatCircles) else measure
    point, site = np.nonzero(np.isfinite(matrix.T))
    pairs = len(point)
    x, link = sites + np.arange(pairs), points + np.arange(pairs)
    entries = np.concatenate([np.ones(2 * pairs), -np.ones(pairs)])
    rows = np.concatenate([point, link, link]).astype(np.int32)
    columns = np.concatenate([x, x, site]).astype(np.int32)
    transport = problem.demand[point] * problem.rate * matrix[site, point]
    return Mip(
        costs=np.concatenate([fixed_costs, transport]),
        binaries=sites,
        matrix=csr_array((entries, (rows, columns)), shape=(points + pairs, sites + pairs)),
        row_lower=np.concatenate([np.ones(points), np.full(pairs, -np.inf)]),
        row_upper=np.concatenate([np.ones(points), np.zeros(pairs)]),
    )


class Textbook:
    def __init__(self, problem: Problem, solver: str, threads: int | None) -> None:
        self._problem, self._solver, self._threads = problem, solver, threads
        self.effort = Effort()

    def prove(self, incumbent: Incumbent) -> None:
        mip = build(self._problem, incumbent.fixed_costs)
        size = (*mip.matrix.shape, mip.matrix.nnz)
        self.effort = Effort(*size)
        while True:
            known_cost = incumbent.cost
            self._solve(mip, size, incumbent)
            # Tolerances are absolute: a much cheaper plan calls for a solve in smaller units.
            if incumbent.cost >= known_cost / 1000 or not incumbent.clock.left:
                return

    def _solve(self, mip: Mip, size: tuple[int, int, int], incumbent: Incumbent) -> None:
        known_cost = incumbent.cost
        unit = known_cost / _REFERENCE_COST or 1.0
        costs = np.minimum(mip.costs / unit, 2 * _REFERENCE_COST)

        def take(state: MipState) -> None:
            if state.binaries is not None:
                incumbent.offer(state.binaries > 0.5)
            if incumbent.cost >= known_cost / 1000:
                incumbent.raise_bound(state.bound * unit)
            self.effort = Effort(*size, max(state.nodes, self.effort.nodes), state.iterations)

        # Half the gap, so that the solver's own rounding cannot leave the proof just short.
        limits = MipLimits(incumbent.clock.left, incumbent.gap / 2, self._threads)
        scaled = Mip(costs, mip.binaries, mip.matrix, mip.row_lower, mip.row_upper)
        solve_mip(self._solver, scaled, limits, take)
