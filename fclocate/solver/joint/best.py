"""The best schedule found so far in a joint solve, and the best lower bound."""

import math
from collections.abc import Sequence

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.network.solution import is_tight
from fclocate.solver.clock import Clock
from fclocate.solver.joint.schedules import Schedules
from fclocate.solver.joint.serving import Server
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.search.incumbent import LONG_PROOF


class Best:
    """Costs the schedules that are offered, and keeps the best one with its flows."""

    def __init__(
        self, schedules: Schedules, servers: Sequence[Server], gap: float, clock: Clock
    ) -> None:
        self.schedules, self.servers, self.gap, self.clock = schedules, servers, gap, clock
        self.schedule: Ints | None = None
        self.allocations: list[Allocation] = []
        self.bound = 0.0
        # A new schedule must have a lower value. At first this is above that of any.
        self.value = 2 * schedules.coupling.value(self._dearest()) + 1
        if (own_costs := schedules.coupling.own_costs) is not None:
            self.value += 2 * float(own_costs.max())
        self.patience = self.advice_after = math.inf  # in seconds: see `Tuning`
        self._reported_at = 0.0

    @property
    def size(self) -> float:
        """The cost of which gaps and tolerances are shares."""
        return self.schedules.coupling.yardstick(self.value)

    @property
    def cutoff(self) -> float:
        """The lower bound at which some schedules are of no more interest."""
        return self.value if self.schedule is None else self.value - self.gap * self.size

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cutoff

    def offer(self, schedule: Ints, effort: int = 0) -> tuple[float, bool]:
        """Cost a schedule, and keep it if it is the best. More `effort` proves its flows better.

        Returns a lower bound on its value, and whether more effort would be of no use.
        """
        schedules = self.schedules
        if not schedules.admits(schedule):
            return math.inf, True
        designs = [schedules.design(schedule[stage]) for stage in schedules.stage]
        fixed = schedules.running_costs(schedule) + schedules.change_costs(schedule)
        found = [server.known(design) for server, design in zip(self.servers, designs, strict=True)]
        clock = self.clock.overtime() if self.schedule is None else self.clock
        for case, server in enumerate(self.servers):
            bounds = fixed + [one.bound for one in found]
            if self._value(bounds) >= self.value:
                break
            limit = self._room(bounds, case) + found[case].bound
            found[case] = server.serve(designs[case], limit, clock, effort)
            if found[case].cost == math.inf:
                break
        if (value := self._value(fixed + [one.cost for one in found])) < self.value:
            self.schedule, self.allocations, self.value = schedule.copy(), found, value
        self.report()
        bound = self._value(fixed + [one.bound for one in found])
        return bound, bound >= self.cutoff or all(one.is_final for one in found)

    def serve_again(self, effort: int) -> None:
        """Seek cheaper flows for the best schedule, in each case whose flows are not proven."""
        schedules, schedule = self.schedules, self.schedule
        assert schedule is not None
        allocations = self.allocations.copy()  # Ctrl-C must not part them from their value.
        for case, (server, known) in enumerate(zip(self.servers, self.allocations, strict=True)):
            if not is_tight(known.bound, known.cost):
                design = schedules.design(schedule[schedules.stage[case]])
                found = server.serve(design, math.inf, self.clock, effort)
                allocations[case] = min(found, known, key=lambda one: one.cost)
        fixed = schedules.running_costs(schedule) + schedules.change_costs(schedule)
        value = self._value(fixed + [one.cost for one in allocations])
        self.allocations, self.value = allocations, value

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.report()

    def report(self) -> None:
        """Show the progress, and run the clock out if the solve is hurried and has a good plan."""
        if self.schedule is None:
            return
        least, seconds = min(self.bound, self.value), self.clock.elapsed
        gap = (self.value - least) / (self.size or 1.0)
        self.clock.stop_if_good(gap, self.patience)
        if seconds > self.advice_after:
            self.advice_after = math.inf
            progress.note(LONG_PROOF)
        if seconds > self._reported_at + 0.5:
            self._reported_at = seconds
            progress.detail(f"best {self.value:,.2f}, bound {least:,.2f}, gap {gap:.4%}")

    def _value(self, costs: Floats) -> float:
        """Return the value of these costs of the cases, which is infinite if any of them is."""
        return math.inf if np.isinf(costs).any() else self.schedules.coupling.value(costs)

    def _room(self, costs: Floats, case: int) -> float:
        """Return by how much one case's cost can rise before the value is no longer the best."""
        coupling = self.schedules.coupling
        if coupling.own_costs is not None:
            return float(self.value - costs[case] + coupling.own_costs[case])
        weight = coupling.weights[case]
        return float((self.value - coupling.value(costs)) / weight) if weight else math.inf

    def _dearest(self) -> Floats:
        """Return an upper bound on each case's cost under any schedule."""
        schedules = self.schedules
        most = schedules.all_shut + schedules.fixed_costs.clip(min=0).sum(axis=1)
        if changes := schedules.coupling.changes:
            most += changes.opening_costs.sum() + changes.closing_costs.sum()
        return np.asarray(most + [server.dearest for server in self.servers])
