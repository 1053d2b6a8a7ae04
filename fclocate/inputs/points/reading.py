"""Stores, candidates and sources: what their tables share, and the stores' demand."""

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
from fclocate.inputs import checked, header_doubts, headers, labels
from fclocate.inputs.checked import CheckedInput, Part
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.raw import Column, RawTable
from fclocate.inputs.headers import column_flag
from fclocate.inputs.numbers import NumberReader
from fclocate.inputs.points import namesakes, repeats, site_columns, source_columns, totals
from fclocate.inputs.positions import coordinates, lookup, notation
from fclocate.inputs.positions.columns import lack_positions, with_position
from fclocate.inputs.positions.gazetteer import Address, Gazetteer
from fclocate.inputs.positions.outliers import crowds, far_outliers
from fclocate.network.options import ReadOptions, check_amount


def read_points(
    kind: str,
    sources: Sequence[Source],
    options: ReadOptions,
    *,
    fixed_cost: float | None = None,
    sum_repeats: bool = False,
    places: Source | None = None,
) -> CheckedInput:
    check_amount("--fixed-cost", fixed_cost)
    gazetteer = None if places is None else lookup.read_places(places)
    parts = checked.read_parts(
        kind, sources, options, lambda t: _read_part(kind, t, options, fixed_cost, gazetteer)
    )
    if len({"lat" in part.values for part in parts}) > 1:
        raise InputError("Some of these files have positions and some have none.")
    if (
        kind == "candidates"
        and len({isinstance(p.values["fixed_cost"], pa.Array) for p in parts}) > 1
    ):
        raise InputError("Some of these files have no fixed costs. Give theirs with --fixed-cost.")
    table, rejected = repeats.one_row_each(parts, options, sum_repeats=sum_repeats)
    table = _with_names(kind, table, options)
    if kind == "sources":
        table = source_columns.with_whole_shares(table, parts[0].faults.table)
    if "lat" not in table.column_names:
        return checked.packed(kind, parts, table, rejected)
    return _with_doubts(kind, parts, table, rejected, options, are_looked_up=bool(gazetteer))


def _with_doubts(
    kind: str,
    parts: Sequence[Part],
    table: pa.Table,
    rejected: pa.Table,
    options: ReadOptions,
    *,
    are_looked_up: bool,
) -> CheckedInput:
    places = Positions(table["lat"].to_numpy(), table["lon"].to_numpy())
    doubts = [] if kind == "sources" else [far_outliers(kind, places)]  # a port may be anywhere
    if doubts and not are_looked_up:  # or else all the rows of a town share its position
        doubts += [crowds(kind, places), *repeats.copied_rows(parts, table, options)]
    if kind == "stores" and "state" not in {*table.column_names, *options.columns}:
        table = _with_state(table, places)
    if "municipality" in table.column_names:
        doubts.append(namesakes.wide_municipalities(table, places))
    sample = places[:: 1 + len(places) // 2000]
    boxes = np.column_stack([sample.lon, sample.lat, sample.lon, sample.lat])
    return replace(checked.packed(kind, parts, table, rejected, *doubts), boxes=boxes)


def _read_part(
    kind: str,
    table: RawTable,
    options: ReadOptions,
    fixed_cost: float | None,
    gazetteer: Gazetteer | None,
) -> Part:
    chosen, roles = options.columns, headers.ROLES[kind]
    if gazetteer:
        own = {k: v for k, v in chosen.items() if k in roles or k not in Address._fields}
        options = replace(options, columns=own)
    if "lat" not in options.columns:
        table = notation.with_minutes_joined(table)
    taken = checked.take_columns(kind, table, options)
    if kind == "candidates":
        taken = site_columns.recast(table, taken, options)
    table, taken = with_position(
        table, taken, options, has_places=bool(gazetteer), may_lack=kind != "sources"
    )
    checked.say_columns(table, taken)
    faults = Faults(table)
    numeric = [column for role, column in taken.items() if roles[role].is_number]
    numbers = NumberReader(faults, options.decimal, numeric)
    unplaced = taken["lat"].empty if "lat" in taken else np.zeros(len(table), dtype=bool)
    is_total = totals.mark_totals(faults, taken.get("id", taken.get("name")), unplaced)
    checked.mark_error_values(faults, taken)
    values: dict[str, Any] = {"id": None}
    values |= {role: column.text for role, column in taken.items() if not roles[role].is_number}
    if "id" in taken:
        faults.add(taken["id"].empty, "is missing", taken["id"])
    _doubt_guesses(kind, table, taken, options)
    sought = lack_positions(table, taken) if gazetteer else np.zeros(len(table), dtype=bool)
    if ("lat" in taken or table.geometry is not None) and not (gazetteer and sought.all()):
        with faults.excusing(sought):
            values |= vars(coordinates.read(faults, taken, numbers, options))
    if gazetteer:
        address = lookup.address_columns(table, taken, chosen, gazetteer)
        for axis, found in vars(lookup.look_up(faults, address, gazetteer, sought)).items():
            values[axis] = np.where(sought, found, values.get(axis, np.nan))
    if kind == "stores":
        demand = np.where(is_total, 0, _demand(table, taken, numbers, options))
        names = [taken[role] for role in ("id", "name") if role in taken]
        values["demand"] = totals.without_grand_total(faults, names, demand)
    elif kind == "candidates":
        values |= site_columns.read(faults, taken, numbers, fixed_cost, options)
    else:
        values |= source_columns.read(faults, taken, numbers)
    return Part(faults, values, taken, taken.get("id"))


def _doubt_guesses(
    kind: str, table: RawTable, taken: Mapping[str, Column], options: ReadOptions
) -> None:
    header_doubts.doubt_meanings(kind, table, taken, options.columns)
    header_doubts.doubt_unused(kind, table, taken, options.columns)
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
    """Fill in names from a column such as unit_name or, for a site or source, its town."""
    if options.columns.get("name") == "":
        return table
    unused = checked.attributes_of(table)
    has_names = "name" in table.column_names
    found = [] if has_names else labels.name_headers(unused)[:1]
    found += labels.town_headers(unused)[:1] if kind != "stores" else []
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
