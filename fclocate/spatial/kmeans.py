"""K-means on the sphere, with the same clusters for one seed on any number of threads."""

import warnings

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.geometry import Positions, unit_vectors

_MOST_PAIRS_FOR_LLOYD = 200_000_000
_BATCH = 8192


def kmeans(places: Positions, k: int, seed: int, weights: Floats | None = None) -> Ints:
    """Each place's cluster. There are `k`, or as many as there are distinct positions."""
    from scipy.spatial import KDTree

    spots, spot = places.distinct()
    if k >= len(spots):
        return spot
    points = np.ascontiguousarray(unit_vectors(spots).T)
    centres = _fit(points, np.bincount(spot, weights).astype(float), k, seed)
    distance, labels = KDTree(centres).query(points)
    return _with_no_empty_cluster(labels, distance, k)[spot]


def _fit(points: Floats, weights: Floats, k: int, seed: int) -> Floats:
    from sklearn.cluster import KMeans, MiniBatchKMeans
    from threadpoolctl import threadpool_limits

    if len(points) * k <= _MOST_PAIRS_FOR_LLOYD:
        model = KMeans(k, n_init=1, random_state=seed)
    else:
        model = MiniBatchKMeans(
            k,
            n_init=1,
            random_state=seed,
            batch_size=_BATCH,
            init_size=max(3 * k, _BATCH),
            max_iter=1,  # passes over the data
            reassignment_ratio=0,  # or it moves lone rural centres into the cities
            compute_labels=False,
        )
    # Threads add their sums in varying order, which can tip a point into another cluster.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        centres: Floats = model.fit(points, sample_weight=weights).cluster_centers_
    return centres


def _with_no_empty_cluster(labels: Ints, distance: Floats, k: int) -> Ints:
    """Give each empty cluster the worst-fitting point that is not alone in its own."""
    sizes = np.bincount(labels, minlength=k)
    empty = np.flatnonzero(sizes == 0).tolist()
    for point in np.argsort(-distance, kind="stable") if empty else ():
        if sizes[labels[point]] > 1:
            sizes[labels[point]] -= 1
            labels[point] = empty.pop()
            if not empty:
                break
    return labels
