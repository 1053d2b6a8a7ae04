"""What lies under the stores: the frame around them, the land, its borders and its towns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fclocate.arrays import Floats
from fclocate.atlas.outlines import Box, within
from fclocate.atlas.towns import world_towns

COLOURS = {
    "sea": "#dfeaf2",
    "land": "#fdfcf9",
    "abroad": "#efeeea",
    "border": "#9aa3ab",
    "states": "#cfcac0",
}
_STRAYS, _WORTH_LEAVING_OUT = 0.005, 1.5
_CITY_DEGREES = 2.0


def lon_start(lon: Floats) -> float:
    """Where to cut the world: at 180°, or else in the widest gap between the stores."""
    degrees = np.unique(np.floor(lon))
    gaps = np.diff(degrees)
    if not gaps.size or gaps.max() <= 360 - np.ptp(degrees):
        return -180.0
    return float(degrees[gaps.argmax()] + (gaps.max() + 1) // 2)


def shifted(lon: Any, start: float) -> Floats:
    moved: Floats = (np.asarray(lon, dtype=float) - start) % 360 + start
    return moved


def frame_around(stores: Floats, sites: Floats) -> Box:
    """The box that a map shows. A few stores far from the rest, and far sites, stay outside."""
    low, high = np.quantile(stores, [_STRAYS, 1 - _STRAYS], axis=0, method="nearest")
    if np.ptp(stores, axis=0).max() <= _WORTH_LEAVING_OUT * max((high - low).max(), 0.05):
        low, high = stores.min(axis=0), stores.max(axis=0)
    reach = 0.15 * max((high - low).max(), 0.05)
    points = np.vstack([stores, sites])
    near = points[((points >= low - reach) & (points <= high + reach)).all(axis=1)]
    margin = 0.05 * max(np.ptp(near, axis=0).max(), 0.05)
    (west, south), (east, north) = near.min(axis=0) - margin, near.max(axis=0) + margin
    return float(west), float(south), float(east), float(north)


def aspect(box: Box) -> float:
    """How much longer a degree of latitude is drawn than one of longitude."""
    return 1 / max(0.2, math.cos(math.radians((box[1] + box[3]) / 2)))


def widened(box: Box, times: float) -> Box:
    west, south, east, north = box
    reach = times * max((east - west) / aspect(box), north - south)
    across = max(0.0, min(reach * aspect(box), (360 - east + west) / 2))
    return west - across, max(south - reach, -89), east + across, min(north + reach, 89)


@dataclass(frozen=True)
class Basemap:
    """Rings and lines of x and y. The countries at `home` hold more than a few strays."""

    home: list[Floats]
    abroad: list[Floats]
    lakes: list[Floats]
    states: list[Floats]


def basemap(box: Box, tolerance: float, stores: Floats) -> Basemap:
    def rings(shapes: Any) -> list[Floats]:
        large = shapes[shapely.area(shapes) > (3 * tolerance) ** 2]
        return paths(shapely.get_exterior_ring(shapely.orient_polygons(large)), tolerance)

    land = within("countries", box)
    holding = shapely.STRtree(shapely.points(stores)).query(land.shapes, "intersects")[0]
    names, counts = np.unique(land.names[holding], return_counts=True)
    is_home = np.isin(land.names, names[counts >= _STRAYS * len(holding)]) | (not holding.size)
    return Basemap(
        home=rings(land.shapes[is_home]),
        abroad=rings(land.shapes[~is_home]),
        lakes=rings(within("lakes", box).shapes),
        states=paths(within("states", box).shapes, tolerance),
    )


def paths(lines: Any, tolerance: float) -> list[Floats]:
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    points, owner = shapely.get_coordinates(simple, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(owner)) + 1) if len(points) else []


def towns_in(box: Box, most: int) -> pd.DataFrame:
    """The largest first: name, lon and lat. A city's districts are named only on a map of it."""
    west, south, east, north = box
    towns = world_towns()
    towns = towns.assign(lon=shifted(towns["lon"], west))
    shown = (towns["lon"] <= east) & towns["lat"].between(south, north)
    shown &= ~towns["is_district"] | (north - south < _CITY_DEGREES)
    return towns.loc[shown, ["name", "lon", "lat"]].head(most)
