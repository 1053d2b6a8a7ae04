"""Serves one case's demand from any design, and remembers what that costs."""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.design import Design
from fclocate.network.flows import Flows
from fclocate.network.options import SolverOptions, proof_gap, thread_count
from fclocate.network.problem import Problem
from fclocate.solver import chain, one_tier
from fclocate.solver.backends.choice import choose_solver
from fclocate.solver.capacitated.allocator import CapacitatedAllocator
from fclocate.solver.chain.allocator import ChainAllocator
from fclocate.solver.chain.facilities import Facilities
from fclocate.solver.chain.stock_flows import allocator_of
from fclocate.solver.choosing import Shortcuts
from fclocate.solver.clock import Clock
from fclocate.solver.costs.co2 import with_co2_given
from fclocate.solver.costs.pricing import with_own_limits_barred
from fclocate.solver.joint.routes import Routes
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.shortage import as_source, without_source
from fclocate.solver.tuning import Tuning
from fclocate.solver.uncapacitated.cheapest_site import CheapestSiteAllocator, compile_cuts

_MOST_DELIVERIES = 2_000_000  # that a case remembers, over all designs


class Server(ABC):
    """Finds the flows of one case. Its costs are all but those of the design itself."""

    dearest: float  # no flows cost more

    def __init__(self) -> None:
        self._known: dict[Design, tuple[int, Allocation]] = {}  # with the effort that went into it
        self._with_flows: deque[Design] = deque()

    @property
    def work(self) -> float:
        """The estimated microseconds that it has spent."""
        return 0.0

    def known(self, design: Design) -> Allocation:
        """Return the cost of a design's flows and a bound on it, as far as they are known."""
        return self._known.get(design, (-1, Allocation(math.inf, 0.0, is_final=False)))[1]

    def serve(self, design: Design, limit: float, clock: Clock, effort: int = 0) -> Allocation:
        """Return the cheapest flows that are found for a design, or none if they cost `limit`.

        More `effort` tries harder to prove them the cheapest.
        """
        tried, known = self._known.get(design, (-1, self.known(design)))
        if known.bound >= limit or (known.cost < math.inf and (known.is_final or tried >= effort)):
            return known
        found = self._allocate(design, min(limit, known.cost), clock, effort)
        best = min(known, found, key=lambda one: one.cost)
        # A search that ended at this limit has more to do under the higher one of another schedule.
        is_final = found.is_final and not limit <= found.bound < best.cost
        best = replace(best, bound=max(known.bound, found.bound), is_final=is_final)
        self._known[design] = effort, best
        if best.flows:
            self._with_flows.append(design)
            self._forget_flows(len(best.flows.point))
        return best

    def _forget_flows(self, each: int) -> None:
        """Free the oldest flows, of about so many deliveries each. Their bounds stay known."""
        while len(self._with_flows) > max(2, _MOST_DELIVERIES // each):
            design = self._with_flows.popleft()
            self._known[design] = -1, Allocation(math.inf, self.known(design).bound, is_final=False)

    @abstractmethod
    def floor(self) -> float:
        """Return a quick lower bound on the cost of any flows."""

    @abstractmethod
    def needs(self) -> tuple[Floats, Floats]:
        """Return rows that every design keeps if it can serve the case, and their least values."""

    @abstractmethod
    def flows(self, design: Design, served: Allocation) -> Flows | None:
        """Return the flows of what `serve` found, or None if the open sites settle them."""

    @abstractmethod
    def _allocate(self, design: Design, limit: float, clock: Clock, effort: int) -> Allocation: ...


class FreeServer(Server):
    """Serves each store from its cheapest open site or, if some sources are paid, by its route."""

    @staticmethod
    def accepts(whole: Problem) -> bool:
        problem = Shortcuts(whole).problem
        is_free = whole.sites_settle_flows and whole.shortage_cost is None
        return (is_free and one_tier.accepts(problem)) or Routes.accepts(problem)

    def __init__(self, whole: Problem, options: SolverOptions, tuning: Tuning) -> None:
        super().__init__()
        self._whole, self._shortcuts = whole, Shortcuts(whole)
        problem = self._shortcuts.problem
        self.allocator: CheapestSiteAllocator | Routes
        if problem.upstream.is_empty:
            compile_cuts()
            barred = with_own_limits_barred(problem)
            self.allocator = CheapestSiteAllocator(barred, thread_count(options), tuning)
        else:
            self.allocator = Routes(problem, tuning)
        self.handling = problem.handling * float(problem.demand.sum())  # in every plan
        self.dearest = self.allocator.dearest + self.handling

    def floor(self) -> float:
        return self.handling + float(self.allocator.floors.sum())

    def needs(self) -> tuple[Floats, Floats]:
        """Return the rows of some site's being open, and of one within each store's reach."""
        sites, sources = self._whole.site_count, np.count_nonzero(self._whole.upstream.source_costs)
        rows = np.pad(np.ones((1, sites)), [(0, 0), (0, int(sources))])
        if isinstance(self.allocator, CheapestSiteAllocator):
            rows = np.vstack([rows, self.allocator.covering_rows()])
        return rows, np.ones(len(rows))

    def flows(self, design: Design, served: Allocation) -> Flows | None:
        if isinstance(self.allocator, CheapestSiteAllocator):
            return None
        return self._shortcuts.unfolded(self.allocator.flows(design))

    def _allocate(self, design: Design, limit: float, clock: Clock, effort: int) -> Allocation:
        if isinstance(self.allocator, Routes):
            cost = self.allocator.cost(design)
        else:
            cost = self.allocator.cost(np.isin(np.arange(self._whole.site_count), design.sites))
        return Allocation(self.handling + cost, self.handling + cost)


class LimitedServer(Server):
    """Serves the stores within limits on the flows, through any upstream.

    Its `facilities` are those of a simpler problem, which may have other free sources.
    """

    @staticmethod
    def accepts(problem: Problem) -> bool:
        return chain.accepts(Shortcuts(problem).problem)

    def __init__(self, whole: Problem, options: SolverOptions, tuning: Tuning) -> None:
        super().__init__()
        self._whole, self._shortcuts = whole, Shortcuts(whole)
        self._options, self._tuning = options, tuning
        problem = with_co2_given(self._shortcuts.problem)
        if problem.shortage_cost is not None:
            problem = as_source(problem)
        self.facilities = Facilities(problem, tuning)
        self.dearest = self._allocator.dearest

    @property
    def work(self) -> float:
        return self._allocator.work

    @cached_property
    def chosen(self) -> Ints:
        """Those of its facilities that a schedule opens or shuts. The others are always open."""
        own = self.facilities
        return np.append(
            np.arange(own.sizes), own.sizes + np.flatnonzero(own.upstream.source_costs)
        )

    @property
    def prices(self) -> tuple[Floats, Floats]:
        """The prices at the shippers and of the offers in the flows that were last found."""
        allocator, own = self._allocator, self.facilities
        if isinstance(allocator, ChainAllocator):
            return allocator.prices, allocator.offer_prices
        return allocator.grouped.prices, np.zeros(len(own.offers.row))

    def floor(self) -> float:
        allocator = self._allocator
        if isinstance(allocator, ChainAllocator):
            return max(allocator.least_cost(), 0.0)
        return float(allocator.floors.sum())

    def needs(self) -> tuple[Floats, Floats]:
        """Return the rows of enough capacity and supply, and of enough sites for that capacity."""
        own, chosen = self.facilities, self.chosen
        rows = [room[chosen] for room in own.rooms]
        least = [1 - 1e-9 - np.delete(room, chosen).sum() for room in own.rooms]
        largest = np.zeros(own.problem.site_count)
        np.maximum.at(largest, own.site, own.rooms[0][: own.sizes])
        left = 1 - 1e-9 - own.rooms[0][own.sizes :].sum()
        rows.append((chosen < own.sizes).astype(float))
        least.append(np.append(0, np.sort(largest)[::-1].cumsum()).searchsorted(left))
        is_needed = np.array(least) > 0
        return np.array(rows)[is_needed], np.array(least)[is_needed]

    def mask(self, design: Design) -> Mask:
        """Return which of its facilities are open in a design."""
        own = self.facilities
        sizes = own.problem.size_of_each_site(design.sizes)[list(design.sites)]
        costs = own.upstream.source_costs
        is_paid = np.isin(np.arange(len(costs)), design.sources) | (costs == 0)
        return np.append(np.isin(np.arange(own.sizes), sizes), is_paid)

    def flows(self, design: Design, served: Allocation) -> Flows | None:
        if (flows := served.flows) is None or self._whole.sites_settle_flows:
            return None
        if self._whole.shortage_cost is not None:
            flows = without_source(self._shortcuts.problem, flows)
        return self._shortcuts.unfolded(flows)

    @cached_property
    def _allocator(self) -> CapacitatedAllocator | ChainAllocator:
        own, solver = self.facilities, choose_solver(self._options.solver)
        gap = proof_gap(self._options) / 2
        if one_tier.accepts(own.problem):
            _ = own.points  # This compiles the kernels of the arcs.
            return CapacitatedAllocator(own.problem, solver, gap, self._tuning)
        return allocator_of(own, solver, gap)

    def _allocate(self, design: Design, limit: float, clock: Clock, effort: int) -> Allocation:
        return self._allocator.allocate(self.mask(design), limit, clock, effort)
