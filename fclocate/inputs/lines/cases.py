"""Reads the periods and futures of order lines, and sums each store's demand in each of them.

A case is one period of one future.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.errors import InputError
from fclocate.inputs.checked import Cases
from fclocate.inputs.formats.error_cells import ERROR_VALUE
from fclocate.inputs.formats.raw import TEXT, Column, RawTable
from fclocate.inputs.headers import matching
from fclocate.inputs.headers.header import parse
from fclocate.inputs.headers.roles import CASES
from fclocate.inputs.lines.coded import Lines, Roles, texts_of_lines
from fclocate.inputs.lines.period_order import time_order
from fclocate.inputs.lines.probabilities import probabilities_of
from fclocate.inputs.lines.products import Products
from fclocate.inputs.lines.quantities import GoodLines
from fclocate.inputs.points import summing
from fclocate.network.options import ReadOptions, repeated_headers
from fclocate.words import amount, counted, in_prose, percent

_COMMAND_FOR = {"period": "roadmap", "future": "hedge"}
_NAMES_SHOWN = 16
_ROUNDING = 1e-9  # A net quantity below this share of all that came and went counts as 0.


class _Named(NamedTuple):
    """The names of some periods or futures, and the place among them of each line's, or -1."""

    names: list[str]
    of_line: Ints


def case_columns(head: RawTable, used: Roles, chosen: Mapping[str, str]) -> Roles:
    """Return the file's columns of periods, futures and probabilities, by role.

    `used` has the columns that are already taken, with those that --column names.
    """
    found = {role: used[role] for role in CASES.roles if role in used}
    free = matching.unused_columns(head, used)
    for role in CASES.roles:
        is_wanted = role not in chosen and (role != "probability" or "future" in found)
        if is_wanted and (column := _headed_as(head, free, role)):
            found[role] = column
    if "probability" in found and "future" not in found:
        raise InputError(
            f"{head.source}: a probability is that of a future, and no column has futures.",
            f"Name one with {head.choice('future', 'HEADER')}.",
        )
    return found


def _headed_as(head: RawTable, columns: list[Column], role: str) -> Column | None:
    """Return the one column whose header fits a role. If two fit alike, warn and take neither."""
    try:
        return matching.best_column(head, columns, role, CASES.roles[role], CASES)
    except InputError:
        head.doubt(
            "unused_column",
            f"more than one column could be the {role}, so none is used. Choose one by its header "
            f"or number, with {head.choice(role, 'HEADER')}.",
        )
        return None


def without_waived_columns(file: Lines, chosen: Mapping[str, str]) -> Lines:
    """Return the lines with no doubt left to raise of the columns that `--column period=` adds up.

    `--column future=` does the same for the futures and their probabilities.
    """
    waived = [role for role in CASES.roles if chosen.get(role) == ""]
    if "future" in waived:
        waived.append("probability")
    sorters = [
        sorter
        for sorter in file.sorters
        if not any(CASES.roles[role].fit(parse(sorter.name)) for role in waived)
    ]
    return replace(file, sorters=sorters)


def cases_of_lines(
    files: Sequence[Lines],
    lines: GoodLines,
    store: Ints,
    products: Products | None,
    options: ReadOptions,
) -> Cases | None:
    """Sum the valid lines by period, future, store and product; None if they name no such case.

    `store` is each line's row in the summed demand. The user is told of the periods and futures.
    """
    if not any(role in file.groups for file in files for role in _COMMAND_FOR):
        return None
    table = files[0].table
    periods, futures = (_named(files, lines, role, options) for role in _COMMAND_FOR)
    if not (periods.names or futures.names):
        return None
    labels = []
    if periods.names:
        periods = _in_order(periods, time_order(periods.names, table, options.date_order))
        labels.append(_labels("period", periods.names))
        _say_periods(periods.names)
    if futures.names:
        chances = _chances(files, lines, futures, options)
        labels.append(_labels("future", futures.names, chances))
        _say_futures(futures.names, chances)
    if products:
        labels.append(_labels("product", products.names.to_pylist()))
    for role, named in zip(_COMMAND_FOR, (periods, futures), strict=True):
        _doubt_sum(files, role, named, lines.quantity, options)
    keys = {"period": periods.of_line, "future": futures.of_line, "demand_row": store}
    keys["product"] = products.of_line if products else np.full(len(store), -1)
    return Cases(pa.concat_tables(labels), _amounts(table, keys, lines.quantity))


def _named(files: Sequence[Lines], lines: GoodLines, role: str, options: ReadOptions) -> _Named:
    """Return the valid lines' periods or futures, in the order of their first lines.

    Names that differ only in case are one. A cell with a spreadsheet's error value names none.
    """
    column, code = texts_of_lines(files, role)
    code = code[lines.is_good]
    is_named = (np.bincount(code, minlength=len(column.text)) > 0) & ~column.empty
    cells, spellings = column.text.to_pylist(), dict[str, tuple[int, str]]()
    place = np.full(len(cells), -1)
    if role in repeated_headers(options):  # Even a column of empty cells is a period or future.
        for header in (name for file in files for name in file.table.headers_of_cells):
            spellings.setdefault(_folded(header), (len(spellings), header))
    for cell in np.flatnonzero(is_named & ~column.matches(ERROR_VALUE)).tolist():
        name = unicodedata.normalize("NFC", cells[cell])
        place[cell] = spellings.setdefault(_folded(name), (len(spellings), name))[0]
    return _Named([name for _, name in spellings.values()], place[code])


def _chances(
    files: Sequence[Lines], lines: GoodLines, futures: _Named, options: ReadOptions
) -> Floats:
    """Return each future's probability, or raise InputError if the column of them is wrong.

    A column such as `scenario` may not be meant as futures at all. Unless --column names it or the
    probabilities, wrong ones are only a doubt, and the futures are equally likely.
    """
    try:
        return probabilities_of(files, lines, *futures)
    except InputError as error:
        headers = [
            file.groups["future"].taken["future"].name for file in files if "future" in file.groups
        ]
        if {"future", "probability"} & set(options.columns) or "future" in map(_folded, headers):
            raise
        table = files[0].table
        cause = str(error.cause).removeprefix(f"{table.source}: ")
        table.doubt(
            "probabilities",
            f"{cause} The futures are taken as equally likely. Mend the column, or confirm that "
            f"with {table.choice('probability', '')}.",
        )
        return np.full(len(futures.names), 1 / len(futures.names))


def _folded(name: str) -> str:
    """Return a name in a form that does not depend on the case or the width of its letters."""
    return unicodedata.normalize("NFKC", name).casefold()


def _in_order(named: _Named, order: list[int]) -> _Named:
    """Return the same names and lines, with the names at the indices `order` first to last."""
    new_place = np.append(np.argsort(order), -1)
    return _Named([named.names[place] for place in order], new_place[named.of_line])


def _labels(kind: str, names: list[str], probabilities: Floats | None = None) -> pa.Table:
    """Return the rows of `case_labels` for these periods, futures or products."""
    chances = pa.nulls(len(names), pa.float64()) if probabilities is None else probabilities
    return pa.table(
        {
            "kind": pa.repeat(kind, len(names)),
            "place": np.arange(len(names)),
            "name": pa.array(names, TEXT),
            "probability": chances,
        }
    )


def _say_periods(names: list[str]) -> None:
    """Tell the user the periods, in the order that was taken."""
    shown = names if len(names) <= _NAMES_SHOWN else [*names[: _NAMES_SHOWN - 2], "...", names[-1]]
    order = ", in this order" if len(names) > 1 else ""
    progress.note(f"It has {counted(len(names), 'period')}{order}: {', '.join(shown)}.")


def _say_futures(names: list[str], probabilities: Floats) -> None:
    """Tell the user the futures, each with its probability."""
    described = [
        f"{name} ({percent(100 * chance, 1)})"
        for name, chance in zip(names, probabilities.tolist(), strict=True)
    ]
    progress.note(f"It has {counted(len(names), 'future')}: {in_prose(described, _NAMES_SHOWN)}.")


def _doubt_sum(
    files: Sequence[Lines], role: str, named: _Named, quantity: Floats, options: ReadOptions
) -> None:
    """Warn that a solve adds up several periods or futures, and of the lines that are in none."""
    table = files[0].table
    if named.names and (is_blank := named.of_line < 0).any():
        table.doubt(
            "empty_cells",
            f"there is no {role} in {counted(is_blank.sum(), 'line')}, with "
            f"{amount(quantity[is_blank].sum())} in quantity. That counts in the sum of all lines, "
            f"but in no {role}. Fill in those cells, or give {table.choice(role, '')}.",
        )
    if len(named.names) < 2:
        return
    adding_up = table.choice(role, "")
    if role in repeated_headers(options):
        adding_up = f"--column demand= in place of each {adding_up}, and --column product="
    table.doubt(
        f"summed_{role}s",
        f"the demand is the sum of {counted(len(named.names), role)}: {in_prose(named.names, 4)}. "
        f"To solve for one, give --{role}; to plan for them all, use `fclocate "
        f"{_COMMAND_FOR[role]}`. If the sum is meant, load it with {adding_up}.",
    )


def _amounts(file: RawTable, keys: dict[str, Ints], quantity: Floats) -> pa.Table:
    """Return the lines' sums that are above 0, by their `keys` and sorted by them.

    Returns are netted within each case, as they are in the sum of all lines: a store below 0 counts
    as 0, and its demand is shared among its products that are above 0.
    """
    order = np.lexsort([*keys.values()][::-1])
    in_order = {name: key.astype(np.int32)[order] for name, key in keys.items()}
    *of_store, is_new_product = (np.append(True, key[1:] != key[:-1]) for key in in_order.values())
    is_new_store = np.logical_or.reduce(of_store)
    first = np.flatnonzero(is_new_store | is_new_product)
    sums = np.add.reduceat(quantity[order], first)
    if (quantity < 0).any():
        store = np.cumsum(is_new_store[first]) - 1
        noise = _ROUNDING * np.add.reduceat(np.abs(quantity[order]), np.flatnonzero(is_new_store))
        net, ordered = summing.sums(store, sums), summing.sums(store, sums.clip(0))
        if (is_below := net < -noise).any():
            file.doubt(
                "returns",
                f"a store returns more than it orders within a period or future "
                f"{counted(is_below.sum(), 'time')}. Its demand there counts as 0.",
            )
        kept = np.divide(net, ordered, out=np.zeros(len(net)), where=net > noise)
        sums = sums.clip(0) * kept[store]
    first = first[sums > 0]
    columns = {name: key[first] for name, key in in_order.items()}
    return pa.table({**columns, "demand": sums[sums > 0]})
