"""Stores and candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.errors import InputError
from fclocate.geometry import Positions
from fclocate.inputs import checked, doubts, headers, positions
from fclocate.inputs.checked import CheckedInput, Part
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.geodata import with_text_geometry
from fclocate.inputs.formats.raw import TEXT, Column, RawTable, plain
from fclocate.inputs.numbers import NumberReader
from fclocate.options import ReadOptions, check_amount

_OPTIONAL_AMOUNTS = {"capacity": "no limit", "min_throughput": "none", "handling": "none"}
_STATUSES = {
    "required": "required require open include obrigatorio obligatorio aberto abierto",
    "forbidden": "forbidden forbid closed shut exclude proibido prohibido fechado cerrado",
    None: "optional candidate free consider potential opcional candidato",
}


def read_points(
    kind: str, sources: Sequence[Source], options: ReadOptions, fixed_cost: float | None = None
) -> CheckedInput:
    check_amount("--fixed-cost", fixed_cost)
    parts = checked.read_parts(
        kind, sources, options, lambda table: _read_part(kind, table, options, fixed_cost)
    )
    if len({"lat" in part.values for part in parts}) > 1:
        raise InputError("Some of these files have positions and some have none.")
    table = checked.joined(parts)
    checked.mark_repeats(parts, table["id"].combine_chunks(), "repeats an earlier id")
    result = checked.finish(kind, parts, table, options)
    if "lat" not in table.column_names:
        return result
    places = Positions(result.table["lat"].to_numpy(), result.table["lon"].to_numpy())
    sample = places[:: 1 + len(places) // 2000]
    boxes = np.column_stack([sample.lon, sample.lat, sample.lon, sample.lat])
    return replace(result, boxes=boxes, doubts=doubts.doubtful_positions(kind, places))


def _read_part(kind: str, table: RawTable, options: ReadOptions, fixed_cost: float | None) -> Part:
    taken = checked.take_columns(kind, table, options)
    if not {"lat", "lon"} <= set(taken):
        table = with_text_geometry(table)
    by_geometry = table.geometry is not None and "lat" not in options.columns
    if by_geometry:
        taken = {role: column for role, column in taken.items() if role not in ("lat", "lon")}
    else:
        table = replace(table, crs=None)
        _check_position_columns(table, taken, options)
    checked.say_columns(table, taken)

    faults = Faults(table)
    roles = headers.ROLES[kind]
    numeric = [column for role, column in taken.items() if roles[role].is_number]
    numbers = NumberReader(faults, options.decimal, numeric)
    unplaced = taken["lat"].empty if "lat" in taken else np.zeros(len(table), dtype=bool)
    checked.mark_totals(faults, taken.get("id", taken.get("name")), unplaced)
    values: dict[str, Any] = {"id": None}
    values |= {role: column.text for role, column in taken.items() if not roles[role].is_number}
    if "id" in taken:
        faults.add(taken["id"].empty, "is missing", taken["id"])
    else:
        progress.note(f"{table.source} has no id column, so its rows are numbered.")
    if by_geometry or "lat" in taken:
        places = (
            positions.from_geometry(faults, options)
            if by_geometry
            else positions.from_columns(faults, taken, numbers, options)
        )
        values |= {"lat": places.lat, "lon": places.lon}
    if kind == "stores":
        values["demand"] = _demand(table, taken, numbers)
    else:
        values |= _site_amounts(table, taken, numbers, fixed_cost)
    if "status" in taken:
        values["status"] = _status(faults, taken["status"])
    return Part(faults, values, taken, taken.get("id"))


def _check_position_columns(
    table: RawTable, taken: Mapping[str, Column], options: ReadOptions
) -> None:
    absent = [role for role in ("lat", "lon") if role not in taken]
    if len(absent) == 1:
        raise headers.missing(table, absent[0])
    if not absent:
        return
    unused = [c for c in table.columns if all(c is not other for other in taken.values())]
    if "lat" not in options.columns and (unused or "id" not in taken):
        raise headers.missing(
            table, "lat", " and --column lon=HEADER; for no positions, leave HEADER empty"
        )
    progress.warn(
        f"{table.source} has no lat and lon, so the dataset can be solved only with `load costs`."
    )


def _demand(table: RawTable, taken: Mapping[str, Column], numbers: NumberReader) -> Any:
    if "demand" in taken:
        return numbers.amount(taken["demand"])
    progress.warn(
        f"{table.source} has no demand column, so each store counts 1. "
        "--column demand=HEADER names one."
    )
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
                progress.warn(
                    f"{table.source}: {role} is empty in {blanks:,} rows, meaning {meaning}."
                )
            amounts[role] = pa.array(values, from_pandas=True)
    return amounts


def _status(faults: Faults, column: Column) -> pa.Array:
    meanings = {word: status for status, words in _STATUSES.items() for word in words.split()}
    words = [plain(cell or "") for cell in column.text.to_pylist()]
    unknown = np.array([word not in meanings for word in words], dtype=bool) & ~column.empty
    reason = "is not required, forbidden or optional (--column status= sets the column aside)"
    faults.add(unknown, reason, column)
    return pa.array([meanings.get(word) for word in words], TEXT)
