"""Maximises the Lagrangian dual with the volume algorithm (Barahona and Anbil 2000).

Any multipliers give a valid lower bound, and the best give the LP relaxation's. A node takes
microseconds, where an LP takes milliseconds.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.solver.clock import Clock, warm_up
from fclocate.solver.compiled import inner, kernel
from fclocate.solver.lagrangian import subproblem
from fclocate.solver.lagrangian.stock import new_buckets
from fclocate.solver.lagrangian.subproblem import (
    OPEN,
    LagrangianData,
    SiteChoices,
    Workspace,
    evaluate,
)
from fclocate.solver.search.relaxation import Bound, Count, Node
from fclocate.solver.search.sites import Sites

_ROOT_STEPS, _NODE_STEPS = 3000, 150
_STEPS_IN_A_MICROSECOND, _CACHED_PAIRS = 1500, 6_000_000
_WORK_BETWEEN_LOOKS = 40_000  # at the clock
# Barahona and Anbil's scheme: the pace rises after a gain, and falls after a row of misses.
_FIRST_PACE, _FASTER, _SLOWER, _TOP_PACE, _STALLED = 0.3, 1.1, 0.66, 2.0, 1e-4
_LEAST_BLEND, _MOST_BLEND = 0.05, 0.2  # of a new subgradient, which damps the zigzag


@inner
def _blend(direction: Floats, slope: Floats, scale: Floats) -> float:
    """Mix the new subgradient into the search direction, and return the weight that it got.

    The weight makes the direction as short as possible, within fixed limits.
    """
    old, mixed, new = 0.0, 0.0, 0.0
    for p in range(len(slope)):
        old += scale[p] * direction[p] * direction[p]
        mixed += scale[p] * direction[p] * slope[p]
        new += scale[p] * slope[p] * slope[p]
    share = min(_MOST_BLEND, max(_LEAST_BLEND, (old - mixed) / (old - 2 * mixed + new + 1e-30)))
    for p in range(len(slope)):
        direction[p] += share * (slope[p] - direction[p])
    return share


@inner
def _project(slope: Floats, multipliers: Floats, floor: Floats, ceiling: Floats) -> None:
    """Zero the subgradient wherever it would push a multiplier past its floor or ceiling."""
    for p in range(len(multipliers)):
        is_stuck = multipliers[p] >= ceiling[p] if slope[p] > 0 else multipliers[p] <= floor[p]
        slope[p] = 0.0 if is_stuck else slope[p]


@kernel
def climb(
    data: LagrangianData,
    choices: SiteChoices,
    work: Workspace,
    box: Floats,
    walk: Floats,
    y: Floats,
    memory: Floats,
    limit: float,
    cutoff: float,
    constant: float,
    steps: int,
    patience: int,
) -> int:
    """Take up to `steps` steps of the volume algorithm, and return how many were taken.

    `y` receives the running average of the open sites. `box` has each multiplier's floor, ceiling
    and scale; `walk` the best multipliers, the direction and two scratch rows; `memory` the best
    bound, the step factor and the number of steps since the last gain.
    """
    floor, ceiling, scale = box[0], box[1], box[2]
    multipliers, direction, trial, slope = walk[0], walk[1], walk[2], walk[3]
    best, pace, misses, step = memory[0], memory[1], memory[2], 0
    while step < steps and best < cutoff and pace > _STALLED:
        step += 1
        norm = 1e-9
        for p in range(len(multipliers)):
            norm += scale[p] * direction[p] ** 2
        # With no good plan to aim at, aim a little above the bound.
        target = min(limit * 1.0001, best + 0.2 * abs(best) + 1e-4 * limit)
        stride = pace * (target - best) / norm if best > -np.inf else 0.0
        for p in range(len(multipliers)):
            trial[p] = max(
                floor[p], min(multipliers[p] + stride * scale[p] * direction[p], ceiling[p])
            )
        value = constant + evaluate(data, choices, trial, work, slope)
        _project(slope, trial, floor, ceiling)
        share = _blend(direction, slope, scale) if best > -np.inf else 1.0
        for site in range(len(y)):
            y[site] += share * ((work.chosen[site] == OPEN) - y[site])
        if value > best:
            for p in range(len(multipliers)):
                multipliers[p] = trial[p]
                direction[p] = slope[p] if share == 1 else direction[p]
            best, pace, misses = value, min(_TOP_PACE, pace * _FASTER), 0
        else:
            misses += 1
            pace *= _SLOWER if misses % patience == 0 else 1.0
    memory[0], memory[1], memory[2] = best, pace, misses
    return step


class BoundTarget(Protocol):
    """What the Lagrangian bound needs from an `Incumbent`: its sites, clock, cost and cutoff."""

    @property
    def sites(self) -> Sites: ...

    @property
    def clock(self) -> Clock: ...

    @property
    def limit(self) -> float: ...

    @property
    def cutoff(self) -> float: ...


class Lagrangian:
    """The Lagrangian relaxation of a problem, which gives lower bounds for branch and bound.

    `data` holds only the `kept` sites, and the others stay shut. No multiplier may pass its
    `ceiling`, which for lists of pairs must be below every unlisted cost. `scale` sets the size of
    each multiplier's steps.
    """

    def __init__(
        self,
        aim: BoundTarget,
        kept: Mask,
        data: LagrangianData,
        ceiling: Floats | None = None,
        scale: Floats | None = None,
    ) -> None:
        compile_lagrangian()
        sites = aim.sites.tamed(aim.limit)
        self._aim, self._kept, self._all_shut = aim, np.flatnonzero(kept), sites.shut_costs.sum()
        self._data = data = data._replace(fixed_costs=sites.fixed_costs[kept])
        points = data.costs.shape[1] if ceiling is None else len(ceiling)
        # Then no point pays more than an open site asks, and so that site makes no profit.
        self._caps_at_open_sites = bool(data.costs.size and not data.demand.size)
        self._work = new_workspace(data, points)
        self._runs, self._counts = _runs_apart(aim.sites.nested_counts, kept)
        self._box = np.array([[0.0], [np.inf], [1.0]]).repeat(points + len(data.supply) + 1, axis=1)
        if ceiling is not None:
            self._box[1, :-1] = ceiling
        if scale is not None:
            self._box[2] = scale
        if data.lower.any():
            self._box[0, :points] = -np.inf

    def first_hint(self, prices: Floats) -> Floats:
        """Return multipliers for the root node to start from, given these prices of the offers."""
        return starting_multipliers(self._data, prices, self._aim.limit)

    @property
    def loads(self) -> Floats:
        """What each kept site would ship at the multipliers of the last bound, under stock."""
        return self._work.load.copy()

    def bound(self, node: Node) -> Bound:
        """Return the node's Lagrangian bound, in fewer steps if it has starting multipliers."""
        *_, last = self.ascent(node, _ROOT_STEPS if node.hint is None else _NODE_STEPS)
        return last

    def ascent(self, node: Node, budget: int) -> Iterator[Bound]:
        """Yield the node's bound as it rises, over at most `budget` steps of the multipliers.

        Only the last bound has reduced costs.
        """
        data, aim, work = self._data, self._aim, self._work
        choices, box = self._choices(node), self._box.copy()
        if not data.demand.size:
            work.reduced[:] = data.fixed_costs
        if self._caps_at_open_sites:
            opened = data.costs[choices.state == OPEN]
            box[1, :-1] = opened.min(axis=0, initial=2 * aim.limit)
        walk = np.zeros((4, box.shape[1]))
        if node.hint is None:
            walk[0, : data.costs.shape[1]] = _first_multipliers(data, aim.limit)
        else:
            walk[0] = node.hint
        y, memory = np.zeros(len(self._kept)), np.array([-np.inf, _FIRST_PACE, 0.0])
        step_work, reduced = self._step_work(choices), np.zeros(len(y))
        taken, patience, work.steps[0] = 0, 3 + budget // 150, 0.0
        while True:
            steps = min(budget - taken, math.ceil(_WORK_BETWEEN_LOOKS / step_work))
            limits = aim.limit, aim.cutoff, self._all_shut, steps, patience
            done = climb(data, choices, work, box, walk, y, memory, *limits)
            taken, value = taken + done, memory[0]
            if data.demand.size:
                pace = _STEPS_IN_A_MICROSECOND / (3 if data.costs.size > _CACHED_PAIRS else 1)
                step_work = work.steps[0] / max(taken, 1) / pace + box.shape[1] / 100
            is_last = done < steps or taken == budget or not aim.clock.left
            if is_last and value < aim.cutoff:
                value = self._all_shut + evaluate(data, choices, walk[0], work, walk[3])
                subproblem.penalties(data, choices, walk[0], work, reduced)
            all_y, all_reduced = np.zeros((2, len(node.opened)))
            all_y[self._kept], all_reduced[self._kept] = y, reduced
            yield Bound(float(value), all_y, all_reduced, 80 + taken * step_work, walk[0].copy())
            if is_last:
                return

    def _step_work(self, choices: SiteChoices) -> float:
        """Estimate the microseconds that one step of the multipliers takes."""
        data, points = self._data, self._box.shape[1]
        if data.pair_start.size:
            pairs = int(np.diff(data.pair_start)[choices.active].sum())
            return float(pairs / 700 + points / 70 + len(self._kept) / 8)
        return float((len(choices.active) + 10) * points / (2000 if data.demand.size else 8000))

    def _choices(self, node: Node) -> SiteChoices:
        """Turn a node's fixed sites and counts into the arrays that the kernels take.

        A count that is neither nested nor over all sites is left out, which keeps the bound valid.
        """
        sites, kept = self._aim.sites, self._kept
        state = node.opened[kept].astype(np.int64) - ~node.allowed[kept]
        counts = sorted([*node.counts, *self._counts], key=lambda count: count.region.sum())
        full = sites.full_count
        if sites.least > 1 or sites.most < len(kept) or full is not None:
            counts.append(Count(sites.allowed, sites.least, sites.most))
        return SiteChoices(
            state,
            np.flatnonzero(state == 0 if self._caps_at_open_sites else state >= 0),
            self._runs,
            np.array([count.region[kept] for count in counts], dtype=bool).reshape(-1, len(kept)),
            np.array([count.least for count in counts], dtype=np.int64),
            np.array([count.most for count in counts], dtype=np.int64),
            np.zeros(0, dtype=bool) if full is None else sites.signs[full, kept] < 0,
            0 if full is None else int(sites.room[full]),
        )


def _runs_apart(counts: list[Count], kept: Mask) -> tuple[Ints, list[Count]]:
    """Separate the nested counts that only let one of some consecutive `kept` sites open.

    Returns the first and the end of each such run of sites, and the other counts.
    """
    runs, others, is_counted = [], [], np.zeros(kept.sum(), dtype=bool)
    for count in sorted(counts, key=lambda count: count.region.sum()):
        sites = np.flatnonzero(count.region[kept])
        is_run = len(sites) and np.ptp(sites) < len(sites) and not is_counted[sites].any()
        if is_run and count.least <= 0 and count.most == 1:
            runs.append((sites[0], sites[-1] + 1))
        else:
            others.append(count)
        is_counted[sites] = True
    return np.array(runs, dtype=np.int64).reshape(-1, 2), others


def _product_count(data: LagrangianData) -> int:
    return 1 + int(max(data.product.max(initial=0), data.way_product.max(initial=0)))


def starting_multipliers(data: LagrangianData, prices: Floats, limit: float) -> Floats:
    """Return all the multipliers to start from, given these prices of the offers."""
    data = data._replace(delivered=data.delivered + prices[data.way_offer])
    return np.hstack([_first_multipliers(data, limit), prices, 0.0])


def _first_multipliers(data: LagrangianData, limit: float) -> Floats:
    """Return the starting multipliers: each point's cost from its cheapest site."""
    costs = data.costs
    if data.row.size:
        inbound = np.full((_product_count(data), len(costs)), 1e30 if data.supply.size else 0.0)
        np.minimum.at(inbound, data.way_product, data.delivered.T)
        handling, ships = np.full(len(costs), np.inf), data.row >= 0
        np.minimum.at(handling, data.row[ships], data.handling[ships])
        costs = costs + (inbound + handling).T[:, data.product] * data.demand
    least: Floats = costs.min(axis=0).clip(max=2 * limit)
    return least.reshape(-1, 2).mean(axis=1).repeat(2) if data.parts.size else least


def new_workspace(data: LagrangianData, points: int) -> Workspace:
    """Allocate the kernels' scratch arrays for this data and number of points."""
    sites, by_product = len(data.fixed_costs), (len(data.delivered), _product_count(data))
    return Workspace(
        reduced=np.zeros(sites),
        capacity_dual=np.zeros(sites),
        is_exact=np.zeros(sites, dtype=bool),
        cut=np.zeros(sites),
        load=np.zeros(sites),
        buckets=new_buckets(points if data.stock.size else 0),
        chosen=np.zeros(sites, dtype=np.int64),
        order=np.arange(sites),
        leader=np.arange(sites),
        new_sums=np.zeros(sites + 1),
        peaks=np.empty(data.floors.shape[1]),
        blocks=np.empty(data.floors.shape[1], dtype=np.int64),
        margins=np.empty(points),
        demands=np.empty(points),
        ratios=np.empty(points),
        sizes=np.empty(points),
        steps=np.zeros(1),
        inbound=np.zeros(by_product),
        way=np.zeros(by_product, dtype=np.int64),
        rent=np.zeros(sites),
        prices=np.zeros(len(data.supply)),
    )


@warm_up
def compile_lagrangian() -> None:
    """Compile the Lagrangian kernels by running them on a tiny problem."""
    data, none = (
        LagrangianData(np.ones((1, 1)), fixed_costs=np.ones(1)),
        np.zeros(0, dtype=np.int64),
    )
    regions, easing = np.zeros((0, 1), dtype=bool), np.zeros(0, dtype=bool)
    state, runs = np.zeros(1, dtype=np.int64), none.reshape(0, 2)
    choices = SiteChoices(state, none, runs, regions, none, none, easing, 0)
    work, walk = new_workspace(data, 1), np.zeros((4, 2))
    climb(data, choices, work, np.ones((3, 2)), walk, np.zeros(1), np.zeros(3), 1.0, 1.0, 0.0, 0, 1)
    evaluate(data, choices, walk[0], work, walk[3])
    subproblem.penalties(data, choices, walk[0], work, np.zeros(1))


def rarity(sites_in_reach: Ints) -> Floats:
    """Return a step scale for each point's multiplier, larger where few sites reach the point.

    Such a point may have to pay for a whole site alone, so its multiplier has far to go.
    """
    counts = np.maximum(sites_in_reach, 1)
    return np.asarray(counts.mean() / counts)
