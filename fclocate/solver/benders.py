"""The cut loop: solves the LP relaxation without ever building its assignment variables."""

import math

import numpy as np

from fclocate.model import Floats, Mask
from fclocate.solver.backend import Backend
from fclocate.solver.incumbent import Incumbent, rounded
from fclocate.solver.master import Master, MasterPoint
from fclocate.solver.relaxation import Bound
from fclocate.solver.transport import Cuts

_STEP = 0.5  # how far from the best point so far towards the LP's point the cuts are made
_ROUNDS_WITHOUT_GAIN = 30


class Benders:
    def __init__(self, backend: Backend, incumbent: Incumbent, carried: Cuts | None) -> None:
        self._backend, self._incumbent, self._transport = backend, incumbent, incumbent.transport
        self.iterations = 0
        self._build_master(carried)

    def root(self) -> Bound:
        """Bound the whole problem, raising the incumbent's bound round by round."""
        allowed = self._incumbent.fixed_costs <= self._incumbent.cost
        return self._cut_loop(np.zeros_like(allowed), allowed, self._incumbent.plan.astype(float))

    def bound(self, opened: Mask, allowed: Mask, hint: Floats | None) -> Bound:
        return self._cut_loop(opened, allowed, None)

    def _cut_loop(self, opened: Mask, allowed: Mask, centre: Floats | None) -> Bound:
        incumbent, at_root = self._incumbent, centre is not None
        self.master.restrict(opened, allowed)
        best = Bound(-math.inf, (opened + allowed * 1.0) / 2, np.zeros(len(opened)), 0.0)
        self._centre, self._centre_cost = centre, math.inf
        work, stalled = 0.0, 0
        while stalled < _ROUNDS_WITHOUT_GAIN and incumbent.clock.left:
            if incumbent.cost < self.master.known_cost / 100:
                self._build_master(self.master.cuts)
                self.master.restrict(opened, allowed)
            point = self.master.solve(incumbent.clock.left)
            if point is None:
                break
            self.iterations += point.iterations
            work += self._work(point)
            priced = self.master.price_in(point.reduced_costs)
            stalled = (
                0 if priced or point.bound > best.value + 1e-12 * incumbent.cost else stalled + 1
            )
            if point.bound >= best.value:
                best = Bound(point.bound, point.y, point.reduced_costs, 0.0)
            if point.bound < incumbent.cutoff:
                incumbent.offer(rounded(point.y))
            if at_root:
                incumbent.raise_bound(best.value)
            if best.value >= incumbent.cutoff or not (self._separate(point) or priced):
                break
            # Once the LP is known to fall well short of the cutoff, branching gains more.
            share = 0.02 if at_root else 0.3
            if self._centre_cost - best.value < share * (incumbent.cutoff - best.value):
                break
        return Bound(best.value, best.y, best.reduced_costs, work)

    def _separate(self, point: MasterPoint) -> bool:
        """Add the cuts that the point breaks; say whether there were any."""
        tolerance = 1e-12 * self._incumbent.cost
        for step in (1.0,) if self._centre is None else (_STEP, 1.0):
            y = point.y if self._centre is None else step * point.y + (1 - step) * self._centre
            cuts = self._cuts_at(y)
            cost = float((self._incumbent.fixed_costs * y).sum() + cuts.at(y).sum())
            if cost < self._centre_cost:
                self._centre, self._centre_cost = y, cost
            broken = cuts.at(point.y) > point.group_costs + tolerance
            if broken.any():
                self.master.add_cuts(cuts[broken])
                return True
        return False

    def _cuts_at(self, y: Floats) -> Cuts:
        # A point that costs more than a whole plan rules `y` out, however much more it costs.
        return self._transport.cuts(y, 2 * self._incumbent.cost)

    def _build_master(self, carried: Cuts | None) -> None:
        incumbent = self._incumbent
        self.master = Master(
            self._backend,
            incumbent.fixed_costs,
            self._transport.floors,
            incumbent.cost,
            incumbent.plan,
        )
        if carried is not None:
            self.master.add_cuts(carried[carried.levels < 10 * incumbent.cost])
        self.master.add_cuts(self._cuts_at(incumbent.plan.astype(float)))

    def _work(self, point: MasterPoint) -> float:
        pairs = self._transport.site_count * self._transport.point_count
        rows = len(self.master.cuts.groups)
        return 1000 + 5 * rows + point.iterations * rows / 5 + pairs / 5000
