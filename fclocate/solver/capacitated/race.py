"""Shares the search for single-source flows among many sets of sites.

A short search ranks them roughly. The best third of each round go on to a longer one, by successive
halving (Jamieson and Talwalkar 2016).
"""

import math
from dataclasses import dataclass

from fclocate.arrays import Mask
from fclocate.solver.capacitated.allocator import FIRST_TRIES, CapacitatedAllocator
from fclocate.solver.heuristics.assignment import MOVES_IN_A_MICROSECOND
from fclocate.solver.search.incumbent import Incumbent

_LONGER, _ROUNDS = 4, 4  # Each round searches that many times as long as the last.
_PROMOTED = 3  # one in so many
_LONGEST_WORK = 400_000


@dataclass
class _Entrant:
    plan: Mask
    cost: float
    bound: float
    round: int = 0


class Race:
    def __init__(self, incumbent: Incumbent, allocator: CapacitatedAllocator) -> None:
        self._incumbent, self._allocator = incumbent, allocator
        self._entrants: dict[bytes, _Entrant] = {}
        self._searches = [0] * (_ROUNDS + 1)  # so far, to reach each round
        allocator.in_doubt.clear()

    def step(self) -> bool:
        """One search, for the plan that has most earned it. False if none has."""
        self._enter()
        for level in reversed(range(_ROUNDS)):
            waiting = [entrant for entrant in self._entrants.values() if entrant.round == level]
            if (
                waiting
                and _PROMOTED * (self._searches[level + 1] + (level > 0)) <= self._searches[level]
            ):
                self._promote(min(waiting, key=lambda entrant: (entrant.cost, entrant.bound)))
                return True
        return False

    def _enter(self) -> None:
        incumbent, allocator = self._incumbent, self._allocator
        while allocator.in_doubt:
            plan, allocation = allocator.in_doubt.pop(0)
            fixed_cost = incumbent.sites.cost(plan)
            self._searches[0] += plan.tobytes() not in self._entrants
            entrant = self._entrants.setdefault(plan.tobytes(), _Entrant(plan, math.inf, 0.0))
            entrant.cost = min(entrant.cost, fixed_cost + allocation.cost)
            entrant.bound = max(entrant.bound, fixed_cost + allocation.bound)
        hopeful = ((k, e) for k, e in self._entrants.items() if e.bound < incumbent.cutoff)
        self._entrants = dict(hopeful)

    def _promote(self, entrant: _Entrant) -> None:
        incumbent, allocator = self._incumbent, self._allocator
        entrant.round += 1
        self._searches[entrant.round] += 1
        most = _LONGEST_WORK * MOVES_IN_A_MICROSECOND / min(len(allocator.problem.demand), 3000)
        tries = min(FIRST_TRIES * _LONGER**entrant.round, most)
        allocation = allocator.search_again(entrant.plan, tries, incumbent.clock)
        incumbent.consider(entrant.plan, allocation)
