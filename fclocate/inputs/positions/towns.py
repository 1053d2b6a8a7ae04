"""Whether points lie where people live, by a grid of the world's towns."""

from functools import cache
from importlib import resources

import numpy as np

from fclocate.arrays import Ints
from fclocate.geometry import Positions

_CELLS_PER_DEGREE = 4


def town_cells(places: Positions) -> Ints:
    row, column = (places.lat + 90, places.lon + 180) * np.array(_CELLS_PER_DEGREE)
    cells: Ints = row.astype(np.int64) * 361 * _CELLS_PER_DEGREE + column.astype(np.int64)
    return cells


def share_in_towns(places: Positions) -> float:
    """The share of a sample that lies in towns. A missing point is not counted."""
    places = places[:: 1 + len(places) // 2000]
    places = places[~np.isnan(places.lat + places.lon)]
    on_globe = places[(np.abs(places.lat) <= 90) & (np.abs(places.lon) <= 180)]
    return float(np.isin(town_cells(on_globe), _towns()).sum() / max(1, len(places)))


@cache
def _towns() -> Ints:
    with (resources.files("fclocate.inputs") / "data" / "town_cells.npz").open("rb") as file:
        cells: Ints = np.load(file)["steps"].cumsum()
    return cells
