"""The aggregation methods. Each is a function from the stores to a label for every store."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fclocate.errors import InputError
from fclocate.model import Ints, Positions
from fclocate.spatial.kmeans import kmeans


class Stores(Protocol):
    """What a grouping may ask about the stores. Each answer is in the order they were loaded."""

    def positions(self) -> Positions: ...

    def municipalities(self) -> Ints:
        """-1 for a store in none."""


@dataclass(frozen=True)
class Grouping:
    """A method with its settings; those that it does not take are None."""

    method: str
    clusters: int | None = None
    seed: int | None = None


@dataclass(frozen=True)
class Method:
    """`label` gives stores of one cluster one whole number, and -1 to one that stands alone."""

    label: Callable[[Stores, Grouping], Ints]
    takes_clusters: bool = False
    takes_seed: bool = False


def _by_municipality(stores: Stores, _: Grouping) -> Ints:
    return stores.municipalities()


def _by_kmeans(stores: Stores, grouping: Grouping) -> Ints:
    return kmeans(stores.positions(), grouping.clusters or 1, grouping.seed or 0)


METHODS = {
    "municipality": Method(_by_municipality),
    "kmeans": Method(_by_kmeans, takes_clusters=True, takes_seed=True),
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(
            f"There is no aggregation '{name}'. Choose from none, {', '.join(METHODS)}."
        )
    return METHODS[name]


def clusters_of(stores: Stores, grouping: Grouping) -> Ints:
    """Each store's cluster, numbered from 0 without gaps."""
    labels = find_method(grouping.method).label(stores, grouping).astype(np.int64)
    alone = labels < 0
    labels[alone] = labels.max() + 1 + np.arange(alone.sum())
    return np.unique(labels, return_inverse=True)[1]
