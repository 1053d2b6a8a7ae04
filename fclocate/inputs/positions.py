"""Turns columns or geometries, in any coordinate system, into checked degrees."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.errors import InputError
from fclocate.geometry import Positions
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.raw import Column, RawTable
from fclocate.inputs.numbers import NumberReader
from fclocate.options import ReadOptions


class Projection:
    """From a table's own coordinates to latitude and longitude, with the mends the user asked."""

    def __init__(self, table: RawTable, options: ReadOptions) -> None:
        self._source, self._options = table.source, options
        self._transformer: Any = None
        self.in_degrees = True
        crs = options.crs or table.crs
        if crs is None or crs == "EPSG:4326":
            return
        import pyproj

        try:
            system = pyproj.CRS.from_user_input(crs)
            if not options.crs and system.name.lower().startswith("undefined"):
                return
            self._transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(
                f"{table.source}: the coordinate system {str(crs)[:60]} is unknown. Give it as "
                "in --crs EPSG:31983."
            ) from error
        self.in_degrees = system.is_geographic
        progress.note(f"{table.source}: converting from {system.name}.")

    def apply(self, x: Floats, y: Floats) -> Positions:
        if self._options.swap_lat_lon:
            x, y = y, x
        if self.in_degrees:
            self._refuse_misfits(x, y)
        elif _most((np.abs(x) <= 180) & (np.abs(y) <= 90), x) and not self._options.trust_positions:
            raise InputError(
                f"{self._source}: the positions look like degrees, but their coordinate system is "
                "not in degrees. Give --crs EPSG:4326, or --trust-positions if it is right."
            )
        if self._transformer is not None:
            x, y = self._transformer.transform(x, y)
        lat, lon = -y if self._options.negate_lat else y, -x if self._options.negate_lon else x
        return Positions(lat + 0.0, lon + 0.0)

    def _refuse_misfits(self, x: Floats, y: Floats) -> None:
        huge = (np.abs(x) > 360) | (np.abs(y) > 360)
        if _most(huge, x):
            row = int(huge.argmax())
            raise InputError(
                f"{self._source}: positions such as ({x[row]:.10g}, {y[row]:.10g}) are not "
                "degrees. If they are metres, name their coordinate system, as in --crs "
                "EPSG:31983. If they lost their decimal mark, export the file again."
            )
        if _most(np.abs(y) > 90, x) and not (np.abs(x) > 90).any():
            raise InputError(
                f"{self._source}: most latitudes are beyond 90, so latitude and longitude look "
                f"swapped. {'Leave out' if self._options.swap_lat_lon else 'Give'} --swap-lat-lon."
            )


def from_columns(
    faults: Faults, columns: Mapping[str, Column], numbers: NumberReader, options: ReadOptions
) -> Positions:
    projection = Projection(faults.table, options)
    read = numbers.degrees if projection.in_degrees else numbers.number
    y, x = read(columns["lat"]), read(columns["lon"])
    swap = options.swap_lat_lon
    lat, lon = columns["lon" if swap else "lat"], columns["lat" if swap else "lon"]
    return _checked(faults, projection, x, y, lat, lon)


def from_geometry(faults: Faults, options: ReadOptions) -> Positions:
    import shapely

    shapes = faults.table.geometry
    missing = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    single = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
    faults.add(missing, "has no geometry")
    faults.add(~missing & ~single, "has a geometry that is not one point")
    x, y = np.where(single, shapely.bounds(shapes)[:, :2].T, np.nan)
    faults.add(single & np.isnan(x + y), "has a position that is not a number")
    return _checked(faults, Projection(faults.table, options), x, y, None, None)


def _checked(
    faults: Faults,
    projection: Projection,
    x: Floats,
    y: Floats,
    lat: Column | None,
    lon: Column | None,
) -> Positions:
    places = projection.apply(x, y)
    for values, own, column, limit, name in (
        (places.lat, y, lat, 90, "latitude"),
        (places.lon, x, lon, 180, "longitude"),
    ):
        outside = ~(np.abs(values) <= limit) & ~np.isnan(own) & ~np.isnan(x + y)
        faults.add(outside, f"gives a {name} outside -{limit} to {limit}", column)
    faults.add((x == 0) & (y == 0), "puts it at (0, 0), which stands for no position", lat)
    return places


def _most(rows: Any, values: Floats) -> bool:
    return bool(2 * rows.sum() > np.isfinite(values).sum())
