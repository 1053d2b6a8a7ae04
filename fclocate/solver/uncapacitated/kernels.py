"""The compiled passes over all demand points. Each looks only at sites that can matter to a tile.

A pass writes only to the rows of the groups it is given, in a fixed order, so its result does not
depend on how groups are shared among threads.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fclocate.arrays import Floats, Ints, Mask
from fclocate.geometry import EARTH_RADIUS_KM
from fclocate.solver.compiled import inner, kernel

BLOCK = 256  # points at a time, so that the scratch rows stay in the processor's cache
_COVERED = 1 - 1e-7  # an LP's 1 may fall a little short

# The Taylor series of asin(h) / h in h², highest term first. Unlike libm's asin it vectorises,
# and up to SERIES_KM it is exact to the last digit.
_SERIES = tuple(math.comb(2 * n, n) / 4**n / (2 * n + 1) for n in reversed(range(16)))
SERIES_KM = 4600.0


class Tiles(NamedTuple):
    """Demand points in tiles that rank the sites alike, and tiles in groups that share a cut."""

    weight: Floats  # of each point, above 0
    matrix: Floats  # sites × points; empty when the measure comes from the vectors
    points: Floats  # 3 × points, unit vectors
    sites: Floats  # 3 × sites
    is_near: Mask  # tiles × sites: whether the series serves
    tariff: Floats  # rows of up to km, cost and rate; empty when the measure is the km themselves
    site_handling: Floats  # added with the tariff
    start: Ints  # each tile's first point, and the end
    order: NDArray[np.int32]  # tiles × sites, by rising `low`
    low: Floats  # tiles × sites in that order: no point of the tile has a lower measure
    high: Floats  # nor a higher one
    totals: Floats  # the whole tile's cost from that site; -1 until a pass has needed it
    heaviest: Floats  # each tile's largest weight
    members: Ints  # the tiles, group after group
    group_start: Ints  # each group's first member, and the end


@inner
def _price(tariff: Floats, handling: float, count: int, out: Floats) -> None:
    """Turn km into unit costs."""
    for p in range(count):
        km, out[p] = out[p], np.inf
        for band in range(len(tariff)):
            if km <= tariff[band, 0]:
                out[p] = handling + tariff[band, 1] + tariff[band, 2] * km
                break


@inner
def measure(tiles: Tiles, tile: int, rank: int, first: int, count: int, out: Floats) -> None:
    """Write the measure from the tile's site of this rank to `count` points."""
    site = tiles.order[tile, rank]
    if tiles.matrix.size:
        row = tiles.matrix[site, first : first + count]
        for p in range(count):
            out[p] = row[p]
        return
    xs = tiles.points[0, first : first + count]
    ys = tiles.points[1, first : first + count]
    zs = tiles.points[2, first : first + count]
    x, y, z = tiles.sites[0, site], tiles.sites[1, site], tiles.sites[2, site]
    if tiles.is_near[tile, site]:
        for p in range(count):
            squared = 0.25 * ((xs[p] - x) ** 2 + (ys[p] - y) ** 2 + (zs[p] - z) ** 2)
            series = 0.0
            for term in _SERIES:
                series = series * squared + term
            out[p] = 2 * EARTH_RADIUS_KM * math.sqrt(squared) * series
    else:
        for p in range(count):
            near = math.sqrt((xs[p] - x) ** 2 + (ys[p] - y) ** 2 + (zs[p] - z) ** 2)
            far = math.sqrt((xs[p] + x) ** 2 + (ys[p] + y) ** 2 + (zs[p] + z) ** 2)
            out[p] = 2 * EARTH_RADIUS_KM * math.atan2(near, far)
    if tiles.tariff.size:
        _price(tiles.tariff, tiles.site_handling[site], count, out)


@inner
def _window(tiles: Tiles, tile: int, y: Floats, needed: float, ranks: Ints) -> tuple[int, float]:
    """List the ranks of the sites in `y` that a point may walk past before they sum to `needed`.

    Returns how many, and a measure below which no walk ends.
    """
    count, total, least, most = 0, 0.0, np.inf, 0.0
    for rank in range(len(y)):
        low = tiles.low[tile, rank]
        if low == np.inf or (total >= needed and low > most):
            break
        share = y[tiles.order[tile, rank]]
        if share > 0:
            ranks[count] = rank
            count += 1
            if total < needed:
                total += share
                least = low
                most = max(most, tiles.high[tile, rank])
    return count, least


@inner
def _critical(rows: Floats, shares: Floats, passed: float, count: int, level: Floats) -> None:
    """Lower each point's level to the measure at which the shares of its sites reach 1."""
    reached = rows[-1]
    for k in range(len(shares)):
        candidate = rows[k]
        for p in range(count):
            reached[p] = passed
        for other in range(len(shares)):
            row, share = rows[other], shares[other]
            for p in range(count):
                reached[p] += share if row[p] <= candidate[p] else 0.0
        for p in range(count):
            level[p] = min(level[p], candidate[p] if reached[p] >= _COVERED else np.inf)


@inner
def _add_savings(
    tiles: Tiles,
    tile: int,
    first: int,
    count: int,
    level: Floats,
    least: float,
    row: Floats,
    savings: Floats,
) -> None:
    """Add what each site that is not surely below `least` would save the points at `level`."""
    weight = tiles.weight[first : first + count]
    highest = 0.0
    for p in range(count):
        highest = max(highest, level[p])
    for rank in range(len(savings)):
        if tiles.low[tile, rank] >= highest:
            break
        if tiles.high[tile, rank] >= least:
            measure(tiles, tile, rank, first, count, row)
            saved = 0.0
            for p in range(count):
                saved += weight[p] * (level[p] - row[p] if row[p] < level[p] else 0.0)
            savings[tiles.order[tile, rank]] += saved


@inner
def _add_sure_savings(
    tiles: Tiles, tile: int, paid: float, least: float, row: Floats, savings: Floats
) -> None:
    """A site that beats every point's level saves what they pay less its own cost, a constant."""
    for rank in range(len(savings)):
        if tiles.low[tile, rank] >= least:
            break
        if tiles.high[tile, rank] < least:
            if tiles.totals[tile, rank] < 0:
                total = 0.0
                for first in range(tiles.start[tile], tiles.start[tile + 1], BLOCK):
                    count = min(BLOCK, tiles.start[tile + 1] - first)
                    weight = tiles.weight[first : first + count]
                    measure(tiles, tile, rank, first, count, row)
                    for p in range(count):
                        total += weight[p] * row[p]
                tiles.totals[tile, rank] = total
            savings[tiles.order[tile, rank]] += paid - tiles.totals[tile, rank]


@kernel
def cut_pass(
    tiles: Tiles, groups: Ints, y: Floats, ceiling: float, levels: Floats, savings: Floats
) -> None:
    """Add up the Benders cuts at `y`: a group's cost is at least `levels - savings @ y`.

    Fischetti, Ljubić and Sinnl (2017). The cut holds whatever each point's level is, so a level
    can be held to `ceiling`, in money. With no rows in `savings`, only the levels are summed: for
    a whole `y`, they are its transport cost.
    """
    ranks, shares = np.empty(len(y), np.int64), np.empty(len(y))
    rows, level = np.empty((len(y) + 1, BLOCK)), np.empty(BLOCK)
    for group in groups:
        for tile in tiles.members[tiles.group_start[group] : tiles.group_start[group + 1]]:
            listed, least = _window(tiles, tile, y, _COVERED, ranks)
            unsure, passed = 0, 0.0
            for k in range(listed):
                share = y[tiles.order[tile, ranks[k]]]
                if tiles.high[tile, ranks[k]] < least:
                    passed += share
                else:
                    ranks[unsure], shares[unsure] = ranks[k], share
                    unsure += 1
            paid = 0.0
            # Where the ceiling may hold a level below `least`, no site is sure to beat it.
            least = least if least * tiles.heaviest[tile] <= ceiling else 0.0
            for first in range(tiles.start[tile], tiles.start[tile + 1], BLOCK):
                count = min(BLOCK, tiles.start[tile + 1] - first)
                weight = tiles.weight[first : first + count]
                for k in range(unsure):
                    measure(tiles, tile, ranks[k], first, count, rows[k])
                for p in range(count):
                    level[p] = ceiling / weight[p]
                _critical(rows, shares[:unsure], passed, count, level)
                for p in range(count):
                    paid += weight[p] * level[p]
                if savings.size:
                    _add_savings(tiles, tile, first, count, level, least, rows[0], savings[group])
            levels[group] += paid
            if savings.size:
                _add_sure_savings(tiles, tile, paid, least, rows[0], savings[group])


@inner
def _two_cheapest(
    row: Floats, slot: int, count: int, best: Floats, second: Floats, serving: Ints
) -> None:
    for p in range(count):
        second[p] = min(second[p], max(row[p], best[p]))
        if row[p] < best[p]:
            best[p], serving[p] = row[p], slot


@kernel
def move_pass(
    tiles: Tiles, y: Floats, slots: Ints, ceiling: float, gain: Floats, loss: Floats, back: Floats
) -> None:
    """Price every add, drop and swap of a whole `y` at once (Resende and Werneck 2007).

    Opening a site saves its `gain`. Closing the one in a slot costs its `loss`, of which
    `back[slot, site]` comes back if that site opens too.
    """
    ranks, serving = np.empty(len(y), np.int64), np.empty(BLOCK, np.int64)
    best, second, row = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for tile in range(len(tiles.start) - 1):
        listed, _ = _window(tiles, tile, y, 2.0, ranks)
        for first in range(tiles.start[tile], tiles.start[tile + 1], BLOCK):
            count = min(BLOCK, tiles.start[tile + 1] - first)
            weight = tiles.weight[first : first + count]
            for p in range(count):
                best[p] = second[p] = ceiling / weight[p]
                serving[p] = 0
            for rank in ranks[:listed]:
                measure(tiles, tile, rank, first, count, row)
                _two_cheapest(row, slots[tiles.order[tile, rank]], count, best, second, serving)
            highest = 0.0
            for p in range(count):
                loss[serving[p]] += weight[p] * (second[p] - best[p])
                highest = max(highest, second[p])
            for rank in range(len(y)):
                if tiles.low[tile, rank] >= highest:
                    break
                site = tiles.order[tile, rank]
                measure(tiles, tile, rank, first, count, row)
                for p in range(count):
                    if row[p] < second[p]:
                        gain[site] += weight[p] * max(best[p] - row[p], 0.0)
                        back[serving[p], site] += weight[p] * (second[p] - max(row[p], best[p]))


@kernel
def dense_costs(tiles: Tiles, wanted: Mask, slots: Ints, out: Floats) -> None:
    """Write the cost of serving each point from each wanted site, in the site's slot."""
    for tile in range(len(tiles.start) - 1):
        first, end = tiles.start[tile], tiles.start[tile + 1]
        for rank in range(len(wanted)):
            site = tiles.order[tile, rank]
            if wanted[site]:
                row = out[slots[site], first:end]
                measure(tiles, tile, rank, first, end - first, row)
                for p in range(end - first):
                    row[p] *= tiles.weight[first + p]
