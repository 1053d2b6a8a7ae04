"""Maximises the Lagrangian dual with the volume algorithm (Barahona and Anbil 2000).

Any multipliers give a true bound, and the best give the LP's. A node takes microseconds, where an
LP takes milliseconds.
"""

import math
from functools import cache

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.solver.compiled import inner, kernel
from fclocate.solver.lagrangian import subproblem
from fclocate.solver.lagrangian.subproblem import OPEN, Choices, LagrangianData, Workspace, evaluate
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.relaxation import Bound, Count, Node

_ROOT_STEPS, _NODE_STEPS = 3000, 150
_PAIRS_BETWEEN_LOOKS = 3e8  # at the clock
_NOTHING = np.empty((0, 0))


@inner
def _blend(direction: Floats, slope: Floats, scale: Floats) -> float:
    """Blend the new subgradient into the direction, keeping it short. Returns the new share."""
    old, mixed, new = 0.0, 0.0, 0.0
    for p in range(len(slope)):
        old += scale[p] * direction[p] * direction[p]
        mixed += scale[p] * direction[p] * slope[p]
        new += scale[p] * slope[p] * slope[p]
    share = min(0.2, max(0.05, (old - mixed) / (old - 2 * mixed + new + 1e-30)))
    for p in range(len(slope)):
        direction[p] += share * (slope[p] - direction[p])
    return share


@inner
def _project(slope: Floats, multipliers: Floats, floor: Floats, ceiling: Floats) -> None:
    """A multiplier at its limit can go no further that way."""
    for p in range(len(multipliers)):
        is_stuck = multipliers[p] >= ceiling[p] if slope[p] > 0 else multipliers[p] <= floor[p]
        slope[p] = 0.0 if is_stuck else slope[p]


@kernel
def climb(
    data: LagrangianData,
    choices: Choices,
    work: Workspace,
    box: Floats,
    walk: Floats,
    y: Floats,
    memory: Floats,
    limit: float,
    cutoff: float,
    steps: int,
    patience: int,
) -> int:
    """Take up to `steps` steps, and say how many. Leaves the average plan in `y`.

    `box` has each multiplier's floor, ceiling and scale; `walk` the best multipliers, the direction
    and two scratch rows; `memory` the best bound, the pace and the misses in a row.
    """
    floor, ceiling, scale = box[0], box[1], box[2]
    multipliers, direction, trial, slope = walk[0], walk[1], walk[2], walk[3]
    best, pace, misses, step = memory[0], memory[1], memory[2], 0
    while step < steps and best < cutoff and pace > 1e-4:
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
        value = evaluate(data, choices, trial, work, slope)
        _project(slope, trial, floor, ceiling)
        share = _blend(direction, slope, scale) if best > -np.inf else 1.0
        for site in range(len(y)):
            y[site] += share * ((work.chosen[site] == OPEN) - y[site])
        if value > best:
            for p in range(len(multipliers)):
                multipliers[p] = trial[p]
                direction[p] = slope[p] if share == 1 else direction[p]
            best, pace, misses = value, min(2.0, pace * 1.1), 0
        else:
            misses += 1
            pace *= 0.66 if misses % patience == 0 else 1.0
    memory[0], memory[1], memory[2] = best, pace, misses
    return step


def without_limits(costs: Floats, fixed_costs: Floats) -> LagrangianData:
    none = np.empty(0)
    return LagrangianData(costs, fixed_costs, none, none, none, _NOTHING, 0.0, none, _NOTHING)


class Lagrangian:
    """`data` holds the `kept` sites only; the others stay shut."""

    def __init__(self, incumbent: Incumbent, kept: Mask, data: LagrangianData) -> None:
        with incumbent.clock.paused():
            _compile()
        self._incumbent, self._kept, self._data = incumbent, np.flatnonzero(kept), data
        self._work = _new_workspace(data)
        points = data.costs.shape[1]
        self._box = np.array([[0.0], [np.inf], [1.0]]).repeat(points + 1, axis=1)
        if data.demand.size:
            # Steps that move all multipliers alike for each unit of demand.
            mean = data.demand.mean() or 1.0
            self._box[2] = np.append(np.maximum(data.demand / mean, 0.01), 10 / mean**2 / points)
            self._box[0, :-1] = -np.inf if data.lower.any() else 0.0

    def bound(self, node: Node) -> Bound:
        data, incumbent, work = self._data, self._incumbent, self._work
        choices, box = self._choices(node), self._box.copy()
        if not data.demand.size:  # no point pays more than an open site asks
            opened = data.costs[choices.state == OPEN]
            box[1, :-1] = opened.min(axis=0, initial=2 * incumbent.limit)
            work.reduced[:] = data.fixed_costs
        walk = np.zeros((4, box.shape[1]))
        if node.hint is None:
            walk[0, :-1] = data.costs.min(axis=0).clip(max=2 * incumbent.limit)
        else:
            walk[0] = node.hint
        y, memory = np.zeros(len(self._kept)), np.array([-np.inf, 0.3, 0.0])
        budget = _ROOT_STEPS if node.hint is None else _NODE_STEPS
        pairs = (len(choices.active) + 10) * box.shape[1] * (2 if data.demand.size else 1)
        taken, patience = 0, 3 + budget // 150
        while taken < budget:
            steps = min(budget - taken, math.ceil(_PAIRS_BETWEEN_LOOKS / pairs))
            limits = incumbent.limit, incumbent.cutoff, steps, patience
            done = climb(data, choices, work, box, walk, y, memory, *limits)
            taken += done
            if done < steps or not incumbent.clock.left:
                break
        value, reduced = memory[0], np.zeros(len(y))
        if value < incumbent.cutoff:
            value = evaluate(data, choices, walk[0], work, walk[3])
            subproblem.penalties(data, choices, walk[0], work, reduced)
        all_y, all_reduced = np.zeros((2, len(node.opened)))
        all_y[self._kept], all_reduced[self._kept] = y, reduced
        return Bound(float(value), all_y, all_reduced, 80 + taken * pairs / 8000, walk[0].copy())

    def _choices(self, node: Node) -> Choices:
        sites, kept = self._incumbent.sites, self._kept
        state = node.opened[kept].astype(np.int64) - ~node.allowed[kept]
        counts = sorted(node.counts, key=lambda count: count.region.sum())
        if sites.least > 1 or sites.most < len(kept):
            counts.append(Count(sites.allowed, sites.least, sites.most))
        return Choices(
            state,
            np.flatnonzero(state >= 0 if self._data.demand.size else state == 0),
            np.array([count.region[kept] for count in counts], dtype=bool).reshape(-1, len(kept)),
            np.array([count.least for count in counts], dtype=np.int64),
            np.array([count.most for count in counts], dtype=np.int64),
        )


def _new_workspace(data: LagrangianData) -> Workspace:
    sites, points = data.costs.shape
    return Workspace(
        reduced=np.zeros(sites),
        capacity_dual=np.zeros(sites),
        is_exact=np.zeros(sites, dtype=bool),
        chosen=np.zeros(sites, dtype=np.int64),
        order=np.arange(sites),
        peaks=np.empty(data.floors.shape[1]),
        blocks=np.empty(data.floors.shape[1], dtype=np.int64),
        margins=np.empty(points),
        demands=np.empty(points),
        ratios=np.empty(points),
        sizes=np.empty(points),
    )


@cache
def _compile() -> None:
    data, none = without_limits(np.ones((1, 1)), np.ones(1)), np.zeros(0, dtype=np.int64)
    choices = Choices(np.zeros(1, dtype=np.int64), none, np.zeros((0, 1), dtype=bool), none, none)
    work, walk = _new_workspace(data), np.zeros((4, 2))
    climb(data, choices, work, np.ones((3, 2)), walk, np.zeros(1), np.zeros(3), 1.0, 1.0, 0, 1)
    evaluate(data, choices, walk[0], work, walk[3])
    subproblem.penalties(data, choices, walk[0], work, np.zeros(1))
