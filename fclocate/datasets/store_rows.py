"""Copies checked stores straight into their table: a million are too many to stage first."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.inputs.checked import CheckedInput

_BYTES = pa.large_binary()
_TEXTS = {"store_id": "id"} | {
    role: role for role in ("name", "municipality", "state", "current_site")
}
_NUMBERS = [("input_id", ">i4"), ("store", ">i4"), ("demand", ">f8")]
_POINT = [("head", "S9"), ("lon", "<f8"), ("lat", "<f8")]
_POINT_HEAD = bytes.fromhex("0101000020e6100000")  # EWKB: little-endian, a point, SRID 4326


def copy_stores(db: Database, input_id: int, checked: CheckedInput) -> None:
    table = checked.table
    fixed = [*_NUMBERS, *[("geom", _POINT)] * ("lat" in table.column_names)]
    texts = {column: role for column, role in _TEXTS.items() if role in table.column_names}
    columns = [*dict(fixed), *texts, *["attributes"] * bool(checked.attribute_names)]

    def piece(first: int) -> Any:
        rows = table.slice(first, bulk.ROWS_AT_ONCE)
        cells = [rows[role].combine_chunks() for role in texts.values()]
        if checked.attribute_names:
            assert checked.attributes is not None
            cells.append(_as_jsonb(checked.attributes.slice(first, len(rows))))
        fields = [_fixed_fields(fixed, len(columns), input_id, first, rows)]
        for text in cells:
            sizes = pc.binary_length(text).fill_null(-1).to_numpy().astype(">i4")
            fields += [_as_cells(sizes), text.cast(_BYTES).fill_null(b"")]
        joined = pc.binary_join_element_wise(*fields, pa.scalar(b"", _BYTES))
        return memoryview(joined.buffers()[2])[: pc.sum(pc.binary_length(joined)).as_py()]

    pieces = map(piece, range(0, len(table), bulk.ROWS_AT_ONCE))
    bulk.copy_binary(db, ("fclocate_data", "stores"), columns, pieces)


def _fixed_fields(
    fixed: list[Any], count: int, input_id: int, first: int, rows: pa.Table
) -> pa.Array:
    layout = [(name, [("size", ">i4"), ("value", kind)]) for name, kind in fixed]
    packed = np.empty(len(rows), dtype=[("count", ">i2"), *layout])
    packed["count"] = count
    for name, _ in fixed:
        packed[name]["size"] = packed[name].itemsize - 4
    packed["input_id"]["value"], packed["demand"]["value"] = input_id, rows["demand"].to_numpy()
    packed["store"]["value"] = first + np.arange(len(rows))
    if "lat" in rows.column_names:
        point = packed["geom"]["value"]
        point["head"] = _POINT_HEAD
        point["lon"], point["lat"] = rows["lon"].to_numpy(), rows["lat"].to_numpy()
    return _as_cells(packed)


def _as_cells(values: NDArray[Any]) -> pa.Array:
    offsets = pa.py_buffer(np.arange(len(values) + 1, dtype=np.int64) * values.itemsize)
    return pa.Array.from_buffers(
        _BYTES, len(values), [None, offsets, pa.py_buffer(values.tobytes())]
    )


def _as_jsonb(attributes: pa.Table) -> pa.Array:
    """The binary form is a version number, and then the text."""
    pieces: list[Any] = []
    for name, column in zip(attributes.column_names, attributes.columns, strict=True):
        text = column.combine_chunks()
        if pc.any(pc.match_substring_regex(text, r'[\x00-\x1f"\\]')).as_py():
            for sign in ("\\", '"', *map(chr, range(32))):
                text = pc.replace_substring(text, sign, json.dumps(sign)[1:-1])
        quoted = pc.binary_join_element_wise(*_scalars('"', text, '"', "")).fill_null("null")
        pieces += [("," if pieces else "\1{") + json.dumps(name) + ":", quoted]
    return pc.binary_join_element_wise(*_scalars(*pieces, "}", ""))


def _scalars(*pieces: Any) -> list[Any]:
    return [pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in pieces]
