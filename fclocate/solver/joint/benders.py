"""The LP bound of cases in which each store goes to its cheapest open site.

One LP holds the schedule, with its rules and its costs of change, and a cost for each group of
stores in each case. Each case adds the Benders cuts of `uncapacitated/`.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fclocate.arrays import Floats, Ints
from fclocate.solver.backends.choice import load_backend, solver_for
from fclocate.solver.backends.interface import REFERENCE_COST
from fclocate.solver.joint.best import Best
from fclocate.solver.joint.links import link, schedule_columns
from fclocate.solver.joint.nodes import Bound, Node
from fclocate.solver.joint.routes import Routes
from fclocate.solver.joint.serving import FreeServer
from fclocate.solver.plain.program import Program

_STEP = 0.5  # how far from the last centre towards the LP's point the cuts are made
_ROUNDS_WITHOUT_GAIN, _ROUNDS_IDLE = 8, 3
_ANY_SIZE = 1_000_000  # rows: the LP may grow past any licence that has a limit


class Benders:
    """Bounds nodes by the LP relaxation, adding each case's cuts as they are needed.

    The columns are those of the schedule and of any routes, those of the groups' costs above their
    floors, the worst regret, and a fine for missing each rule. With those the LP always has a
    solution.
    """

    def __init__(self, best: Best, servers: Sequence[FreeServer], solver: str) -> None:
        self._best, self._servers, self._schedules, self.work = best, servers, best.schedules, 0.0
        self._backend = load_backend(solver_for(solver, _ANY_SIZE, _ANY_SIZE))
        self._build()

    def bound(self, node: Node, *, is_root: bool = False) -> Bound:
        best = self._best
        if best.size < self._size / 100:
            self._build()
        shares = node.possible / node.possible.sum(axis=2, keepdims=True)
        found, stalled = Bound(-math.inf, shares, np.zeros(shares.shape)), 0
        centre = None
        if is_root:
            centre = self._first_centre(shares[:, :, 1] if best.schedule is None else best.schedule)
            self._add_cuts(centre, None)
        self._restrict(node)
        while stalled < _ROUNDS_WITHOUT_GAIN and (solved := self._solve()):
            values, bound = solved
            stalled = 0 if bound.value > found.value + 1e-12 * best.size else stalled + 1
            found = bound if bound.value >= found.value else found
            if is_root:
                best.raise_bound(found.value)
                best.offer(bound.shares.argmax(axis=2))
            if found.value >= best.cutoff:
                break
            if centre is not None:
                centre = _STEP * values + (1 - _STEP) * centre
                if not stalled and self._add_cuts(centre, values):
                    continue
            if not self._add_cuts(values, values):
                break
        return found

    def _build(self) -> None:
        """Start a new LP without cuts, in units that suit the best schedule's cost."""
        schedules, coupling, program = self._schedules, self._schedules.coupling, Program("")
        self._size = self._best.size or 1.0
        self._unit = self._size / REFERENCE_COST
        self._is_open = schedule_columns(program, schedules)
        link(program, schedules, self._is_open)
        cases = zip(self._servers, schedules.stage, strict=True)
        self._of_cuts = [self._cut_columns(program, one, int(stage)) for one, stage in cases]
        own_columns = len(program.costs)
        self._groups = [program.columns(len(one.allocator.floors)) for one in self._servers]
        regret = program.columns(1)
        # Cases × columns: a case costs that row times the columns, and its constant.
        of_cases = np.zeros((len(self._servers), len(program.costs)))
        for case, groups in enumerate(self._groups):
            of_cases[case, self._is_open[schedules.stage[case]]] = schedules.fixed_costs[case]
            of_cases[case, groups] = self._unit
        floors = [one.handling + one.allocator.floors.sum() for one in self._servers]
        constants = schedules.all_shut + floors
        matrix, lower, upper = program.rows.stacked(len(program.costs))
        rules, least = sparse.vstack([matrix, -matrix], "csr"), np.append(lower, -upper)
        rules, least = rules[np.flatnonzero(np.isfinite(least))], least[np.isfinite(least)]
        fines = sparse.eye_array(len(least))
        costs = (program.costs + coupling.weights @ of_cases) / self._unit
        self._constant = float(coupling.weights @ constants)
        self._rows, self._least = sparse.hstack([rules, fines], "csr"), least
        if coupling.own_costs is not None:
            costs, self._constant = np.eye(1, len(costs), regret[0])[0], 0.0
            regrets = np.pad(costs - of_cases / self._unit, [(0, 0), (0, len(least))])
            self._rows = sparse.vstack([self._rows, sparse.csr_array(regrets)], "csr")
            self._least = np.append(least, (constants - coupling.own_costs) / self._unit)
        self._costs = np.append(costs, np.full(len(least), 2 * REFERENCE_COST))
        self._lower, self._upper = np.zeros(len(self._costs)), np.full(len(self._costs), np.inf)
        self._upper[:own_columns] = 1
        self._idle = np.full(len(self._least), -1)  # rounds for which a cut was slack; -1 if none
        self._lp = self._backend.linear_program()
        self._lp.add_columns(self._costs, self._upper, sparse.csr_array((len(self._costs), 0)))
        self._lp.add_rows(self._least, self._rows)

    def _cut_columns(self, program: Program, server: FreeServer, stage: int) -> Ints:
        """Return the columns of a case's cuts: its sites, or new ones of its routes, and sources.

        An open site takes one of its own routes, and only from a source that is paid.
        """
        schedules, is_open, routes = self._schedules, self._is_open[stage], server.allocator
        if not isinstance(routes, Routes):
            return np.asarray(is_open)
        taken, site = program.columns(len(routes.site)), np.arange(schedules.site_count)
        program.rows.add(
            len(site), -math.inf, 0, (routes.site, taken, 1), (site, is_open[site], -1)
        )
        paid = np.flatnonzero(routes.source >= 0)
        row, sources = np.arange(len(paid)), schedules.sources.searchsorted(routes.source[paid])
        needed = row, is_open[len(site) + sources], -1
        program.rows.add(len(row), -math.inf, 0, (row, taken[paid], 1), needed)
        return np.append(taken, is_open[len(site) :])

    def _first_centre(self, is_open: Floats | Ints) -> Floats:
        """Return values of the columns in which each open site shares itself out to its routes."""
        centre = np.zeros(len(self._costs))
        centre[self._is_open] = is_open
        cases = zip(self._servers, self._of_cuts, self._schedules.stage, strict=True)
        for server, columns, stage in cases:
            if isinstance(server.allocator, Routes):
                site = server.allocator.site
                centre[columns[: len(site)]] = is_open[stage, site] / np.bincount(site)[site]
        return centre

    def _restrict(self, node: Node) -> None:
        columns = self._is_open.ravel()
        self._lower[columns] = ~node.possible[:, :, 0].ravel()
        self._upper[columns] = node.possible[:, :, 1].ravel()
        self._lp.set_bounds(columns, self._lower[columns], self._upper[columns])

    def _solve(self) -> tuple[Floats, Bound] | None:
        """Return the LP's values and the bound that its duals prove, or None if time is up.

        The bound comes of weak duality, so it holds whatever the solver's tolerances are.
        """
        seconds = self._best.clock.left
        if not seconds or (result := self._lp.solve(seconds)) is None:
            return None
        self.work += 2000 + self._rows.nnz / 20 + result.iterations * len(self._least) / 10
        duals = result.duals.clip(min=0)
        reduced = self._costs - duals @ self._rows
        # No column of a schedule that is worth having lies beyond this.
        taken = np.where(reduced < 0, self._upper.clip(max=self._most), self._lower)
        value = self._constant + self._unit * float(duals @ self._least + reduced @ taken)
        is_slack = self._rows @ result.values > self._least + 1e-6
        self._idle = np.where(self._idle < 0, -1, (self._idle + 1) * is_slack)
        y, extra = result.values[self._is_open].clip(0, 1), self._unit * reduced[self._is_open]
        y[y < 1e-10] = 0
        penalties = np.stack([-extra, extra], axis=2).clip(min=0)
        is_fixed = self._lower[self._is_open] == self._upper[self._is_open]
        penalties[is_fixed] = 0
        return result.values, Bound(value, np.stack([1 - y, y], axis=2), penalties)

    @property
    def _most(self) -> float:
        """A cost, in the LP's units, that rules a schedule out if any one case has it."""
        coupling = self._schedules.coupling
        if coupling.own_costs is not None:
            return float(2 * (self._best.value + coupling.own_costs.max()) / self._unit)
        return float(2 * self._size / coupling.weights[coupling.weights > 0].min() / self._unit)

    def _add_cuts(self, at: Floats, values: Floats | None) -> bool:
        """Add the cuts `at` some values that the LP's own `values` break; return if there were any.

        Cuts that have long been slack make way for them.
        """
        blocks, least = [], []
        for server, own, groups in zip(self._servers, self._of_cuts, self._groups, strict=True):
            y = np.where(at[own] < 1e-10, 0.0, at[own].clip(max=1))
            cuts = server.allocator.cuts(y, self._most * self._unit)
            self.work += server.allocator.pass_work
            levels = (cuts.levels - server.allocator.floors) / self._unit
            savings = cuts.savings / self._unit
            is_new = levels > 0
            if values is not None:
                is_new = levels - savings @ values[own] > values[groups] + 1e-7
            cells = sparse.coo_array(np.column_stack([np.ones(len(levels)), savings])[is_new])
            column = np.where(cells.col == 0, groups[is_new][cells.row], own[cells.col - 1])
            shape = cells.shape[0], len(self._costs)
            blocks.append(sparse.csr_array((cells.data, (cells.row, column)), shape))
            least.append(levels[is_new])
        new, levels = sparse.vstack(blocks, "csr"), np.concatenate(least)
        if not len(levels):
            return False
        kept = np.flatnonzero(self._idle < _ROUNDS_IDLE)
        self._lp.delete_rows(np.flatnonzero(self._idle >= _ROUNDS_IDLE))
        self._lp.add_rows(levels, new)
        self._rows = sparse.vstack([self._rows[kept], new], "csr")
        self._least = np.append(self._least[kept], levels)
        self._idle = np.append(self._idle[kept], np.zeros(len(levels), np.int64))
        return True
