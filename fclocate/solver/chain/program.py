"""A MIP that is put together piece by piece, and whose flows are worked out exactly by an LP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.errors import UnavailableError
from fclocate.network.solution import Effort
from fclocate.solver.backends.child_process import solve_mip
from fclocate.solver.backends.choice import load_backend, solver_for
from fclocate.solver.backends.interface import REFERENCE_COST, Mip, MipLimits, MipState
from fclocate.solver.backends.rows import Rows
from fclocate.solver.clock import Clock

_TOLERANCE = 1e-7  # by which the whole columns alone may miss a row
_TRIES = 6
_TOO_FINE = (
    "The solver cannot tell whether a plan keeps its limits: they are passed or kept by less than "
    "a billionth of the demand. Round the demands, or ease the limits a little."
)


@dataclass(frozen=True)
class Aim:
    """What to minimise. `size` is of the order of its least value, and at most that if known."""

    costs: Floats
    size: float

    def of(self, values: Floats) -> float:
        return float(self.costs @ values)

    @property
    def noise(self) -> float:
        return 1e-12 * self.size

    @property
    def unit(self) -> float:
        """Solvers' tolerances are absolute, so they are given costs in this unit."""
        return (self.size or 1.0) / REFERENCE_COST


@dataclass(frozen=True)
class Found:
    """The best values of the columns, if there are any. An infinite bound proves there are none."""

    values: Floats | None
    bound: float
    effort: Effort = field(default_factory=Effort)
    interrupted: bool = False


class Program:
    """Columns in [0, 1], each with a cost, and rows over them."""

    def __init__(self, solver: str) -> None:
        self.solver, self.rows, self.tells_progress = solver, Rows(), False
        self.costs, self.upper = np.empty(0), np.empty(0)
        self.is_whole, self.gate = np.empty(0, dtype=bool), np.empty((2, 0), dtype=np.int64)
        self.settled = np.empty(0)

    def columns(self, costs: Floats, *, is_whole: bool = False, gate: Any = -1) -> Ints:
        """Add columns. The rows must hold each at 0 while its `gate`, a whole column, is 0."""
        first, count = len(self.costs), len(costs)
        self.costs, self.upper = np.append(self.costs, costs), np.append(self.upper, np.ones(count))
        self.is_whole = np.append(self.is_whole, np.full(count, is_whole))
        self.gate = np.hstack([self.gate, [np.broadcast_to(gate, count), np.full(count, -1)]])
        self.settled = np.append(self.settled, np.full(count, np.nan if is_whole else 0.0))
        return first + np.arange(count)

    def also_gate(self, columns: Ints, gate: Ints) -> None:
        """Hold each of these columns at 0 while a second whole column is 0."""
        self.gate[1, columns], row = gate, np.arange(len(columns))
        self.rows.add(len(row), -math.inf, 0, (row, columns, 1), (row, gate, -1))

    def settle(self, columns: Ints, values: Any) -> None:
        """Fix these whole columns."""
        self.settled[columns] = values
        values = self.settled[columns]
        self.rows.add(len(columns), values, values, (np.arange(len(columns)), columns, 1))

    def relax(self) -> None:
        """Let the whole columns that are not settled take any value."""
        is_open = np.isnan(self.settled)
        self.is_whole[is_open], self.settled[is_open] = False, 0.0

    def hold(self, aim: Aim, values: Floats) -> None:
        """From now on, do no worse by this aim than these values do."""
        used = np.flatnonzero(aim.costs)
        self.rows.add(1, -math.inf, aim.of(values), (0, used, aim.costs[used]))

    def minimise(self, aim: Aim, limits: MipLimits, start: Floats | None = None) -> Found:
        """`start` are values that are known to keep every row."""
        if not np.isnan(self.settled).any():
            values = Flowing(self, aim, self.settled).solve()
            if values is not None:
                return Found(values, aim.of(values))
        clock, best, bound, excluded = Clock(limits.seconds or 1e-9), start, 0.0, list[Floats]()
        for _ in range(_TRIES):
            first, rest = None if excluded else start, replace(limits, seconds=clock.left)
            plans, found = self.search(aim, replace(rest, is_strict=True), first, excluded)
            tried = [*reversed(plans), *([] if first is None else [first])]
            solved = (Flowing(self, aim, plan).solve() for plan in tried)
            known = [next((one for one in solved if one is not None), None), best]
            best = min((one for one in known if one is not None), key=aim.of, default=None)
            # Beside a start, a claim that there is no plan comes of rounding, and proves nothing.
            bound = max(bound, found.bound if first is None or found.bound < math.inf else 0.0)
            least = math.inf if best is None else aim.of(best) * (1 - 2 * limits.gap) - aim.noise
            is_spent = found.effort.nodes >= (limits.nodes or math.inf) or not clock.left
            is_enough = bound >= min(least, limits.enough * aim.unit)
            if is_enough or is_spent or found.interrupted or not plans:
                break
            # The MIP's choice was better than it truly is, by its tolerances. Seek the next best.
            excluded.append(plans[-1])
        if best is None and len(excluded) == _TRIES:
            raise UnavailableError(_TOO_FINE)
        return replace(
            found, values=best, bound=bound if best is None else min(bound, aim.of(best))
        )

    def search(
        self, aim: Aim, limits: MipLimits, start: Floats | None, excluded: Sequence[Floats] = ()
    ) -> tuple[list[Floats], Found]:
        """The ever better choices of the whole columns but those `excluded`, and their bound."""
        whole = np.flatnonzero(self.is_whole)
        order = np.append(whole, np.flatnonzero(~self.is_whole & (self.upper > 0)))
        matrix, lower, upper = self.rows.stacked(len(self.costs))
        for plan in excluded:
            changes = sparse.csr_array([self.is_whole * (1 - 2 * plan)])
            matrix = sparse.vstack([matrix, changes], "csr")
            lower, upper = np.append(lower, 1 - plan.sum()), np.append(upper, math.inf)
        first = None if start is None else start[whole]
        mip = Mip(aim.costs[order] / aim.unit, len(whole), matrix[:, order], lower, upper, first)
        plans: list[Floats] = []
        found = Found(None, 0.0, Effort(len(lower), len(order), mip.matrix.nnz))

        def take(state: MipState) -> None:
            nonlocal found
            if state.binaries is not None:
                plans[:] = [*plans[-2:], np.zeros(len(self.costs))]
                plans[-1][whole] = state.binaries > 0.5
            nodes = max(state.nodes, found.effort.nodes)
            effort = replace(found.effort, nodes=nodes, simplex_iterations=state.iterations)
            found = Found(None, max(found.bound, state.bound * aim.unit), effort)
            if self.tells_progress:
                progress.detail(f"{'a' if plans else 'no'} plan so far, bound {found.bound:,.6g}")

        try:
            if limits.seconds > 0:
                solve_mip(solver_for(self.solver, *mip.matrix.shape), mip, limits, take)
        except KeyboardInterrupt:
            if not plans and start is None:
                raise
            found = replace(found, interrupted=True)
        return plans, found


class Flowing:
    """The LP that is left once the whole columns have their values, without what they shut."""

    def __init__(self, program: Program, aim: Aim, values: Floats) -> None:
        self._whole = np.where(program.is_whole, values, 0.0)
        is_shut = ((program.gate >= 0) & (self._whole[program.gate] == 0)).any(axis=0)
        self._free = np.flatnonzero(~program.is_whole & ~is_shut)
        matrix, lower, upper = program.rows.stacked(len(values))
        taken, matrix = matrix @ self._whole, matrix[:, self._free]
        rows = sparse.vstack([matrix, -matrix], format="csr")
        least = np.append(lower - taken, taken - upper)
        self._is_possible = (rows.maximum(0).sum(axis=1) >= least - _TOLERANCE).all()
        can_bind = (rows.minimum(0).sum(axis=1) < least) & (np.diff(rows.indptr) > 0)
        rows, count = rows[np.flatnonzero(can_bind)], len(self._free)
        self._can_bind, self._unit, self.duals = can_bind, aim.unit, np.zeros(len(lower))
        self._lp = load_backend(solver_for(program.solver, *rows.shape)).linear_program()
        costs, most = aim.costs[self._free] / aim.unit, program.upper[self._free]
        self._lp.add_columns(costs, most, sparse.csr_array((count, 0)))
        if can_bind.any():
            self._lp.add_rows(least[can_bind], rows)

    def solve(self) -> Floats | None:
        if not self._is_possible or (result := self._lp.solve(math.inf)) is None:
            return None
        values, sides = self._whole.copy(), np.zeros(len(self._can_bind))
        sides[self._can_bind] = self._unit * result.duals
        self.duals = np.subtract(*sides.reshape(2, -1))
        values[self._free] = result.values.clip(0, 1)
        return values

    def with_room(self, column: int) -> Floats | None:
        """The best values if this column, which is held at 0, may rise to 1."""
        place, zero = np.flatnonzero(self._free == column), np.zeros(1)
        self._lp.set_bounds(place, zero, zero + 1)
        values = self.solve()
        self._lp.set_bounds(place, zero, zero)
        return values
