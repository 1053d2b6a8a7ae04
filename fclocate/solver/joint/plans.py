"""Good schedules, from the fractional ones of a relaxation."""

import math
from collections.abc import Iterator

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.solver.backends.interface import MipLimits
from fclocate.solver.joint.best import Best
from fclocate.solver.joint.links import link, schedule_columns
from fclocate.solver.joint.local_search import LocalSearch
from fclocate.solver.joint.nodes import Bound, Node, Relaxation
from fclocate.solver.joint.schedules import Schedules
from fclocate.solver.plain.program import Aim, Program

_SURE, _LIKELY, _ABOUT_AS_MUCH = 0.9, 0.35, 0.7  # shares of a state
_LEANINGS = 1.0, 0.3  # what being shut counts for in rounding
_ROUNDING_GAP, _NOISE, _SOURCES_CHANCE = 0.02, 0.3, 0.2
_FIRST_FREE, _NEAR = 3, 6  # open places of a neighbourhood, and the shut ones around each


def nearest(
    schedules: Schedules, shares: Floats, solver: str, seconds: float
) -> tuple[Ints | None, bool]:
    """Round a fractional schedule to one that keeps the rules, by a MIP if need be.

    Without one, it also returns whether it is proven that there is none.
    """
    if schedules.admits(rounded := shares.argmax(axis=2)):
        return rounded, True
    program = Program(solver)
    is_open = schedule_columns(program, schedules)
    link(program, schedules, is_open)
    regrets = (shares.max(axis=2, keepdims=True) - shares).clip(min=0)
    shut = program.columns(math.prod(schedules.shape[:2])).reshape(schedules.shape[:2])
    for own, others in zip(shut, is_open, strict=True):
        place = np.arange(len(own))
        program.rows.add(len(own), 1, 1, (place, own, 1), (schedules.place, others, 1))
    costs = np.zeros(len(program.costs))
    costs[is_open], costs[shut] = regrets[:, schedules.place, schedules.state], regrets[:, :, 0]
    found, least = program.search(Aim(costs, 1.0), MipLimits(seconds, _ROUNDING_GAP, 1), None)
    if least.interrupted:
        raise KeyboardInterrupt
    if not found:
        return None, least.bound == math.inf
    return schedules.of_open(found[-1][is_open] > 0.5), True


class Plans:
    """Looks for better schedules, by dives and by small changes to the best one.

    `apart` is sites × sites: how unlike each two are in whom they serve.
    """

    def __init__(self, best: Best, relaxation: Relaxation, apart: Floats, solver: str) -> None:
        self._best, self._relaxation, self._apart, self._solver = best, relaxation, apart, solver
        self._schedules, self._random = best.schedules, np.random.default_rng(0)

    def steps(self, root: Node, bound: Bound) -> Iterator[None]:
        """Dive from the root, and then again and again within a part of the best schedule."""
        best, nearby = self._best, LocalSearch(self._best, bound, self._apart)
        self._offer_rounded(bound.shares)
        yield from self._dive(root, bound, noise=0.0)
        while True:
            yield from nearby.descend()
            if best.schedule is None:
                yield from self._dive(root, bound, _NOISE)
            else:
                node = root._replace(possible=self._around(best.schedule, root, bound))
                yield from self._dive(node, self._relaxation.bound(node), _NOISE)

    def _offer_rounded(self, shares: Floats) -> None:
        """Offer the nearest schedule, and then one that leans to opening."""
        for leaning in _LEANINGS:
            leant = shares.copy()
            leant[:, :, 0] *= leaning
            # A place's likeliest size stands for all its sizes.
            leant[:, :, 1:] += (1 - shares[:, :, :1]) - shares[:, :, 1:].max(axis=2, keepdims=True)
            leant[:, :, 1:] *= shares[:, :, 1:] > 0
            schedule, _ = nearest(self._schedules, leant, self._solver, self._best.clock.left)
            if schedule is not None:
                self._best.offer(schedule)

    def _dive(self, node: Node, bound: Bound, noise: float) -> Iterator[None]:
        """Open the places that the relaxation wants most, one at a time, and round what is left."""
        best = self._best
        while True:
            yield
            if bound.value >= best.cutoff:
                return
            possible = node.possible & (bound.value + bound.penalties < best.cutoff)
            wanted = bound.shares * (possible & (possible.sum(axis=2, keepdims=True) > 1))
            wanted[:, :, 0] = 0
            is_taken = wanted >= _SURE
            doubtful = wanted * ~is_taken
            doubtful *= doubtful >= _LIKELY
            if not doubtful.any():
                break
            chance = self._random.lognormal(0, noise, (doubtful.shape[1], 1))
            _, place, state = np.unravel_index((doubtful * chance).argmax(), doubtful.shape)
            own = doubtful[:, place, state]
            is_taken[own >= _ABOUT_AS_MUCH * own.max(), place, state] = True
            possible = np.where(is_taken.any(axis=2, keepdims=True), is_taken, possible)
            node = Node(possible, node.counts, bound.hint)
            last, bound = bound, self._relaxation.bound(node)
            if bound.value >= best.cutoff:
                bound = last
                break
        self._offer_rounded(bound.shares)

    def _around(self, schedule: Ints, root: Node, bound: Bound) -> Mask:
        """Return the states of a schedule, with those of a few neighbouring sites set free."""
        sites, random = self._schedules.site_count, self._random
        is_used = schedule[:, :sites].max(axis=0) > 0
        is_taken = np.eye(bound.shares.shape[2], dtype=bool)[schedule]
        doubt = 1e-9 + 0.02 * is_used + np.abs(is_taken - bound.shares).sum(axis=(0, 2))[:sites]
        order = np.argsort(self._apart[random.choice(sites, p=doubt / doubt.sum())], kind="stable")
        reach = np.searchsorted(is_used[order].cumsum(), _FIRST_FREE + random.integers(4))
        is_free = np.isin(np.arange(schedule.shape[1]), order[: reach + _NEAR])
        is_free[sites:] = random.random() < _SOURCES_CHANCE
        return np.asarray(is_taken | (root.possible & is_free[:, None]))
