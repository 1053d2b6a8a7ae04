"""Municipalities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.errors import InputError
from fclocate.inputs import checked
from fclocate.inputs.checked import CheckedInput, Part
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.geodata import with_text_geometry
from fclocate.inputs.formats.raw import TEXT, RawTable
from fclocate.inputs.positions.coordinates import Projection
from fclocate.network.options import ReadOptions

_SIDES = ["west", "south", "east", "north"]


def read_boundaries(sources: Sequence[Source], options: ReadOptions) -> CheckedInput:
    parts = checked.read_parts("municipalities", sources, options, lambda t: _read_part(t, options))
    table = checked.joined(parts)
    checked.mark_repeats(parts, table["id"].combine_chunks(), "repeats an earlier code")
    result = checked.packed("municipalities", parts, *checked.good_rows(parts, table, options))
    boxes = np.column_stack([result.table[side].to_numpy() for side in _SIDES])
    return replace(result, table=result.table.drop_columns(_SIDES), boxes=boxes)


def _read_part(table: RawTable, options: ReadOptions) -> Part:
    table = with_text_geometry(table)
    if table.geometry is None or not (shapely.get_dimensions(table.geometry) == 2).any():
        raise InputError(
            f"{table.source} holds no polygons. Points are for `load stores` or `load candidates`; "
            "without polygons, the stores' own municipality column serves."
        )
    taken = checked.take_columns("municipalities", table, options)
    checked.say_columns(table, taken)
    table = _merge_pieces(table, [column.text for column in table.columns], "code" in taken)
    taken = checked.take_columns("municipalities", table, options)
    faults, projection = Faults(table), Projection(table, options)
    checked.mark_error_values(faults, taken)

    def to_degrees(xy: Floats) -> Floats:
        places = projection.apply(xy[:, 0], xy[:, 1])
        return np.column_stack([places.lon, places.lat])

    shapes = shapely.transform(table.geometry, to_degrees)
    boxes = shapely.bounds(shapes)
    flat = ~(shapely.area(shapes) > 0)
    flat[flat] = ~(shapely.area(shapely.convex_hull(shapes[flat])) > 0)  # a bow tie's sum may be 0
    flat |= shapely.get_dimensions(shapes) != 2
    outside = (np.abs(boxes) > np.array([180, 90, 180, 90]) + 1e-6).any(axis=1)
    faults.add(outside, "has a position out of range", whole_row=True)
    faults.add(flat, "has no polygon")
    for row in np.flatnonzero(
        shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        shapes[row] = _polygons([shapes[row]])
    values: dict[str, Any] = {role: column.text for role, column in taken.items()}
    values["id"] = values.pop("code", None)
    if "code" in taken:
        faults.add(taken["code"].empty, "is missing", taken["code"])
    else:
        progress.note(f"{table.source} has no code column, so its rows are numbered.")
    binary = shapely.to_wkb(shapes)  # GEOS's own hex takes several times as long
    values["geom"] = pa.array([wkb and wkb.hex().upper() for wkb in binary], TEXT)
    return Part(faults, values | dict(zip(_SIDES, boxes.T, strict=True)), taken, taken.get("code"))


def _merge_pieces(table: RawTable, cells: list[pa.Array], has_code: bool) -> RawTable:
    """Rows that differ only in their polygon are the islands of one municipality."""
    assert table.geometry is not None
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.to_pylist() for column in cells), strict=True)):
        rows.setdefault(key, []).append(row)
    if not has_code or len(rows) == len(table):
        return table
    shapes, first = table.geometry.copy(), np.zeros(len(table), dtype=bool)
    for same in rows.values():
        first[same[0]] = True
        if len(same) > 1:
            shapes[same[0]] = _polygons(shapes[same])
    progress.note(
        f"{table.source}: joined {len(table):,} pieces into {len(rows):,} municipalities."
    )
    return replace(table, geometry=shapes).keep(first)


def _polygons(shapes: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == 2]))
