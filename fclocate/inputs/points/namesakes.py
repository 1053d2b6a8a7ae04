"""Finds municipalities, known only by a name or a number, that are really several, or one."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from fclocate.arrays import Floats, Ints
from fclocate.geometry import Positions, arc_km, maybe_shared, unit_vectors
from fclocate.inputs.checked import row_doubts

# Some real ones are wider than this, but few; a national code has no namesakes at all.
_WIDEST_KM, _WIDEST_IN_A_STATE_KM, _WIDEST_WITH_A_CODE_KM = 150, 400, 1000
_MANY_SPLIT = 0.25  # of the shared positions; a few are a geocoder's misses


def state_that_parts_them(
    towns: pa.ChunkedArray, columns: Mapping[str, pa.ChunkedArray], places: Positions
) -> str | None:
    """The column that leaves the fewest wide municipalities, if it leaves fewer than none does."""
    if not columns:
        return None
    vectors = unit_vectors(places)

    def excess_km(states: pa.ChunkedArray | None) -> float:
        widths = _widths_km(_groups(towns, states), vectors)[1]
        return float(widths[widths > _WIDEST_KM].sum())

    if not (without := excess_km(None)):
        return None
    excess = {header: excess_km(states) for header, states in columns.items()}
    best = min(excess, key=excess.__getitem__)
    return best if excess[best] < without else None


def wide_municipalities(table: pa.Table, places: Positions) -> pa.Table:
    """A doubt for one store of each, the widest first."""
    towns = table["municipality"]
    states = table["state"] if "state" in table.column_names else None
    stores, widths = _widths_km(_groups(towns, states), unit_vectors(places))
    found = {}
    for group in np.argsort(-widths)[: (widths > _WIDEST_KM).sum()]:
        store = int(stores[group])
        town, state = towns[store].as_py(), states[store].as_py() if states else None
        limit = _WIDEST_IN_A_STATE_KM if state else _WIDEST_KM
        if widths[group] > (_WIDEST_WITH_A_CODE_KM if re.fullmatch(r"\d{5,}", town) else limit):
            name = f"{town}/{state}" if state else town
            found[store] = f"'{name}' has stores {widths[group]:,.0f} km apart"
    return row_doubts("wide_municipality", list(found), list(found.values()))


def split_places(table: pa.Table, places: Positions) -> pa.Table:
    """A doubt for each store that shares its position with one of another municipality."""
    rows = maybe_shared(places, 2)
    rows = rows[table["municipality"].take(rows).is_valid().to_numpy()]
    towns = table["municipality"].take(rows)
    spot, town = places[rows].distinct()[1], _spelt_alike(towns)
    first = np.unique(spot, return_index=True)[1][spot]
    differs = np.flatnonzero(town != town[first])
    if len(np.unique(spot[differs])) < _MANY_SPLIT * (np.bincount(spot) > 1).sum():
        differs = differs[:0]
    pairs = zip(
        towns.take(differs).to_pylist(), towns.take(first[differs]).to_pylist(), strict=True
    )
    details = [
        f"is in '{own}', and another store at its position in '{other}'" for own, other in pairs
    ]
    return row_doubts("split_place", rows[differs], details)


def _groups(towns: pa.ChunkedArray, states: pa.ChunkedArray | None) -> Ints:
    """Numbered from 0, as `place_by_column.sql` groups them; -1 for a store with no town."""
    town = _spelt_alike(towns)
    if states is None:
        return town
    both = pa.array(town * 2**31 + _spelt_alike(states) + 1, mask=town < 0)
    numbers: Ints = both.dictionary_encode().indices.fill_null(-1).to_numpy().astype(np.int64)
    return numbers


def _spelt_alike(names: pa.ChunkedArray) -> Ints:
    def key(name: str) -> str:
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
        return " ".join(re.findall(r"[^\W_]+", letters.lower()))

    encoded = names.combine_chunks().dictionary_encode()
    seen: dict[str, int] = {}
    numbers = [seen.setdefault(key(name), len(seen)) for name in encoded.dictionary.to_pylist()]
    alike: Ints = np.array([*numbers, -1])[encoded.indices.fill_null(-1).to_numpy()]
    return alike


def _widths_km(group: Ints, vectors: Floats) -> tuple[Ints, Floats]:
    """Each group's store that is farthest from some other, and how far the farthest is from it."""
    count = int(group.max(initial=-1)) + 2  # the last place takes the stores of group -1

    def farthest_from(anchor: Ints) -> tuple[Ints, Floats]:
        squares = sum((axis - axis[anchor][group]) ** 2 for axis in vectors)
        most: Any = np.zeros(count)
        np.maximum.at(most, group, squares)
        ends = np.flatnonzero(squares == most[group])
        anchor = anchor.copy()
        anchor[group[ends]] = ends
        return anchor, arc_km(np.sqrt(most))

    some = np.zeros(count, dtype=np.int64)
    some[group] = np.arange(len(group))
    outermost = farthest_from(some)[0]
    return outermost[:-1], farthest_from(outermost)[1][:-1]
