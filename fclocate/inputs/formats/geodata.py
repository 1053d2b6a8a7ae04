"""Maps that GDAL reads, Parquet, and geometry kept in a text column."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fclocate.errors import InputError
from fclocate.inputs.formats import limits
from fclocate.inputs.formats.grid import Wanted
from fclocate.inputs.formats.raw import RawTable, from_arrow
from fclocate.inputs.formats.sheets import choose_part

_WKT = r"(?i)^(SRID=\d+;)?(MULTI)?(POINT|POLYGON) ?(Z|M|ZM)? ?\("
_KML_STYLING = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_HEX_WKB = r"(?i)^0[01][0-9a-f]{40,}$"


def read_kml(source: str, path: Path, wanted: Wanted) -> RawTable:
    """Each folder is a layer. `path` must end in .kml."""
    table = read_layer(source, str(path), wanted)
    columns = [
        column
        for column in table.columns
        if column.name not in _KML_STYLING and column.text.null_count < len(table)
    ]
    # GDAL numbers a field of the data that has the name of one of KML's own.
    names = {column.name.lower() for column in columns}
    for place, column in enumerate(columns):
        own = column.name.lower().removesuffix("2")
        if own in ("id", "name", "description") and own not in names:
            columns[place] = replace(column, name=column.name[:-1])
    return replace(table, columns=columns)


def read_layer(source: str, location: str, wanted: Wanted, **open_options: str) -> RawTable:
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"):
            # With one layer, the first: listing layers would parse a large GeoJSON twice.
            layer = None
            if not location.startswith("GeoJSON:"):
                layer = choose_part(source, list(pyogrio.list_layers(location)[:, 0]), wanted)
            encoding = wanted.options.encoding if location.endswith(".shp") else None
            meta, table = pyogrio.read_arrow(
                location, layer, encoding=encoding, return_fids=True, **open_options
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        reason = str(error).replace(location.partition(":")[2] or location, source)
        raise InputError(f"{source} cannot be read as map data: {reason}") from error
    # In KML, and in a file that says so with "fid", the key only counts the rows.
    table = _with_feature_ids(table, "fid" if location.endswith(".kml") else meta["fid_column"])
    if meta["geometry_type"] is None:
        return from_arrow(source, table)
    return _with_geometry(source, table, meta["geometry_name"] or "wkb_geometry", meta["crs"])


def read_parquet(source: str, path: Path) -> RawTable:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(path)
        meta = file.metadata
        limits.check_shape(source, meta.num_rows, meta.num_columns)
        size = sum(meta.row_group(n).total_byte_size for n in range(meta.num_row_groups))
        limits.check_bytes(source, size, unpacked=True)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from error
    table = table.select([n for n in table.column_names if not n.startswith("__index_level_")])
    geo = json.loads((meta.metadata or {}).get(b"geo", "{}"))
    if not geo:
        return from_arrow(source, table)
    name = geo["primary_column"]
    if geo["columns"][name]["encoding"] != "WKB":
        raise InputError(f"{source} keeps its geometry in another form than WKB; save it as WKB.")
    return _with_geometry(source, table, name, geo["columns"][name].get("crs"))


def with_text_geometry(table: RawTable) -> RawTable:
    """Take the first column of WKT or hex WKB as the geometry, if the table has none."""
    import shapely

    if table.geometry is not None:
        return table
    for column in table.columns:
        sample = column.sample(20)
        for pattern, parse in ((_WKT, shapely.from_wkt), (_HEX_WKB, shapely.from_wkb)):
            if sample.matches(pattern).any():
                return _parsed(table, column, parse)
    return table


def _parsed(table: RawTable, column: Any, parse: Any) -> RawTable:
    import pyarrow.compute as pc
    import shapely

    text = pc.replace_substring_regex(column.text, r"(?i)^SRID=\d+;", "")
    shapes = parse(text.to_numpy(zero_copy_only=False), on_invalid="ignore")
    prefixes = pc.struct_field(pc.extract_regex(column.text, r"(?i)^SRID=(?P<srid>\d+);"), 0)
    srids = {
        *shapely.get_srid(shapes).tolist(),
        *map(int, prefixes.drop_null().unique().to_pylist()),
    }
    srids -= {0, -1}
    if len(srids) > 1:
        raise InputError(f"{table.source} mixes coordinate systems: SRIDs {sorted(srids)}.")
    others = [other for other in table.columns if other is not column]
    crs = f"EPSG:{srids.pop()}" if srids else None
    return replace(table, columns=others, geometry=shapes, crs=crs)


def _with_geometry(source: str, table: pa.Table, name: str, crs: Any) -> RawTable:
    import shapely

    wkb = table[name].combine_chunks()
    wkb = getattr(wkb, "storage", wkb).to_numpy(zero_copy_only=False)
    raw = from_arrow(source, table.drop_columns(name))
    # "fix" closes a ring that was left open.
    return replace(raw, geometry=shapely.from_wkb(wkb, on_invalid="fix"), crs=crs)


def _with_feature_ids(table: pa.Table, fid_name: str) -> pa.Table:
    """GDAL takes a whole-number `id` for its own key. Give it back, unless it just counts rows."""
    fids, name = table.column(0), table.column_names[0]
    table = table.remove_column(0)
    if name.lower() in map(str.lower, table.column_names):
        return table
    if fid_name.lower() not in ("", "fid", "ogc_fid"):
        return table.add_column(0, fid_name, fids)
    counts_rows = np.array_equal(fids.to_numpy(), np.arange(len(fids)))
    if counts_rows or fid_name.lower() == "fid" or "id" in map(str.lower, table.column_names):
        return table
    return table.add_column(0, "id", fids)
