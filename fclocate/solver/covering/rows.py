"""The covering problem's rows and columns, without those that others make needless."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fclocate.arrays import Floats, Ints, Mask
from fclocate.solver.compiled import inner, kernel
from fclocate.solver.costs.measures import BLOCK, unit_cost
from fclocate.solver.costs.tiling import Tiles
from fclocate.solver.search.sites import Sites

_MOST_ROWS = 20_000
Words: TypeAlias = NDArray[np.uint64]


@inner
def _contains_any(kept: Words, keys: Ints, count: int, bits: Words) -> bool:
    """Whether one of the kept sets lies within `bits`. A key is a word that is not empty."""
    for row in range(count - 1, -1, -1):
        if not kept[row, keys[row]] & ~bits[keys[row]]:
            word = 0
            while word < len(bits) and not kept[row, word] & ~bits[word]:
                word += 1
            if word == len(bits):
                return True
    return False


@kernel
def _keep_smallest(
    sets: Words, order: Ints, kept: Words, keys: Ints, numbers: Ints, count: int
) -> int:
    """Add each set in turn to the `count` kept ones, unless it holds one of them."""
    for number in order:
        if count < len(kept) and not _contains_any(kept, keys, count, sets[number]):
            numbers[count], keys[count] = number, 0
            for word in range(sets.shape[1]):
                kept[count, word] = sets[number, word]
                keys[count] = word if sets[number, word] else keys[count]
            count += 1
    return count


@kernel
def _sites_in_reach(tiles: Tiles, tile: int, sets: Words) -> None:
    row = np.empty(BLOCK)
    for first in range(tiles.start[tile], tiles.start[tile + 1], BLOCK):
        count = min(BLOCK, tiles.start[tile + 1] - first)
        for rank in range(tiles.order.shape[1]):
            if tiles.low[tile, rank] == np.inf:
                break
            site, is_sure = tiles.order[tile, rank], tiles.high[tile, rank] < np.inf
            if not is_sure:
                unit_cost(tiles.measures, site, first, count, row)
            for p in range(count):
                if is_sure or row[p] < np.inf:
                    sets[first - tiles.start[tile] + p, site // 64] |= np.uint64(1 << site % 64)


def _minimal(sets: Words, order: Ints | None = None) -> Ints:
    """The numbers of the sets that hold no earlier one; by default the smallest come first."""
    if order is None:
        order = np.argsort(np.bitwise_count(sets).sum(axis=1), kind="stable")
    room = min(len(sets), _MOST_ROWS)
    kept = np.empty((room, sets.shape[1]), dtype=np.uint64)
    keys, numbers = np.empty((2, room), dtype=np.int64)
    return numbers[: _keep_smallest(sets, order, kept, keys, numbers, 0)]


def _packed(matrix: Mask) -> Words:
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


def undominated(reaches: Mask) -> Ints:
    """The sites that reach some point, and not only a part of what another reaches."""
    sizes = reaches.sum(axis=1)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    kept = _minimal(_packed(~reaches), order)
    return np.sort(kept if len(kept) < _MOST_ROWS else order)


def covering_rows(tiles: Tiles) -> Mask:
    """Rows × sites. Every plan opens a site of each row; up to 20,000 rows, that is enough."""
    sites = tiles.order.shape[1]
    words, found = -(-sites // 64), []
    for tile in np.flatnonzero(np.isinf(tiles.high).any(axis=1)).tolist():
        sets = np.zeros((tiles.start[tile + 1] - tiles.start[tile], words), dtype=np.uint64)
        _sites_in_reach(tiles, tile, sets)
        found.append(sets[_minimal(sets)])
    if not found:
        return np.empty((0, sites), dtype=bool)
    sets = np.vstack(found)
    rows = np.unpackbits(sets[_minimal(sets)].view(np.uint8), 1, sites, "little").view(bool)
    return np.asarray(rows[~rows.all(axis=1)])


@dataclass(frozen=True)
class Covering:
    """The rows that the required sites leave, and the `sites` that no other does better than."""

    rows: Mask
    sites: Ints
    costs: Floats


def reduced(rows: Mask, sites: Sites, costs: Floats) -> Covering:
    columns = np.flatnonzero(sites.allowed & ~sites.required)
    rows = rows[~rows[:, sites.required].any(axis=1)][:, columns]
    for _ in range(3 if rows.size else 0):
        # A site that misses only what a dearer one misses makes that one needless.
        order = np.lexsort((-rows.sum(axis=0), costs[columns]))
        kept = np.sort(_minimal(_packed(~rows.T), order))
        if len(kept) < _MOST_ROWS:
            rows, columns = rows[:, kept], columns[kept]
        rows = rows[np.sort(_minimal(_packed(rows)))]
    return Covering(rows, columns, costs[columns])
