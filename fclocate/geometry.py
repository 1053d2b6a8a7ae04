"""Points on a sphere, and the distances between them."""

from dataclasses import dataclass

import numpy as np

from fclocate.arrays import Floats, Ints, Mask

EARTH_RADIUS_KM = 6371.008771415059  # PostGIS's sphere: (2a + b) / 3 of WGS 84


@dataclass(frozen=True)
class Positions:
    """Points in degrees."""

    lat: Floats
    lon: Floats

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, which: slice | Ints | Mask) -> "Positions":
        return Positions(self.lat[which], self.lon[which])

    def distinct(self) -> tuple["Positions", Ints]:
        """The different positions, sorted, and which of them each point is."""
        spots, spot = np.unique(self.lat + 1j * self.lon, return_inverse=True)
        return Positions(spots.real, spots.imag), spot


@dataclass(frozen=True)
class GreatCircles:
    """Kilometres between sites and demand points, to be computed as they are needed."""

    sites: Positions
    points: Positions


def unit_vectors(places: Positions) -> Floats:
    """3 × points. In space, nothing is special about the 180th meridian or the poles."""
    lat, lon = np.radians(places.lat), np.radians(places.lon)
    across = np.cos(lat)
    return np.array([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])


def arc_km(chord: Floats) -> Floats:
    """The great circle over a chord between unit vectors."""
    km: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.clip(chord / 2, 0, 1))
    return km
