"""Stores and candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.errors import InputError
from fclocate.geometry import Positions
from fclocate.inputs import checked, headers, labels, namesakes, repeats
from fclocate.inputs.checked import CheckedInput, Part
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.error_cells import ERROR_VALUE
from fclocate.inputs.formats.geodata import with_text_geometry
from fclocate.inputs.formats.raw import TEXT, Column, RawTable, plain
from fclocate.inputs.headers import column_flag
from fclocate.inputs.numbers import NumberReader
from fclocate.inputs.positions import coordinates, notation
from fclocate.inputs.positions.outliers import doubtful_positions
from fclocate.options import ReadOptions, check_amount

_OPTIONAL_AMOUNTS = {"capacity": "no limit", "min_throughput": "none", "handling": "none"}
_OF_TODAY = "open aberto abierto closed shut fechado cerrado"  # may tell what is, not what must be
_STATUSES = {
    "required": "required require open include obrigatorio obligatorio aberto abierto",
    "forbidden": "forbidden forbid closed shut exclude proibido prohibido fechado cerrado",
    None: "optional candidate free consider potential opcional candidato",
}


def read_points(
    kind: str,
    sources: Sequence[Source],
    options: ReadOptions,
    *,
    fixed_cost: float | None = None,
    sum_repeats: bool = False,
) -> CheckedInput:
    check_amount("--fixed-cost", fixed_cost)
    parts = checked.read_parts(
        kind, sources, options, lambda table: _read_part(kind, table, options, fixed_cost)
    )
    if len({"lat" in part.values for part in parts}) > 1:
        raise InputError("Some of these files have positions and some have none.")
    table, rejected = repeats.one_row_each(parts, options, sum_repeats=sum_repeats)
    table = _with_names(kind, table, options)
    if "lat" not in table.column_names:
        return checked.packed(kind, parts, table, rejected)
    places = Positions(table["lat"].to_numpy(), table["lon"].to_numpy())
    doubts = [*doubtful_positions(kind, places), *repeats.copied_rows(parts, table, options)]
    if kind == "stores" and "state" not in {*table.column_names, *options.columns}:
        table = _with_state(table, places)
    if "municipality" in table.column_names:
        doubts.append(namesakes.wide_municipalities(table, places))
    sample = places[:: 1 + len(places) // 2000]
    boxes = np.column_stack([sample.lon, sample.lat, sample.lon, sample.lat])
    return replace(checked.packed(kind, parts, table, rejected, *doubts), boxes=boxes)


def _read_part(kind: str, table: RawTable, options: ReadOptions, fixed_cost: float | None) -> Part:
    if "lat" not in options.columns:
        table = notation.with_minutes_joined(table)
    table, taken = _with_position(table, checked.take_columns(kind, table, options), options)
    checked.say_columns(table, taken)
    faults, roles = Faults(table), headers.ROLES[kind]
    numeric = [column for role, column in taken.items() if roles[role].is_number]
    numbers = NumberReader(faults, options.decimal, numeric)
    unplaced = taken["lat"].empty if "lat" in taken else np.zeros(len(table), dtype=bool)
    totals = checked.mark_totals(faults, taken.get("id", taken.get("name")), unplaced)
    checked.mark_error_values(faults, taken)
    values: dict[str, Any] = {"id": None}
    values |= {role: column.text for role, column in taken.items() if not roles[role].is_number}
    if "id" in taken:
        faults.add(taken["id"].empty, "is missing", taken["id"])
    _doubt_guesses(kind, table, taken, options)
    if "lat" in taken or table.geometry is not None:
        places = (
            coordinates.from_columns(faults, taken, numbers, options)
            if "lat" in taken
            else coordinates.from_geometry(faults, options)
        )
        values |= {"lat": places.lat, "lon": places.lon}
    if kind == "stores":
        values["demand"] = np.where(totals, 0, _demand(table, taken, numbers, options))
    else:
        values |= _site_amounts(table, taken, numbers, fixed_cost)
    if "status" in taken:
        values["status"] = _status(faults, taken["status"], options)
    return Part(faults, values, taken, taken.get("id"))


def _with_position(
    table: RawTable, taken: dict[str, Column], options: ReadOptions
) -> tuple[RawTable, dict[str, Column]]:
    """Leaves either a geometry in the table, or lat and lon among the columns taken, or neither."""
    axes = {role: taken[role] for role in ("lat", "lon") if role in taken}
    others = {role: column for role, column in taken.items() if role not in axes}
    if len(axes) < 2:
        table = with_text_geometry(table)
    if table.geometry is not None and "lat" not in options.columns:
        return table, others
    table = replace(table, geometry=None, crs=None)
    if len(axes) == 2:
        return table, taken
    unused = checked.unused_columns(table, taken)
    is_waived = options.columns.get("lat") == ""
    if not is_waived and (both := notation.column_of_pairs(axes.values() or unused)):
        return table, others | {"lat": both, "lon": both}
    if axes:
        raise headers.missing(table, "lon" if "lat" in axes else "lat")
    if not is_waived and (unused or "id" not in taken):
        raise headers.missing(
            table, "lat", " and --column lon=HEADER; for no positions, leave HEADER empty"
        )
    progress.note(f"{table.source} has no lat and lon, so it needs `load costs` or distances.")
    return table, taken


def _doubt_guesses(
    kind: str, table: RawTable, taken: Mapping[str, Column], options: ReadOptions
) -> None:
    for role, column in taken.items():
        weak = headers.ROLES[kind][role].weak.split()
        if role not in options.columns and plain(column.name) in weak:
            table.doubt(
                "guessed_column",
                f"{column.name} was taken for the {role}, which is a guess. Confirm it with "
                f"{column_flag(role, column)}, name another, or give --column {role}= for none.",
            )
    if "id" in options.columns:
        return
    if likely := labels.likely_id(table, checked.unused_columns(table, taken), taken.get("id")):
        numbers = f"the row numbers in {taken['id'].name}" if "id" in taken else "row numbers"
        kept = column_flag("id", taken["id"]) if "id" in taken else "--column id="
        table.doubt(
            "numbered_rows",
            f"the {kind} go by {numbers}, though {likely.name} looks like their id. Give "
            f"{column_flag('id', likely)} to use it, or {kept} to keep the numbers.",
        )
    elif "id" not in taken:
        progress.note(f"{table.source} has no id column, so its rows are numbered.")


def _with_names(kind: str, table: pa.Table, options: ReadOptions) -> pa.Table:
    """From a column such as unit_name, and for a candidate that still has none, from its town."""
    if options.columns.get("name") == "":
        return table
    unused = checked.attributes_of(table)
    has_names = "name" in table.column_names
    found = [] if has_names else labels.name_headers(unused)[:1]
    found += labels.town_headers(unused)[:1] if kind == "candidates" else []
    if not found:
        return table
    if not has_names:
        progress.note(f"The names are those in column {found[0]}.")
    names = [table["name"]] if has_names else []
    filled = pc.coalesce(*names, *(unused[header] for header in found))
    return table.drop_columns(["name"] * has_names).append_column("name", filled)


def _with_state(table: pa.Table, places: Positions) -> pa.Table:
    """A state changes a municipality's code, so one that is only guessed must be of use."""
    unused = checked.attributes_of(table)
    if "municipality" in table.column_names:
        likely = {h: unused[h] for h in labels.state_headers(unused, or_regions=True)}
        header = namesakes.state_that_parts_them(table["municipality"], likely, places)
    else:
        header = next(iter(labels.state_headers(unused, or_regions=False)), None)
    if header is None:
        return table
    progress.note(f"The states are those in column {header}; --column state=HEADER names another.")
    return table.append_column("state", unused[header])


def _demand(
    table: RawTable, taken: Mapping[str, Column], numbers: NumberReader, options: ReadOptions
) -> Floats:
    if "demand" in taken:
        return numbers.amount(taken["demand"])
    if "demand" not in options.columns:
        unused = checked.unused_columns(table, taken)
        amounts = [column.name for column in unused if labels.may_be_an_amount(column)]
        absent = (
            "there is no demand column, so each store counts 1. --column demand=HEADER names one"
        )
        if amounts:
            listed = ", ".join(amounts[:5])
            table.doubt("no_demand", f"{absent}, such as {listed}; --column demand= says none.")
        else:
            progress.warn(f"{table.source}: {absent}.")
    return np.ones(len(table))


def _site_amounts(
    table: RawTable, taken: Mapping[str, Column], numbers: NumberReader, default: float | None
) -> dict[str, Any]:
    if "fixed_cost" in taken:
        costs = numbers.amount(taken["fixed_cost"], optional=default is not None)
        if default is not None:
            blank = np.isnan(costs)
            costs[blank] = default
            progress.note(f"--fixed-cost serves the {blank.sum():,} candidates that have none.")
    elif default is not None:
        costs = np.full(len(table), float(default))
    else:
        raise headers.missing(table, "fixed_cost", ", or give all sites one with --fixed-cost")
    amounts: dict[str, Any] = {"fixed_cost": costs}
    for role, meaning in _OPTIONAL_AMOUNTS.items():
        if role in taken:
            values = numbers.amount(taken[role], optional=True)
            if 0 < (blanks := int(np.isnan(values).sum())) < len(table):
                table.doubt(
                    "empty_cells", f"{role} is empty in {blanks:,} rows, meaning {meaning}."
                )
            amounts[role] = pa.array(values, from_pandas=True)
    return amounts


def _status(faults: Faults, column: Column, options: ReadOptions) -> pa.Array:
    meanings = {word: status for status, words in _STATUSES.items() for word in words.split()}
    words = [plain(cell or "") for cell in column.text.to_pylist()]
    unknown = np.array([word not in meanings for word in words], dtype=bool)
    unknown &= ~column.empty & ~column.matches(ERROR_VALUE)
    reason = "is not required, forbidden or optional (--column status= sets the column aside)"
    faults.add(unknown, reason, column)
    statuses = [meanings.get(word) for word in words]
    is_doubtful = set(words) & set(_OF_TODAY.split()) or None not in statuses
    if is_doubtful and "status" not in options.columns and not unknown.any():
        faults.table.doubt(
            "fixed_sites",
            f"by column {column.name}, {statuses.count('required'):,} of {len(words):,} sites are "
            f"required and {statuses.count('forbidden'):,} forbidden in every plan. To free them, "
            f"load with --column status=; to confirm it, with {column_flag('status', column)}.",
        )
    return pa.array(statuses, TEXT)
