"""Warns of an unused column of few values that may sort the rows into kinds or periods.

Rows of different kinds, such as customers and plants, or two years of a forecast, would all be
loaded as one kind.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate.arrays import Floats, Ints
from fclocate.geometry import Positions, unit_vectors
from fclocate.inputs.answers import answer_in
from fclocate.inputs.formats.grid import YEAR
from fclocate.inputs.formats.raw import Column, RawTable, as_mask
from fclocate.inputs.headers import vocabulary as said
from fclocate.inputs.headers.header import parse
from fclocate.inputs.headers.roles import ADDRESS, QUANTITY, REGION
from fclocate.inputs.unused.listing import flags_to_ignore
from fclocate.words import counted, in_prose

MOST_KINDS = 24
_NODES = {"store", "site", "source"}
_ROWS_SAMPLED, _KEYS_SAMPLED, _NEIGHBOURS_SAMPLED = 20_000, 200, 200
_UNLIKE_AMOUNTS = 20  # times: the medians of two kinds of row differ by more than this
_MOSTLY = 0.8


@dataclass(frozen=True)
class Sorter:
    """A column of few values. `code` is each row's index in `values`, or -1 if it is empty."""

    name: str
    values: list[str]
    code: Ints

    @classmethod
    def of(cls, column: Column, rows: Ints | None = None) -> "Sorter | None":
        """Return the column as a `Sorter`, or None if it has only one value, or many.

        `rows` is each row's index in the column, if that holds only the distinct cells.
        """
        if len(column.sample(2000).text.unique()) > MOST_KINDS:
            return None
        coded = column.text.dictionary_encode()
        if not 2 <= len(coded.dictionary) <= MOST_KINDS:
            return None
        code = coded.indices.fill_null(-1).to_numpy().astype(np.int8)
        return cls(column.name, coded.dictionary.to_pylist(), code if rows is None else code[rows])


@dataclass(frozen=True)
class Rows:
    """What is known of a file's rows, by which to judge a column that sorts them.

    `kind` is what each should be: "store", "site" or "source". `keys` says which place, or place
    and product, a row is about. `are_lines` says that rows with one key are added up, and
    `keeps_cases` that the load can keep periods and futures apart.
    """

    kind: str
    keys: pa.Array | None = None
    amounts: Floats | None = None
    places: Positions | None = None
    are_lines: bool = False
    keeps_cases: bool = False


class _Finding(NamedTuple):
    """Why a column may matter, and the values of the rows that are most likely wanted."""

    reason: str
    wanted: list[str]
    may_be_cases: bool = False


def doubt_kinds_of_row(table: RawTable, sorters: Sequence[Sorter], rows: Rows) -> None:
    """Warn of each of the columns that shows the rows to be of several kinds or periods.

    Where there are no amounts to compare, warn of every column that is not shown to be harmless.
    """
    unexplained = []
    for sorter in sorters:
        checks = _other_parties, _left_out, _other_measures, _periods, _unlike_amounts
        if finding := next(filter(None, (check(sorter, rows) for check in checks)), None):
            apart = ""
            if finding.may_be_cases and rows.keeps_cases:
                apart = (
                    f" To keep them apart, give {table.choice('period', sorter.name)} or "
                    f"{table.choice('future', sorter.name)}."
                )
            table.doubt(
                "kinds_of_row",
                f"by column {sorter.name}, {finding.reason}.{apart} To load only some of the rows, "
                f"give {table.filter(sorter.name, finding.wanted)}, or other values of it; to load "
                f"them all, {flags_to_ignore([sorter.name])}.",
            )
        elif rows.amounts is None and not rows.are_lines and not _is_harmless(sorter, rows):
            unexplained.append(sorter)
    if unexplained:
        first, names = unexplained[0], [sorter.name for sorter in unexplained]
        commonest = first.values[int(_counts(first).argmax())]
        table.doubt(
            "kinds_of_row",
            f"{in_prose(names, 6)} may sort the rows into kinds, such as "
            f"{in_prose(first.values, 4)}, but each was loaded as a {rows.kind}. To load only "
            f"some, give a flag such as {table.filter(first.name, [commonest])}; to load them all, "
            f"{flags_to_ignore(names)}.",
        )


def _other_parties(sorter: Sorter, rows: Rows) -> _Finding | None:
    """Find values that name another kind of place than the rows should be, such as "Plant"."""
    parties = {value: _party(value) for value in sorter.values}
    ours = [value for value, party in parties.items() if party == rows.kind]
    others = [value for value, party in parties.items() if party in _NODES - {rows.kind}]
    if not ours:  # "North Depot" names one place, and not a kind of row.
        others = [value for value in others if not parse(value).words_besides(said.NODE_WORDS)]
    if not others or len(others) == len(parties):
        return None
    count = counted(_rows_with(sorter, others), "row")
    wanted = ours or [value for value in sorter.values if value not in others]
    return _Finding(f"{count} may be no {rows.kind}, but {in_prose(others, 3)}", wanted)


def _party(value: str) -> str | None:
    """Return whom a cell's words are about, such as "store", or None for a name like "Depot 3"."""
    if len(value) < 2 or re.search(r"\d", value):
        return None
    if parse(value).has(said.KINDS_OF_STORE):
        return "store"
    return parse(value).party if len(value) > 2 or value == "DC" else None


def _left_out(sorter: Sorter, rows: Rows) -> _Finding | None:
    """Find values that say that a row does not count, such as "Exclude", or no under "Active"."""
    out = [value for value in sorter.values if parse(value).has(said.LEFT_OUT)]
    if parse(sorter.name).has(said.COUNTS) and None not in map(answer_in, sorter.values):
        out = [value for value in sorter.values if not answer_in(value)]
    if not out or len(out) == len(sorter.values):
        return None
    count = counted(_rows_with(sorter, out), "row")
    wanted = [value for value in sorter.values if value not in out]
    return _Finding(f"{count} may be meant to be left out, marked {in_prose(out, 3)}", wanted)


def _other_measures(sorter: Sorter, rows: Rows) -> _Finding | None:
    """Find values that say what the row's amount is, such as "Demand" and "Capacity", or "kg"."""
    if rows.amounts is None:
        return None
    headers = {value: parse(value) for value in sorter.values}
    units = [value for value, one in headers.items() if one.is_one_of(said.GOODS_UNITS)]
    if len(units) == len(headers) and parse(sorter.name).has(said.UNIT):
        return _Finding(f"the amounts are in different units: {in_prose(units, 4)}", units[:1])
    others = [value for value, one in headers.items() if one.has(f"{said.COST} {said.NO_DEMAND}")]
    ours = [value for value, one in headers.items() if QUANTITY.fit(one) and value not in others]
    if not (ours and others):
        return None
    return _Finding(f"some amounts may be no demand, but {in_prose(others, 3)}", ours[:1])


def _periods(sorter: Sorter, rows: Rows) -> _Finding | None:
    """Find values under each of which the same places appear once, or years that are added up."""
    are_years = all(map(YEAR.fullmatch, sorter.values))
    if rows.are_lines and are_years:
        years = sorted(sorter.values)
        return _Finding(
            f"the lines of {in_prose(years, 4)} were added up", years[-1:], may_be_cases=True
        )
    if rows.keys is None or parse(sorter.name).party == "product" or len(rows.keys) < 4:
        return None
    some = np.flatnonzero(as_mask(pc.is_in(rows.keys, rows.keys[:_KEYS_SAMPLED])))
    key = rows.keys.take(some).dictionary_encode(null_encoding="encode").indices.to_numpy()
    times = np.zeros((key.max() + 1, len(sorter.values) + 1), dtype=np.int64)
    np.add.at(times, (key, sorter.code[some]), 1)
    if len(times) < 2 or times.max() > 1 or times[:, :-1].mean() < _MOSTLY:
        return None
    effect = "were added up" if rows.are_lines else "all count"
    return _Finding(
        f"each {rows.kind} has a row for each of {in_prose(sorter.values, 4)}, which may be "
        f"periods or cases, and {effect}",
        sorter.values[:1],
        may_be_cases=True,
    )


def _unlike_amounts(sorter: Sorter, rows: Rows) -> _Finding | None:
    """Find values whose rows have no amounts, or amounts of quite another size than the others'."""
    if rows.amounts is None or not _are_labels(sorter) or _names_areas_or_goods(sorter.name):
        return None
    step = 1 + len(sorter.code) // _ROWS_SAMPLED
    code, amounts = sorter.code[::step], np.abs(np.nan_to_num(rows.amounts[::step]))
    kinds = [(value, amounts[code == place]) for place, value in enumerate(sorter.values)]
    without = [value for value, own in kinds if len(own) and not own.any()]
    if 0 < len(without) < len(kinds) and amounts.any():
        wanted = [value for value in sorter.values if value not in without]
        return _Finding(f"the rows of {in_prose(without, 3)} have no amount at all", wanted)
    usual = {value: np.median(own) for value, own in kinds if len(own) > 1 and np.median(own)}
    if not usual or max(usual.values()) <= _UNLIKE_AMOUNTS * min(usual.values()):
        return None
    small, large = min(usual, key=usual.__getitem__), max(usual, key=usual.__getitem__)
    times = usual[large] / usual[small]
    return _Finding(
        f"the amounts of {large} are typically {times:,.0f} times those of {small}, and so may be "
        "of another kind",
        [max(small, large, key=lambda value: _rows_with(sorter, [value]))],
    )


def _is_harmless(sorter: Sorter, rows: Rows) -> bool:
    """Return whether a column holds no labels of kinds, or only divides the map into areas."""
    if not _are_labels(sorter) or None not in map(answer_in, sorter.values):
        return True
    if _names_areas_or_goods(sorter.name) or all(_party(v) == rows.kind for v in sorter.values):
        return True
    return rows.places is not None and _neighbours_agree(sorter, rows.places)


def _are_labels(sorter: Sorter) -> bool:
    """Return whether a column's values are short words that each stand in several rows."""
    are_words = all(len(value) <= 40 and not re.search(r"\d", value) for value in sorter.values)
    return are_words and 3 * len(sorter.values) <= 2 * int((sorter.code >= 0).sum())


def _names_areas_or_goods(header: str) -> bool:
    """Return whether a header is that of a town, a region, a product or the like."""
    parsed = parse(header)
    is_an_area = any(role.fit(parsed) for role in (*ADDRESS.values(), REGION))
    return is_an_area or parsed.party in ("product", "person", "vehicle")


def _neighbours_agree(sorter: Sorter, places: Positions) -> bool:
    """Return whether nearly every row has the value of the row that lies nearest to it."""
    rows = np.arange(0, len(places), 1 + len(places) // _ROWS_SAMPLED)
    rows = rows[(sorter.code[rows] >= 0) & np.isfinite(places.lat[rows] + places.lon[rows])]
    if len(rows) < 2:
        return False
    vectors, code = unit_vectors(places[rows]), sorter.code[rows]
    asked = np.arange(0, len(rows), 1 + len(rows) // _NEIGHBOURS_SAMPLED)
    nearness = vectors[:, asked].T @ vectors
    nearness[np.arange(len(asked)), asked] = -np.inf
    agrees = code[nearness.argmax(axis=1)] == code[asked]
    # Each value counts alike, or a few plants among many customers would pass unseen.
    shares = [agrees[code[asked] == own].mean() for own in np.unique(code[asked])]
    return bool(len(shares) > 1 and np.mean(shares) >= _MOSTLY)


def _counts(sorter: Sorter) -> Ints:
    """Return the number of rows that have each value."""
    return np.bincount(sorter.code + 1, minlength=len(sorter.values) + 1)[1:]


def _rows_with(sorter: Sorter, values: list[str]) -> int:
    """Return the number of rows that have one of these values."""
    return int(_counts(sorter)[[sorter.values.index(value) for value in values]].sum())
