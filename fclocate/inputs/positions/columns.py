"""Finds where in a table its positions are: two columns, one, or a geometry."""

from dataclasses import replace

import numpy as np

from fclocate import progress
from fclocate.arrays import Mask
from fclocate.inputs import checked, headers
from fclocate.inputs.formats.geodata import with_text_geometry
from fclocate.inputs.formats.raw import Column, RawTable, plain
from fclocate.inputs.positions import notation
from fclocate.network.options import ReadOptions


def with_position(
    table: RawTable,
    taken: dict[str, Column],
    options: ReadOptions,
    *,
    has_places: bool = False,
    may_lack: bool = True,
) -> tuple[RawTable, dict[str, Column]]:
    """Leaves either a geometry in the table, or lat and lon among the columns taken, or neither."""
    if "lat" in taken and "lon" not in {*taken, *options.columns}:
        taken = taken | _long_twin(table, taken["lat"])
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
    if has_places:
        return table, taken
    if not may_lack or (not is_waived and (unused or "id" not in taken)):
        raise headers.missing(
            table,
            "lat",
            " and --column lon=HEADER, or find each row's postcode or town with --places FILE"
            + "; for no positions, leave HEADER empty" * may_lack,
        )
    progress.note(f"{table.source} has no lat and lon, so it needs `load costs` or distances.")
    return table, taken


def _long_twin(table: RawTable, lat: Column) -> dict[str, Column]:
    """Long is too common a word to mean longitude, except as in Ship Lat and Ship Long."""
    twin = ["long" if word == "lat" else word for word in plain(lat.name).split("_")]
    found = [c for c in table.columns if plain(c.name).split("_") == twin and c is not lat]
    return {"lon": found[0]} if found else {}


def lack_positions(table: RawTable, taken: dict[str, Column]) -> Mask:
    """The rows that give no position at all. It needs the result of `with_position`."""
    if "lat" in taken:
        return taken["lat"].empty & taken["lon"].empty
    if table.geometry is None:
        return np.ones(len(table), dtype=bool)
    return np.array([shape is None or shape.is_empty for shape in table.geometry], dtype=bool)
