"""The compiled Lagrangian subproblem: which sites would open at given multipliers.

Each site takes the points whose multiplier is above their cost, up to its capacity; then the most
profitable sites open, within the counts. The array of multipliers has one for each point, then one
for each offer of a supply chain's sources and hubs, and last one for the service share, or
for the cap on CO2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fclocate.arrays import Floats, Ints, Mask
from fclocate.solver.compiled import inner, kernel
from fclocate.solver.costs.measures import NOTHING
from fclocate.solver.knapsack import filling_ratio
from fclocate.solver.lagrangian.stock import Buckets, best_load, stock_cost

OPEN, FREE, SHUT = 1, 0, -1
BLOCK = 32  # neighbouring points, which a far site can pass over all at once


_NONE, _NO_INDEX = np.empty(0), np.empty(0, dtype=np.int64)
_UNSUPPLIED = 1e30  # for a unit; infinity would not do for a point without demand


class LagrangianData(NamedTuple):
    """The costs, demands and limits of a problem, as arrays for the Lagrangian kernels.

    A cost is for a point's whole demand. Without limits on throughput, lists of each site's near
    points may take the place of the `costs` matrix.
    """

    costs: Floats = NOTHING  # sites × points
    pair_start: Ints = _NO_INDEX  # each site's first listed pair, and the end
    pair_points: NDArray[np.int32] = np.empty(0, dtype=np.int32)
    pair_costs: Floats = _NONE
    demand: Floats = _NONE  # empty when no site has a limit
    lower: Floats = _NONE  # each site's least and most throughput
    upper: Floats = _NONE
    beyond: Floats = NOTHING  # sites × points: demand served from too far, under a service rule
    allowance: float = 0.0  # how much of that there may be
    per_unit: Floats = _NONE  # turns each point's money into money for a unit
    floors: Floats = NOTHING  # sites × blocks: the least cost for a unit in the block
    # Sites × points: a factor on the cost, multiplier and demand of each pair. With it, points 2k
    # and 2k + 1 are two parts of one point, and share a multiplier.
    parts: Floats = NOTHING
    fixed_costs: Floats = _NONE  # set by `Lagrangian` for each solve
    # In a supply chain each source is a site too, and earns its offers' multipliers on its supply.
    # So is each size of a site. Those share a `row` of the matrices, and differ in `handling`.
    row: Ints = _NO_INDEX  # -1 for a source that serves no store
    handling: Floats = _NONE
    product: Ints = _NO_INDEX  # of each point, ascending
    delivered: Floats = NOTHING  # rows × ways: the cost of a unit of a product from an offer
    way_product: Ints = _NO_INDEX
    way_offer: Ints = _NO_INDEX
    supply: Floats = _NONE  # of each offer
    supplier: Ints = _NO_INDEX  # the site that each offer is of: for a hub, its first size
    supplier_end: Ints = _NO_INDEX
    # A hub has no supply. What it passes on is one more point, with the multiplier of its offer.
    resale_points: Ints = _NO_INDEX
    resale_offers: Ints = _NO_INDEX
    stock: Floats = _NONE  # each site's factor on its load to the `stock_power`; empty for none
    stock_power: float = 1.0
    least_stocked: Floats = _NONE  # a load below which each site is better shut
    # Under a cap on CO2, `beyond` has the kg of the deliveries, and these those of the rest.
    site_co2: Floats = _NONE
    way_co2: Floats = NOTHING  # as `delivered`


class SiteChoices(NamedTuple):
    """Which sites a node fixes open or shut, and its limits on counts, for the kernels."""

    state: Ints  # OPEN, FREE or SHUT
    active: Ints  # the sites whose profit must be worked out
    # The first and the end of each run of sites of which at most one opens, such as a site's sizes.
    runs: Ints  # A region holds all of a run or none.
    regions: Mask  # regions × sites, smaller ones first
    least: Ints
    most: Ints
    # Empty unless there is a full count: the open sites that are not `easing` may outnumber those
    # that are by `room`. The last region then holds every site.
    easing: Mask
    room: int


class Workspace(NamedTuple):
    """The arrays that the Lagrangian kernels write to, allocated once and reused at each step."""

    reduced: Floats  # fixed cost less profit
    capacity_dual: Floats  # of each site's knapsack; any value gives a true bound
    is_exact: Mask
    cut: Floats  # a site that `is_exact` takes the points with a higher margin for a unit,
    load: Floats  # and those with just that margin up to this load
    buckets: Buckets
    chosen: Ints
    order: Ints  # of the sites by reduced cost, kept from step to step
    leader: Ints  # the best free site in each site's run
    new_sums: Floats  # of the reduced costs of the best free sites that are not easing
    peaks: Floats  # each block's highest multiplier for a unit
    blocks: Ints  # those gathered for the site in hand
    margins: Floats  # multiplier less cost of their points
    demands: Floats
    ratios: Floats
    sizes: Floats
    steps: Floats  # one number: the elementary steps so far under limits, which vary widely
    inbound: Floats  # rows × products: a unit from the cheapest offer, plus its multiplier
    way: Ints
    rent: Floats  # what each source is paid for its supply, less what each site's CO2 is charged
    prices: Floats  # the offers' multipliers; infinite where the supplier is shut


@inner
def _row(data: LagrangianData, site: int) -> int:
    """Return the site's row in the matrices, or -1 if it has none."""
    return data.row[site] if data.row.size else site


@inner
def _handling(data: LagrangianData, site: int) -> float:
    """Return what a unit costs at the site on top of the costs in its row."""
    return data.handling[site] if data.handling.size else 0.0


@inner
def _gather(
    data: LagrangianData,
    row: int,
    handling: float,
    least: float,
    multipliers: Floats,
    work: Workspace,
) -> int:
    """Collect the points that a row's site might profitably serve, and return how many there are.

    Their margins, after `handling`, and their demands go into `work`. A block of points is skipped
    if none of them has a margin above `least` for a unit.
    """
    count, blocks, points = 0, 0, len(data.demand)
    least += handling - 1e-8 * abs(least)
    for block in range(len(work.peaks) if row >= 0 else 0):
        if work.peaks[block] - least <= data.floors[row, block]:  # Most end here, so it is first.
            continue
        first, end, inbound = block * BLOCK, min(points, (block + 1) * BLOCK), 0.0
        is_mixed = data.supply.size and data.product[first] != data.product[end - 1]
        if data.supply.size and not is_mixed:
            inbound = work.inbound[row, data.product[first]]
        if work.peaks[block] - least - inbound > data.floors[row, block]:
            paid, costs, demand = (
                multipliers[first:end],
                data.costs[row, first:end],
                data.demand[first:end],
            )
            margins, demands = work.margins[count:], work.demands[count:]
            charge = inbound + handling
            for p in range(end - first):
                margins[p], demands[p] = paid[p] - costs[p] - charge * demand[p], demand[p]
            for p in range(end - first if is_mixed else 0):
                margins[p] -= work.inbound[row, data.product[first + p]] * demand[p]
            if data.beyond.size:
                for p in range(end - first):
                    margins[p] -= multipliers[-1] * data.beyond[row, first + p]
            if data.parts.size:
                parts = data.parts[row, first:end]
                for p in range(end - first):
                    margins[p], demands[p] = margins[p] * parts[p], demands[p] * parts[p]
            work.blocks[blocks] = block
            count, blocks = count + end - first, blocks + 1
    work.steps[0] += 20 + len(work.peaks) + count * (3 if data.parts.size else 2)
    return count


@inner
def _gather_for(data: LagrangianData, site: int, multipliers: Floats, work: Workspace) -> int:
    """Collect every point that one site gains by, or may take to reach a least throughput."""
    loss = min(work.capacity_dual[site], 0.0)
    return _gather(data, _row(data, site), _handling(data, site), loss, multipliers, work)


@inner
def _profit(data: LagrangianData, site: int, count: int, unpaid: float, work: Workspace) -> float:
    """Return an upper bound on a site's knapsack profit from the gathered points.

    `unpaid` is a cost for a unit that their margins leave out. The bound is exact if the site's
    capacity dual is the optimal one.
    """
    capacity_dual, profit = work.capacity_dual[site], 0.0
    charge = capacity_dual + unpaid
    for p in range(count):
        gain = work.margins[p] - charge * work.demands[p]
        profit += gain if gain > 0 else 0.0
    if capacity_dual != 0:
        profit += capacity_dual * (data.upper[site] if capacity_dual > 0 else data.lower[site])
    return profit


@inner
def _profit_with_stock(
    data: LagrangianData, site: int, count: int, unpaid: float, work: Workspace
) -> float:
    """Return an upper bound as `_profit` does, with a chord in place of the curve of the stock.

    The chord ends at the most that the site would take if its stock were free.
    """
    wanted, lower, factor = 0.0, data.lower[site], data.stock[site]
    for p in range(count):
        wanted += work.demands[p] if work.margins[p] > unpaid * work.demands[p] else 0.0
    most, least_cost = min(wanted, data.upper[site]), stock_cost(factor, data.stock_power, lower)
    slope = 0.0
    if most > lower:
        slope = (stock_cost(factor, data.stock_power, most) - least_cost) / (most - lower)
    return float(_profit(data, site, count, unpaid + slope, work) - least_cost + slope * lower)


@inner
def _refine_with_stock(data: LagrangianData, site: int, count: int, work: Workspace) -> None:
    """Solve the knapsack of a site that pays for stock exactly, from the gathered points."""
    items, free, least = 0, 0.0, min(work.capacity_dual[site], 0.0)
    for p in range(count):
        margin, demand = work.margins[p], work.demands[p]
        free += margin if demand == 0 and margin > 0 else 0.0
        work.ratios[items], work.sizes[items] = margin / demand, demand
        items += (demand > 0) & (margin > least * demand)
    lower, upper, power = data.lower[site], data.upper[site], data.stock_power
    fewest = max(lower, data.least_stocked[site])
    if fewest > lower and items < len(work.ratios):  # No point that is left has a margin.
        work.ratios[items], work.sizes[items], items = 0.0, fewest, items + 1
    profit, load, cut = best_load(
        work.ratios, work.sizes, items, fewest, upper, data.stock[site], power, work.buckets
    )
    work.steps[0] += 1500 + 3 * count + 12 * items
    work.reduced[site] = data.fixed_costs[site] - work.rent[site] - free - profit
    work.cut[site], work.load[site], work.is_exact[site] = cut, load, True
    work.capacity_dual[site] = 0.0
    if load > 0 and (load in (lower, upper)):
        dual = cut - stock_cost(data.stock[site], power, load) / load
        work.capacity_dual[site] = max(dual, 0.0) if load > lower else min(dual, 0.0)


@inner
def _profit_without_limits(costs: Floats, multipliers: Floats) -> float:
    """Return an uncapacitated site's profit: the sum of multiplier less cost, where positive."""
    profit = 0.0
    for p in range(len(costs)):
        profit += multipliers[p] - costs[p] if costs[p] < multipliers[p] else 0.0
    return profit


@inner
def _profit_of_pairs(points: NDArray[np.int32], costs: Floats, multipliers: Floats) -> float:
    """Return an uncapacitated site's profit at these multipliers, over its listed points only."""
    profit = 0.0
    for k in range(len(costs)):
        gain = multipliers[np.uint32(points[k])] - costs[k]
        profit += gain if gain > 0 else 0.0
    return profit


@inner
def _refine(data: LagrangianData, site: int, multipliers: Floats, work: Workspace) -> None:
    """Solve the site's knapsack exactly, and update its capacity dual and its reduced cost."""
    margins, demands, old_dual = work.margins, work.demands, work.capacity_dual[site]

    work.capacity_dual[site] = min(1.2 * work.capacity_dual[site], 0.0)
    for attempt in range(4):  # look ever farther, until there is demand for the least throughput
        count, load, within = _gather_for(data, site, multipliers, work), 0.0, 0.0
        for p in range(count):
            load += demands[p] if margins[p] > 0 else 0.0
            within += demands[p] if margins[p] > work.capacity_dual[site] * demands[p] else 0.0
        if within >= data.lower[site]:
            break
        step = abs(data.fixed_costs[site]) / data.lower[site]
        work.capacity_dual[site] = 3 * work.capacity_dual[site] - step if attempt < 2 else -1e300
    if data.stock.size and data.stock[site] > 0 and within >= data.lower[site] * (1 + 1e-12):
        _refine_with_stock(data, site, count, work)
        return
    capacity_dual, is_over = 0.0, load > data.upper[site]
    if is_over or load < data.lower[site]:
        items = 0
        for p in range(count):
            if (margins[p] > 0) == is_over and margins[p] > -np.inf and demands[p] > 0:
                work.ratios[items], work.sizes[items] = margins[p] / demands[p], demands[p]
                items += 1
        room = data.upper[site] if is_over else data.lower[site] - load
        work.steps[0] += 100 + 4 * count + 12 * items
        capacity_dual = filling_ratio(work.ratios, work.sizes, items, room)
    work.capacity_dual[site], work.is_exact[site] = capacity_dual, True
    reduced = data.fixed_costs[site] - work.rent[site] - _profit(data, site, count, 0.0, work)
    # A site that cannot reach its least throughput has no best dual. Its reduced cost must not
    # fall, or `penalties` would choose other sites than the bound did.
    if within < data.lower[site] and reduced < work.reduced[site]:
        work.capacity_dual[site] = old_dual
    else:
        work.reduced[site] = reduced
    work.cut[site] = work.capacity_dual[site]
    work.load[site] = data.upper[site] if work.cut[site] > 0 else data.lower[site]


@inner
def _sort(order: Ints, keys: Floats) -> None:
    """Sort the indices in `order` by their `keys`, in place.

    The previous step left them nearly in order, so this is an insertion sort, or a Shell sort if
    they are many.
    """
    gap = 1
    while gap < len(order) // 200:
        gap = 4 * gap + 1
    while gap:
        for k in range(gap, len(order)):
            site, place = order[k], k
            while place >= gap and keys[order[place - gap]] > keys[site]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = site
        gap //= 4


@inner
def _keep_full_count(choices: SiteChoices, work: Workspace) -> bool:
    """Open or shut each undecided site at least reduced cost, under a constraint on all sites.

    The constraint is that the other open sites outnumber the open `easing` ones by at most
    `choices.room`. It also keeps the limits on the total, writes to `work.chosen`, and returns
    False if no choice keeps both. It tries each number of easing sites, with as many others as then
    fit and are profitable.
    """
    chosen, easing, sums = work.chosen, choices.easing, work.new_sums
    opened, spare, eased, others, paying = 0, choices.room, 0, 0, 0
    for site in work.order:
        opened += chosen[site] == OPEN
        spare += (chosen[site] == OPEN) * (1 if easing[site] else -1)
        if chosen[site] == FREE and not easing[site]:
            sums[others + 1] = sums[others] + work.reduced[site]
            others, paying = others + 1, paying + (work.reduced[site] < 0)
    best, kept, added, eased_sum = np.inf, 0, 0, 0.0
    for place in range(-1, len(chosen)):
        if place >= 0:
            if chosen[work.order[place]] != FREE or not easing[work.order[place]]:
                continue
            eased, eased_sum = eased + 1, eased_sum + work.reduced[work.order[place]]
        fewest = max(choices.least[-1] - opened - eased, 0)
        most = min(choices.most[-1] - opened - eased, spare + eased, others)
        count = min(max(paying, fewest), most)
        if fewest <= most and eased_sum + sums[count] < best:
            best, kept, added = eased_sum + sums[count], eased, count
    for site in work.order:
        if chosen[site] == FREE:
            chosen[site] = OPEN if (kept if easing[site] else added) > 0 else SHUT
            kept, added = kept - easing[site], added - (not easing[site])
    return best < np.inf


@inner
def _best_in_run(choices: SiteChoices, work: Workspace, run: int) -> int:
    """Return the run's site that is fixed open, or else its best free one, or else -1."""
    best = -1
    for site in range(choices.runs[run, 0], choices.runs[run, 1]):
        if choices.state[site] == OPEN:
            return site
        if choices.state[site] == FREE and (best < 0 or work.reduced[site] < work.reduced[best]):
            best = site
    return best


@inner
def _keep_best_of_runs(choices: SiteChoices, work: Workspace) -> None:
    """Shut every free site of each run but the best, in `work.chosen`."""
    for run in range(len(choices.runs)):
        best = _best_in_run(choices, work, run)
        for site in range(choices.runs[run, 0], choices.runs[run, 1]):
            if site != best and work.chosen[site] == FREE:
                work.chosen[site] = SHUT


@inner
def _choose(choices: SiteChoices, work: Workspace) -> float:
    """Choose the open sites of least total reduced cost within the count limits; return that total.

    The choice is written to `work.chosen`. The total is infinite if the counts cannot be kept. A
    greedy choice is exact because the regions nest: each forces its best sites open and its worst
    shut.
    """
    chosen = work.chosen
    work.steps[0] += len(chosen) * (3 + 25 * min(len(choices.least), 1) + 3 * len(choices.least))

    for site in range(len(chosen)):
        chosen[site] = choices.state[site]
    _keep_best_of_runs(choices, work)
    if len(choices.least):
        _sort(work.order, work.reduced)
    for r in range(len(choices.least) - min(len(choices.easing), 1)):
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
    if len(choices.easing) and not _keep_full_count(choices, work):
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
    """Update the subgradient `unserved` for the demand that an open site's knapsack takes."""
    count, cut = _gather_for(data, site, multipliers, work), work.cut[site]
    row = _row(data, site)
    work.steps[0] += 5 * count
    taken, tied, margin = 0.0, 1e-300, 1e-9 * abs(cut)
    for p in range(count):
        gain, edge = work.margins[p] - cut * work.demands[p], margin * work.demands[p]
        taken += work.demands[p] if gain > edge else 0.0
        tied += work.demands[p] if abs(gain) <= edge else 0.0
    tie_share = min(1.0, max(0.0, (work.load[site] - taken) / tied))
    for p in range(count):
        gain, edge = work.margins[p] - cut * work.demands[p], margin * work.demands[p]
        share = 1.0 if gain > edge else (tie_share if gain >= -edge else 0.0)
        point = work.blocks[p // BLOCK] * BLOCK + p % BLOCK
        if not share:
            continue
        share *= data.parts[row, point] if data.parts.size else 1.0
        unserved[point] -= share
        if data.beyond.size:
            unserved[-1] += share * data.beyond[row, point]
        if data.supply.size:
            way = work.way[row, data.product[point]]
            unserved[len(data.demand) + data.way_offer[way]] += share * data.demand[point]
            if data.way_co2.size:
                unserved[-1] += share * data.demand[point] * data.way_co2[row, way]


@inner
def _take_without_limits(
    data: LagrangianData, site: int, multipliers: Floats, unserved: Floats
) -> None:
    """Update the subgradient `unserved` for the points that an open uncapacitated site takes."""
    if data.pair_start.size:
        for k in range(data.pair_start[site], data.pair_start[site + 1]):
            point = data.pair_points[k]
            unserved[point] -= 1.0 if data.pair_costs[k] < multipliers[point] else 0.0
    else:
        costs = data.costs[site]
        for p in range(len(costs)):
            unserved[p] -= 1.0 if costs[p] < multipliers[p] else 0.0


@inner
def _price_supply(data: LagrangianData, state: Ints, multipliers: Floats, work: Workspace) -> None:
    """Write to `work` each site's cheapest supply of each product, with multipliers added.

    It also works out what each source earns from its supply at those multipliers, and sets the
    multipliers of the hubs' dummy demand points.
    """
    prices = multipliers[len(data.demand) :]
    for offer in range(len(data.supply)):
        work.prices[offer] = np.inf
        for site in range(data.supplier[offer], data.supplier_end[offer]):
            work.prices[offer] = work.prices[offer] if state[site] == SHUT else prices[offer]
    for k in range(len(data.resale_points)):
        point = data.resale_points[k]
        multipliers[point] = prices[data.resale_offers[k]] * data.demand[point]
    row = -1
    for site in range(len(state)):
        work.rent[site] = 0.0
        if state[site] == SHUT or data.row[site] <= row:
            continue
        row = data.row[site]
        least, costs = work.inbound[row], data.delivered[row]
        for product in range(len(least)):
            least[product] = _UNSUPPLIED
        for way in range(len(costs)):
            product, offer = data.way_product[way], data.way_offer[way]
            cost = costs[way] + work.prices[offer]
            cost += multipliers[-1] * data.way_co2[row, way] if data.way_co2.size else 0.0
            if cost < least[product]:
                least[product], work.way[row, product] = cost, way
        work.steps[0] += 4 * len(costs)
    for offer in range(len(data.supply)):
        work.rent[data.supplier[offer]] += prices[offer] * data.supply[offer]


@inner
def _charge_site_co2(data: LagrangianData, price: float, work: Workspace) -> None:
    """Take each site's own CO2, at the cap's multiplier, off any rent that it was just paid."""
    for site in range(len(data.site_co2)):
        paid = work.rent[site] if data.supply.size else 0.0
        work.rent[site] = paid - price * data.site_co2[site]


@inner
def _co2_of_open_sites(data: LagrangianData, work: Workspace) -> float:
    kg = 0.0
    for site in range(len(data.site_co2)):
        kg += data.site_co2[site] if work.chosen[site] == OPEN else 0.0
    return kg


@inner
def _value_with_limits(
    data: LagrangianData, active: Ints, multipliers: Floats, work: Workspace
) -> None:
    """Bound each active site's reduced cost from below, at its present capacity dual."""
    for block in range(len(work.peaks)):
        peak = -np.inf
        for p in range(block * BLOCK, min(len(data.demand), (block + 1) * BLOCK)):
            # A point without demand pays its multiplier whatever a unit costs.
            is_free = data.demand[p] == 0 and multipliers[p] > 0
            peak = max(peak, np.inf if is_free else multipliers[p] * data.per_unit[p])
        work.peaks[block] = peak
    first = 0
    while first < len(active):  # The sizes of one site share their points.
        row, end, least = _row(data, active[first]), first, np.inf
        while end < len(active) and _row(data, active[end]) == row:
            dual = work.capacity_dual[active[end]]  # With stock, every gainful point counts.
            dual = min(dual, 0.0) if data.stock.size else dual
            least = min(least, _handling(data, active[end]) + dual)
            end += 1
        count = _gather(data, row, 0.0, least, multipliers, work)
        work.steps[0] += (end - first - 1) * (5 + count / 2)
        for site in active[first:end]:
            if data.stock.size:
                profit = _profit_with_stock(data, site, count, _handling(data, site), work)
                work.steps[0] += count / 2
            else:
                profit = _profit(data, site, count, _handling(data, site), work)
            work.reduced[site] = data.fixed_costs[site] - work.rent[site] - profit
            work.is_exact[site] = False
        first = end


@inner
def _value_without_limits(
    data: LagrangianData, active: Ints, multipliers: Floats, work: Workspace
) -> None:
    """Compute each active site's reduced cost: its fixed cost less its Lagrangian profit."""
    for site in active:
        if data.pair_start.size:
            first, end = data.pair_start[site], data.pair_start[site + 1]
            points, costs = data.pair_points[first:end], data.pair_costs[first:end]
            profit = _profit_of_pairs(points, costs, multipliers)
        else:
            profit = _profit_without_limits(data.costs[site], multipliers)
        work.reduced[site], work.is_exact[site] = data.fixed_costs[site] - profit, True


@inner
def _settle_resales(data: LagrangianData, multipliers: Floats, unserved: Floats) -> float:
    """Move the subgradient of each hub's dummy demand point to the hub's supply constraint.

    The point stands for what the hub forwards. A hub need only sell what is bought, so such a point
    does not have to be served. `unserved` is changed in place. Returns the sum of those points'
    multipliers, which the caller takes off the bound.
    """
    unpaid = 0.0
    for k in range(len(data.resale_points)):
        point, offer = data.resale_points[k], len(data.demand) + data.resale_offers[k]
        unserved[offer] -= (1.0 - unserved[point]) * data.demand[point]
        unserved[point], unpaid = 0.0, unpaid + multipliers[point]
    return unpaid


@inner
def value_sites(
    data: LagrangianData, choices: SiteChoices, multipliers: Floats, work: Workspace
) -> None:
    """Write to `work` a lower bound on each active site's reduced cost at these multipliers."""
    if data.supply.size:
        _price_supply(data, choices.state, multipliers, work)
    _charge_site_co2(data, multipliers[-1], work)
    if data.demand.size:
        _value_with_limits(data, choices.active, multipliers, work)
    else:
        _value_without_limits(data, choices.active, multipliers, work)


@inner
def refine_chosen(
    data: LagrangianData, choices: SiteChoices, multipliers: Floats, work: Workspace
) -> bool:
    """Make the reduced cost of each chosen site exact, and return whether all were already.

    An old dual overstates a site's profit, so only the sites that get chosen need a new one.
    """
    is_settled = True
    for site in choices.active:
        if work.chosen[site] == OPEN and not work.is_exact[site]:
            _refine(data, site, multipliers, work)
            is_settled = False
    return is_settled


@kernel
def evaluate(
    data: LagrangianData,
    choices: SiteChoices,
    multipliers: Floats,
    work: Workspace,
    unserved: Floats,
) -> float:
    """Return the Lagrangian bound at these multipliers, and write its subgradient to `unserved`."""
    value_sites(data, choices, multipliers, work)
    value, is_settled = 0.0, False
    while not is_settled and value < np.inf:
        value = _choose(choices, work)
        is_settled = refine_chosen(data, choices, multipliers, work)
    return completed(data, choices, multipliers, work, unserved, value)


@inner
def completed(
    data: LagrangianData,
    choices: SiteChoices,
    multipliers: Floats,
    work: Workspace,
    unserved: Floats,
    value: float,
) -> float:
    """Return the bound, given the `value` of the chosen sites; write its subgradient too."""
    points = len(multipliers) - len(data.supply) - 1
    for p in range(points):
        value += multipliers[p]
        unserved[p] = 1.0
    for offer in range(len(data.supply)):
        unserved[points + offer] = -data.supply[offer] * (work.chosen[data.supplier[offer]] == OPEN)
    unserved[-1] = _co2_of_open_sites(data, work) - data.allowance
    for site in choices.active:
        if work.chosen[site] == OPEN and data.demand.size:
            _take_points(data, site, multipliers, work, unserved)
        elif work.chosen[site] == OPEN:
            _take_without_limits(data, site, multipliers, unserved)
    value -= _settle_resales(data, multipliers, unserved)
    for p in range(0, points if data.parts.size else 0, 2):
        unserved[p] = unserved[p + 1] = (unserved[p] + unserved[p + 1]) / 2
    return float(value - multipliers[-1] * data.allowance)


@inner
def _swap_penalties(choices: SiteChoices, work: Workspace, out: Floats) -> None:
    """Write to `out` how much the bound rises if each site is flipped, under one count limit.

    The value is negated for an open site. If the limit is tight, a flipped site changes places with
    the marginal one.
    """
    region, count, last_in, first_out = choices.regions[0], 0, -np.inf, np.inf
    for site in range(len(out)):
        count += region[site] and work.chosen[site] == OPEN
        if region[site] and choices.state[site] == FREE and work.chosen[site] == OPEN:
            last_in = max(last_in, work.reduced[site])
        elif region[site] and choices.state[site] == FREE:
            first_out = min(first_out, work.reduced[site])
    last_in = last_in if count >= choices.most[0] else max(last_in, 0.0)
    first_out = first_out if count <= choices.least[0] else min(first_out, 0.0)
    for site in choices.active:
        marginal = first_out if work.chosen[site] == OPEN else last_in
        out[site] = work.reduced[site] - (marginal if region[site] else 0.0)


@inner
def _find_leaders(choices: SiteChoices, work: Workspace) -> None:
    """Write to `work.leader` the best free site in each free site's run."""
    for run in range(len(choices.runs)):
        best = _best_in_run(choices, work, run)
        for site in range(choices.runs[run, 0], choices.runs[run, 1]):
            is_led = choices.state[site] == FREE and choices.state[best] == FREE
            work.leader[site] = best if is_led else site


@kernel
def penalties(
    data: LagrangianData, choices: SiteChoices, multipliers: Floats, work: Workspace, out: Floats
) -> None:
    """Write to `out` how much the bound would rise if each free site were flipped.

    The value is negated for a site that the relaxation opens. Call `evaluate` first.
    """
    for site in choices.active:
        if not work.is_exact[site]:
            _refine(data, site, multipliers, work)
    best = _choose(choices, work)
    for site in choices.active:
        out[site] = -work.chosen[site]
    if len(choices.least) == 1 and not (len(choices.easing) or len(choices.runs)):
        _swap_penalties(choices, work, out)
        return
    _find_leaders(choices, work)
    is_counted = len(choices.least) + len(choices.runs) > 0
    for site in choices.active:
        if not (is_counted and choices.state[site] == FREE):
            out[site] = work.reduced[site]
        elif work.leader[site] == site:
            choices.state[site] = int(out[site])
            out[site] *= _choose(choices, work) - best
            choices.state[site] = FREE
    for site in choices.active:  # Any other site of a run can only take its leader's place.
        leader = work.leader[site]
        if leader != site:
            out[site] = max(out[leader], 0.0) + work.reduced[site] - work.reduced[leader]
