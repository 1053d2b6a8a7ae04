"""Positions that may be right, but deserve a look: far outliers, and crowds on one spot."""

import numpy as np
import pyarrow as pa

from fclocate.geometry import Positions, arc_km, unit_vectors
from fclocate.inputs.checked import row_doubts

_CROWD = 10
_FAR_TIMES_USUAL = 3
_LEAST_FAR_KM = 300


def far_outliers(kind: str, places: Positions) -> pa.Table:
    vectors = unit_vectors(places)
    sample = vectors[:, :: 1 + len(places) // 100_000]
    middle = np.median(sample, axis=1, keepdims=True)
    middle /= np.linalg.norm(middle) or 1.0
    vectors -= middle
    km = arc_km(np.sqrt(np.einsum("ij,ij->j", vectors, vectors)))
    usual = np.quantile(km, 0.9, method="lower") if len(km) >= _CROWD else np.inf
    far = np.flatnonzero(km > max(_LEAST_FAR_KM, _FAR_TIMES_USUAL * usual))
    details = [f"lies {km[row]:,.0f} km from the middle of the {kind}" for row in far]
    return row_doubts("outlier", far, details)


def crowds(kind: str, places: Positions) -> pa.Table:
    lat, lon = (
        pa.array(v).dictionary_encode().indices.to_numpy() for v in (places.lat, places.lon)
    )
    # Only a repeated latitude can be a repeated position, which spares sorting the rest.
    suspects = np.flatnonzero(np.bincount(lat)[lat] >= _CROWD)
    spots = lat[suspects].astype(np.int64) << 32 | lon[suspects]
    _, spot, counts = np.unique(spots, return_inverse=True, return_counts=True)
    crowded = counts[spot] >= _CROWD
    sizes, size = np.unique(counts[spot][crowded], return_inverse=True)
    details = pa.array([f"is one of {n:,} {kind} on this position" for n in sizes], pa.string())
    return row_doubts("shared_position", suspects[crowded], details.take(size))
