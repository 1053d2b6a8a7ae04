"""Implements a repeated `--column ROLE=`, which makes one column of several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate.errors import InputError
from fclocate.inputs.cell_units import OTHER_UNITS, split_units
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.raw import TEXT, Column, RawTable, cells_of
from fclocate.inputs.headers import matching
from fclocate.inputs.headers.roles import Role
from fclocate.inputs.numbers import NumberReader, says_nothing
from fclocate.network.options import ReadOptions, chosen_headers, repeated_headers
from fclocate.words import in_prose


def added_up(table: RawTable, roles: Mapping[str, Role], options: ReadOptions) -> RawTable:
    """Return the table with the columns that were named for one role replaced by their sum.

    Raise InputError if that role is no amount.
    """
    for name, headers in repeated_headers(options).items():
        if name not in roles or not roles[name].is_amount:
            raise InputError(
                f"--column names two columns for {name}: '{headers[0]}' and '{headers[1]}'. "
                "Give one. Only amounts, such as the demand, can be added up."
            )
        columns = _named_once(table, name, headers)
        total = _sum(table, columns, options.decimal)
        table = _with_one_for_all(table, columns, total, chosen_headers(options)[name])
    return table


def as_lines(table: RawTable, options: ReadOptions, role: str, label: str) -> RawTable:
    """Return a table with a line for each filled cell of the columns that were named for `role`.

    A new column, headed `label`, holds the header that each cell stood under.
    """
    columns = _named_once(table, role, repeated_headers(options)[role])
    is_filled = np.column_stack([~says_nothing(column) for column in columns])
    row, place = np.nonzero(is_filled)
    headers = pa.array([column.name for column in columns], TEXT).take(place)
    cells = cells_of(", ".join(column.name for column in columns), columns, row, place)
    demand = replace(cells, origins=headers, number=columns[0].number)
    labels = Column(label, headers, number=columns[1].number)
    lines = table.take(row)
    lines = _with_one_for_all(lines, columns, demand, chosen_headers(options)[role])
    names = [column.name for column in columns]
    return replace(lines, columns=[*lines.columns, labels], headers_of_cells=names)


def _named_once(table: RawTable, role: str, headers: Sequence[str]) -> list[Column]:
    """Return the columns with these headers. Raise InputError if two headers name one column."""
    columns = [matching.named(table, header) for header in headers]
    if len({column.number for column in columns}) < len(columns):
        raise InputError(f"--column names one column twice for {role}: {', '.join(headers)}.")
    return columns


def _sum(table: RawTable, columns: list[Column], decimal: str | None) -> Column:
    """Return a column with each row's sum, in which an empty cell counts as 0.

    A row with a cell that is no number keeps that cell in place of a sum, so that
    the reader refuses it like any other. A row of empty cells stays empty. Raise InputError if
    the cells name different units.
    """
    units = {unit for column in columns for unit in split_units(column, OTHER_UNITS).cells}
    if len(units) > 1:
        raise InputError(
            f"{table.source}: the columns to add up mix the units {in_prose(sorted(units), 5)}.",
            "Convert them to one.",
        )
    reader = NumberReader(Faults(replace(table, overfull=None)), decimal, columns)
    values = np.array([reader.number(column, optional=True) for column in columns])
    is_empty = np.array([says_nothing(column) for column in columns])
    numbers = np.where(is_empty.all(axis=0), np.nan, np.nansum(values, axis=0))
    name = " + ".join(column.name for column in columns)
    text = pa.array(numbers, from_pandas=True).cast(TEXT)
    origins = pa.repeat(pa.scalar(name, TEXT), len(table))
    for column, own, is_blank in zip(columns, values, is_empty, strict=True):
        is_odd = ~is_blank & np.isnan(own)
        numbers[is_odd] = np.nan
        text = pc.if_else(is_odd, column.text, text)
        origins = pc.if_else(is_odd, pa.scalar(column.name, TEXT), origins)
    return Column(name, text, numbers, origins, columns[0].number)


def _with_one_for_all(table: RawTable, old: list[Column], new: Column, chosen: str) -> RawTable:
    """Return the table with `new` in place of the `old` columns, found by the header `chosen`."""
    numbers = {column.number for column in old}
    kept = [column for column in table.columns if column.number not in numbers]
    columns = sorted([*kept, new], key=lambda column: column.number)
    return replace(table, columns=columns, aliases={**table.aliases, chosen: new.name})
