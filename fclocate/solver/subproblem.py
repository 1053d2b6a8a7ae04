"""The compiled Lagrangian subproblem: at given prices for the points, which sites would open.

With "every point is served" relaxed, each site takes the points that pay more than they cost, up
to its capacity; then the most profitable sites open, within the counts. The last price is that of
a unit served from beyond the service distance.
"""

from typing import NamedTuple

import numpy as np

from fclocate.model import Floats, Ints, Mask
from fclocate.solver.compiled import inner, kernel

OPEN, FREE, SHUT = 1, 0, -1
BLOCK = 32  # neighbouring points, which a far site can pass over all at once


class Dense(NamedTuple):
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


class Work(NamedTuple):
    reduced: Floats  # fixed cost less profit
    rent: Floats  # price of a unit of each site's throughput; any rent gives a true bound
    is_exact: Mask
    chosen: Ints
    order: Ints  # of the sites by reduced cost, kept from step to step
    peaks: Floats  # each block's highest price for a unit
    blocks: Ints  # those gathered for the site in hand
    margins: Floats  # price less cost of their points
    demands: Floats
    ratios: Floats
    sizes: Floats


@inner
def _gather(data: Dense, site: int, prices: Floats, work: Work) -> int:
    """List the points that the site may want, and say how many. A least throughput wants any."""
    count, blocks, points = 0, 0, len(data.demand)
    for block in range(len(work.peaks)):
        if work.peaks[block] > data.floors[site, block] or data.lower[site] > 0:
            first, end = block * BLOCK, min(points, (block + 1) * BLOCK)
            paid, costs, demand = (
                prices[first:end],
                data.costs[site, first:end],
                data.demand[first:end],
            )
            margins, demands = work.margins[count:], work.demands[count:]
            for p in range(end - first):
                margins[p], demands[p] = paid[p] - costs[p], demand[p]
            if data.beyond.size:
                for p in range(end - first):
                    margins[p] -= prices[-1] * data.beyond[site, first + p]
            work.blocks[blocks] = block
            count, blocks = count + end - first, blocks + 1
    return count


@inner
def _profit(data: Dense, site: int, count: int, work: Work) -> float:
    """From the gathered points, at the site's rent."""
    rent, profit = work.rent[site], 0.0
    for p in range(count):
        gain = work.margins[p] - rent * work.demands[p]
        profit += gain if gain > 0 else 0.0
    if rent != 0:
        profit += rent * (data.upper[site] if rent > 0 else data.lower[site])
    return profit


@inner
def _profit_without_limits(costs: Floats, prices: Floats) -> float:
    profit = 0.0
    for p in range(len(costs)):
        profit += prices[p] - costs[p] if costs[p] < prices[p] else 0.0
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
def _refine(data: Dense, site: int, prices: Floats, work: Work) -> None:
    """Find the rent that solves the site's knapsack."""
    count, load = _gather(data, site, prices, work), 0.0
    margins, demands = work.margins, work.demands
    for p in range(count):
        load += demands[p] if margins[p] > 0 else 0.0
    rent, is_over = 0.0, load > data.upper[site]
    if is_over or load < data.lower[site]:
        items = 0
        for p in range(count):
            if (margins[p] > 0) == is_over and margins[p] > -np.inf and demands[p] > 0:
                work.ratios[items], work.sizes[items] = margins[p] / demands[p], demands[p]
                items += 1
        room = data.upper[site] if is_over else data.lower[site] - load
        rent = _filling_ratio(work.ratios, work.sizes, items, room)
    work.rent[site], work.is_exact[site] = rent, True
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
def _choose(choices: Choices, work: Work) -> float:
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
def _take_points(data: Dense, site: int, prices: Floats, work: Work, unserved: Floats) -> None:
    if not data.demand.size:
        costs = data.costs[site]
        for p in range(len(costs)):
            unserved[p] -= 1.0 if costs[p] < prices[p] else 0.0
        return
    count, rent = _gather(data, site, prices, work), work.rent[site]
    taken, tied, margin = 0.0, 1e-300, 1e-9 * abs(rent)
    for p in range(count):
        gain, edge = work.margins[p] - rent * work.demands[p], margin * work.demands[p]
        taken += work.demands[p] if gain > edge else 0.0
        tied += work.demands[p] if abs(gain) <= edge else 0.0
    room = (data.upper[site] if rent > 0 else data.lower[site]) - taken
    tie_share = min(1.0, max(0.0, room / tied))
    for p in range(count):
        gain, edge = work.margins[p] - rent * work.demands[p], margin * work.demands[p]
        share = 1.0 if gain > edge else (tie_share if gain >= -edge else 0.0)
        point = work.blocks[p // BLOCK] * BLOCK + p % BLOCK
        unserved[point] -= share
        if data.beyond.size:
            unserved[-1] += share * data.beyond[site, point]


@inner
def _price_sites(data: Dense, active: Ints, prices: Floats, work: Work) -> None:
    for block in range(len(work.peaks)):
        peak = -np.inf
        for p in range(block * BLOCK, min(len(data.demand), (block + 1) * BLOCK)):
            peak = max(peak, prices[p] * data.per_unit[p])
        work.peaks[block] = peak
    for site in active:
        if data.demand.size:
            profit = _profit(data, site, _gather(data, site, prices, work), work)
        else:
            profit = _profit_without_limits(data.costs[site], prices)
        work.reduced[site] = data.fixed_costs[site] - profit
        work.is_exact[site] = not data.demand.size


@kernel
def evaluate(data: Dense, choices: Choices, prices: Floats, work: Work, unserved: Floats) -> float:
    """The bound at these prices. Leaves its subgradient in `unserved`."""
    _price_sites(data, choices.active, prices, work)
    # An old rent overstates a site's profit, so only the sites that get chosen need a new one.
    value, is_settled = 0.0, False
    while not is_settled and value < np.inf:
        value, is_settled = _choose(choices, work), True
        for site in choices.active:
            if work.chosen[site] == OPEN and not work.is_exact[site]:
                _refine(data, site, prices, work)
                is_settled = False
    for p in range(len(prices) - 1):
        value += prices[p]
        unserved[p] = 1.0
    unserved[-1] = -data.allowance
    for site in choices.active:
        if work.chosen[site] == OPEN:
            _take_points(data, site, prices, work, unserved)
    return float(value - prices[-1] * data.allowance)


@kernel
def penalties(data: Dense, choices: Choices, prices: Floats, work: Work, out: Floats) -> None:
    """After `evaluate`: what turning each free site would add, negative for one that is open."""
    for site in choices.active:
        if not work.is_exact[site]:
            _refine(data, site, prices, work)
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
