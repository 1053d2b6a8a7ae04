"""A table of places, in which a postcode or a town is found, or found to be unclear."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fclocate.arrays import Ints
from fclocate.geometry import EARTH_RADIUS_KM, Positions, unit_vectors
from fclocate.inputs.formats.raw import Column
from fclocate.inputs.positions.spelling import country_spelling, spelling

# The widest gap between rows that are one place.
_POSTCODE_KM, _POSTCODES_OF_A_TOWN_KM, _TOWN_KM = 30, 20, 3
_MOST_ROWS_OF_A_PLACE = 2000
_FAR_FROM_TOWN_KM = 100
_NO_ROWS = np.empty(0, dtype=np.int64)


class Address(NamedTuple):
    postcode: str
    town: str
    state: str
    country: str


@dataclass(frozen=True)
class Found:
    """A position and what gave it, or else `fault`."""

    lat: float = np.nan
    lon: float = np.nan
    by: str = ""
    fault: str = ""
    is_far_from_town: bool = False


class _Index:
    """The rows that have a spelling in any of some columns."""

    def __init__(self, columns: list[Column], spell: Callable[[str], str] = spelling) -> None:
        self._columns, self._spell = columns, spell

    def __bool__(self) -> bool:
        return bool(self._columns)

    @cached_property
    def _rows(self) -> dict[str, Ints]:
        rows: dict[str, Ints] = {}
        for column in self._columns:
            coded = column.text.fill_null("").dictionary_encode()
            keys = np.array(list(map(self._spell, coded.dictionary.to_pylist())), dtype=object)
            spelt = pd.Series(keys[coded.indices.to_numpy()], dtype=object)
            for key, numbers in spelt.groupby(spelt, sort=False).indices.items():
                found = np.asarray(numbers, dtype=np.int64)
                rows[str(key)] = np.union1d(rows[str(key)], found) if key in rows else found
        rows.pop("", None)
        return rows

    @cached_property
    def has_codes(self) -> bool:
        return {len(key) for key in self._rows} == {2}

    def __getitem__(self, text: str) -> Ints:
        return self._rows.get(self._spell(text), _NO_ROWS)

    def narrowed(self, rows: Ints, text: str) -> Ints:
        """Keep those of the sorted rows that have this spelling."""
        own = self[text]
        return rows[own.take(np.searchsorted(own, rows), mode="clip") == rows] if len(own) else own


class Gazetteer:
    def __init__(self, source: str, places: Positions, columns: dict[str, list[Column]]) -> None:
        """`columns` has those of each part of an `Address`; a state may have a code and a name."""
        self.source, self._places = source, places
        self.postcodes, self.towns = _Index(columns["postcode"]), _Index(columns["town"])
        self._states = _Index(columns["state"])
        self._countries = _Index(columns["country"], country_spelling)
        self._state = next((column.text for column in columns["state"]), None)

    def knows_a_state(self, column: Column) -> bool:
        return any(len(self._states[cell]) for cell in column.text.drop_null().unique().to_pylist())

    def find(self, address: Address) -> Found:
        rows, by = self._of_postcode(address)
        if len(rows):
            in_state = self._states.narrowed(rows, address.state)
            if not len(in_state) and len(self._states[address.state]):
                return Found(fault="has a postcode of another state")
            rows = in_state if len(in_state) else rows
            in_town = self.towns.narrowed(rows, address.town)
            found = self._one_place(in_town if len(in_town) else rows, _POSTCODE_KM, by)
            if len(in_town) or found.fault:
                return found
            return replace(found, is_far_from_town=self._is_far(rows[0], self._of_town(address)))
        rows = self._of_town(address)
        if not len(rows):
            return Found(fault="is not among the places")
        if self._state is not None and len(self._state.take(rows).drop_null().unique()) > 1:
            return Found(fault="is in several states")
        return self._one_place(
            rows, _POSTCODES_OF_A_TOWN_KM if self.postcodes else _TOWN_KM, "town"
        )

    def _is_far(self, row: int, others: Ints) -> bool:
        km = EARTH_RADIUS_KM * unit_vectors(self._places[np.append(row, others)]).T
        apart = np.linalg.norm(km[1:] - km[0], axis=1)
        return bool(len(apart) and apart.min() > _FAR_FROM_TOWN_KM)

    def _of_postcode(self, address: Address) -> tuple[Ints, str]:
        """Some countries' codes are published only up to the space, and ZIP+4 up to the dash."""
        whole = re.sub(r"^(\d+)\.0$", r"\1", address.postcode)
        if len(rows := self._in_country(self.postcodes[whole], address)):
            return rows, "postcode"
        start = re.fullmatch(
            r"(\d{4,5})-\d{4}|(\d{4}) ?[a-z]{2}|([a-z]\w{1,3}) ?\d[a-z]\w", whole.lower()
        )
        rows = self.postcodes[start[start.lastindex or 0]] if start else _NO_ROWS
        return self._in_country(rows, address), "the first part of the postcode"

    def _of_town(self, address: Address) -> Ints:
        rows, state = self.towns[address.town], address.state
        if not len(rows) and (both := re.fullmatch(r"(.+)[,/-](.+)", address.town)):
            rows = self._states.narrowed(self.towns[both[1]], both[2])  # as in "Austin, TX"
        rows = self._in_country(rows, address)
        return self._states.narrowed(rows, state) if state and self._states else rows

    def _in_country(self, rows: Ints, address: Address) -> Ints:
        """A name that is not known to be a country's rules no place out."""
        country = address.country
        is_comparable = len(self._countries[country]) or (
            len(country_spelling(country)) == 2 and self._countries.has_codes
        )
        return self._countries.narrowed(rows, country) if is_comparable else rows

    def _one_place(self, rows: Ints, widest_km: float, by: str) -> Found:
        """The row nearest their middle, unless they fall into groups that lie far apart."""
        from scipy.cluster.hierarchy import linkage

        places = self._places[rows[:: 1 + len(rows) // _MOST_ROWS_OF_A_PLACE]]
        middle = 0
        if len(places) > 1:
            km = EARTH_RADIUS_KM * unit_vectors(places).T
            if linkage(km, "single")[-1, 2] > widest_km:
                return Found(fault="may be any of several places")
            middle = int(np.linalg.norm(km - km.mean(axis=0), axis=1).argmin())
        return Found(float(places.lat[middle]), float(places.lon[middle]), by)
