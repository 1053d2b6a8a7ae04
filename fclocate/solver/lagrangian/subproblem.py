"""The compiled Lagrangian subproblem: at given multipliers, which sites would open.

Each site takes the points whose multiplier is above their cost, up to its capacity; then the most
profitable sites open, within the counts. The last multiplier is that of the service share.
"""

from typing import NamedTuple

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.solver.compiled import inner, kernel

OPEN, FREE, SHUT = 1, 0, -1
BLOCK = 32  # neighbouring points, which a far site can pass over all at once


class LagrangianData(NamedTuple):
    costs: Floats  # sites × points, for all of the demand
    fixed_costs: Floats
    demand: Floats  # empty when no site has a limit
    lower: Floats  # each site's least and most throughput
    upper: Floats
    beyond: Floats  # sites × points: demand served from too far; empty without a service rule
    allowance: float  # how much of that there may be
    per_unit: Floats  # turns each point's money into money for a unit
    floors: Floats  # sites × blocks: the least cost for a unit in the block


class Choices(NamedTuple):
    state: Ints  # OPEN, FREE or SHUT
    active: Ints  # the sites whose profit must be worked out
    regions: Mask  # regions × sites, smaller ones first
    least: Ints
    most: Ints


class Workspace(NamedTuple):
    reduced: Floats  # fixed cost less profit
    capacity_dual: Floats  # of each site's knapsack; any value gives a true bound
    is_exact: Mask
    chosen: Ints
    order: Ints  # of the sites by reduced cost, kept from step to step
    peaks: Floats  # each block's highest multiplier for a unit
    blocks: Ints  # those gathered for the site in hand
    margins: Floats  # multiplier less cost of their points
    demands: Floats
    ratios: Floats
    sizes: Floats


@inner
def _gather(data: LagrangianData, site: int, multipliers: Floats, work: Workspace) -> int:
    """List the points that the site may want, and say how many. A least throughput wants any."""
    count, blocks, points = 0, 0, len(data.demand)
    for block in range(len(work.peaks)):
        if work.peaks[block] > data.floors[site, block] or data.lower[site] > 0:
            first, end = block * BLOCK, min(points, (block + 1) * BLOCK)
            paid, costs, demand = (
                multipliers[first:end],
                data.costs[site, first:end],
                data.demand[first:end],
            )
            margins, demands = work.margins[count:], work.demands[count:]
            for p in range(end - first):
                margins[p], demands[p] = paid[p] - costs[p], demand[p]
            if data.beyond.size:
                for p in range(end - first):
                    margins[p] -= multipliers[-1] * data.beyond[site, first + p]
            work.blocks[blocks] = block
            count, blocks = count + end - first, blocks + 1
    return count


@inner
def _profit(data: LagrangianData, site: int, count: int, work: Workspace) -> float:
    """From the gathered points, at the site's capacity dual."""
    capacity_dual, profit = work.capacity_dual[site], 0.0
    for p in range(count):
        gain = work.margins[p] - capacity_dual * work.demands[p]
        profit += gain if gain > 0 else 0.0
    if capacity_dual != 0:
        profit += capacity_dual * (data.upper[site] if capacity_dual > 0 else data.lower[site])
    return profit


@inner
def _profit_without_limits(costs: Floats, multipliers: Floats) -> float:
    profit = 0.0
    for p in range(len(costs)):
        profit += multipliers[p] - costs[p] if costs[p] < multipliers[p] else 0.0
    return profit


@inner
def _filling_ratio(ratios: Floats, sizes: Floats, count: int, room: float) -> float:
    """The ratio at which the items, taken from the highest down, fill the room. A quickselect."""
    pivot = 0.0
    while count:
        pivot, above, level = ratios[count // 2], 0.0, 0.0
        for k in range(count):
            above += sizes[k] if ratios[k] > pivot else 0.0
            level += sizes[k] if ratios[k] == pivot else 0.0
        if above <= room <= above + level:
            break
        sign = 1.0 if above > room else -1.0
        room -= 0.0 if above > room else above + level
        kept = 0
        for k in range(count):
            ratio = ratios[k]
            ratios[kept], sizes[kept] = ratio, sizes[k]
            kept += sign * ratio > sign * pivot
        count = kept
    return pivot


@inner
def _refine(data: LagrangianData, site: int, multipliers: Floats, work: Workspace) -> None:
    """Find the dual that solves the site's knapsack."""
    count, load = _gather(data, site, multipliers, work), 0.0
    margins, demands = work.margins, work.demands
    for p in range(count):
        load += demands[p] if margins[p] > 0 else 0.0
    capacity_dual, is_over = 0.0, load > data.upper[site]
    if is_over or load < data.lower[site]:
        items = 0
        for p in range(count):
            if (margins[p] > 0) == is_over and margins[p] > -np.inf and demands[p] > 0:
                work.ratios[items], work.sizes[items] = margins[p] / demands[p], demands[p]
                items += 1
        room = data.upper[site] if is_over else data.lower[site] - load
        capacity_dual = _filling_ratio(work.ratios, work.sizes, items, room)
    work.capacity_dual[site], work.is_exact[site] = capacity_dual, True
    work.reduced[site] = data.fixed_costs[site] - _profit(data, site, count, work)


@inner
def _sort(order: Ints, keys: Floats) -> None:
    """By insertion, since the last step left them nearly in order."""
    for k in range(1, len(order)):
        site, place = order[k], k
        while place and keys[order[place - 1]] > keys[site]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = site


@inner
def _choose(choices: Choices, work: Workspace) -> float:
    """Open the best sites that keep the counts. Returns their reduced cost; infinite if none do.

    Greed is exact because the regions nest: each forces in its best sites and shuts its worst.
    """
    chosen = work.chosen
    for site in range(len(chosen)):
        chosen[site] = choices.state[site]
    if len(choices.least):
        _sort(work.order, work.reduced)
    for r in range(len(choices.least)):
        region, count = choices.regions[r], 0
        for site in range(len(chosen)):
            count += region[site] and chosen[site] == OPEN
        if count > choices.most[r]:
            return np.inf
        for site in work.order:
            if region[site] and chosen[site] == FREE:
                count += 1
                chosen[site] = int(count <= choices.least[r]) - int(count > choices.most[r])
        if count < choices.least[r]:
            return np.inf
    total = 0.0
    for site in range(len(chosen)):
        is_open = chosen[site] == OPEN or (chosen[site] == FREE and work.reduced[site] < 0)
        chosen[site] = OPEN if is_open else SHUT
        total += work.reduced[site] if is_open else 0.0
    return total


@inner
def _take_points(
    data: LagrangianData, site: int, multipliers: Floats, work: Workspace, unserved: Floats
) -> None:
    if not data.demand.size:
        costs = data.costs[site]
        for p in range(len(costs)):
            unserved[p] -= 1.0 if costs[p] < multipliers[p] else 0.0
        return
    count, capacity_dual = _gather(data, site, multipliers, work), work.capacity_dual[site]
    taken, tied, margin = 0.0, 1e-300, 1e-9 * abs(capacity_dual)
    for p in range(count):
        gain, edge = work.margins[p] - capacity_dual * work.demands[p], margin * work.demands[p]
        taken += work.demands[p] if gain > edge else 0.0
        tied += work.demands[p] if abs(gain) <= edge else 0.0
    room = (data.upper[site] if capacity_dual > 0 else data.lower[site]) - taken
    tie_share = min(1.0, max(0.0, room / tied))
    for p in range(count):
        gain, edge = work.margins[p] - capacity_dual * work.demands[p], margin * work.demands[p]
        share = 1.0 if gain > edge else (tie_share if gain >= -edge else 0.0)
        point = work.blocks[p // BLOCK] * BLOCK + p % BLOCK
        unserved[point] -= share
        if data.beyond.size:
            unserved[-1] += share * data.beyond[site, point]


@inner
def _value_sites(data: LagrangianData, active: Ints, multipliers: Floats, work: Workspace) -> None:
    for block in range(len(work.peaks)):
        peak = -np.inf
        for p in range(block * BLOCK, min(len(data.demand), (block + 1) * BLOCK)):
            peak = max(peak, multipliers[p] * data.per_unit[p])
        work.peaks[block] = peak
    for site in active:
        if data.demand.size:
            profit = _profit(data, site, _gather(data, site, multipliers, work), work)
        else:
            profit = _profit_without_limits(data.costs[site], multipliers)
        work.reduced[site] = data.fixed_costs[site] - profit
        work.is_exact[site] = not data.demand.size


@kernel
def evaluate(
    data: LagrangianData, choices: Choices, multipliers: Floats, work: Workspace, unserved: Floats
) -> float:
    """The bound at these multipliers. Leaves its subgradient in `unserved`."""
    _value_sites(data, choices.active, multipliers, work)
    # An old dual overstates a site's profit, so only the sites that get chosen need a new one.
    value, is_settled = 0.0, False
    while not is_settled and value < np.inf:
        value, is_settled = _choose(choices, work), True
        for site in choices.active:
            if work.chosen[site] == OPEN and not work.is_exact[site]:
                _refine(data, site, multipliers, work)
                is_settled = False
    for p in range(len(multipliers) - 1):
        value += multipliers[p]
        unserved[p] = 1.0
    unserved[-1] = -data.allowance
    for site in choices.active:
        if work.chosen[site] == OPEN:
            _take_points(data, site, multipliers, work, unserved)
    return float(value - multipliers[-1] * data.allowance)


@kernel
def penalties(
    data: LagrangianData, choices: Choices, multipliers: Floats, work: Workspace, out: Floats
) -> None:
    """After `evaluate`: what reversing each free site adds, negative for one that is open."""
    for site in choices.active:
        if not work.is_exact[site]:
            _refine(data, site, multipliers, work)
    best = _choose(choices, work)
    for site in choices.active:
        out[site] = -work.chosen[site]
    for site in choices.active:
        if choices.state[site] == FREE and len(choices.least):
            choices.state[site] = int(out[site])
            out[site] *= _choose(choices, work) - best
            choices.state[site] = FREE
        else:
            out[site] = work.reduced[site]
