"""Groups a revision's stores, and stores the clusters."""

from dataclasses import dataclass

import numpy as np

from fclocate import progress
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.model import Ints, Positions
from fclocate.spatial.groupings import Grouping, clusters_of, find_method
from fclocate.workflows.datasets import Revision, current_revision, using, writing
from fclocate.workflows.problems import demand_points


@dataclass(frozen=True)
class Aggregation:
    """A stored grouping of `k` clusters; see the views `clusters` and `cluster_members`."""

    dataset: str
    aggregation_id: int
    aggregation: str
    k: int
    seed: int | None


def aggregate(
    dataset: str,
    aggregation: str,
    *,
    clusters: int | None = None,
    seed: int = 0,
    database: str | None = None,
) -> Aggregation:
    """Group the stores. `clusters` defaults to the number of municipalities that hold a store."""
    with using(dataset, database) as db:
        revision = current_revision(db, dataset)
        revision.require("stores")
        grouping = settle_grouping(revision, aggregation, clusters, seed)
        if grouping is None:
            raise InputError("`none` leaves the stores as they are, so there is nothing to store.")
        stored = store_grouping(db, revision, grouping)
        db.run("refresh_statistics")
    return stored


def settle_grouping(
    revision: Revision, name: str, clusters: int | None, seed: int
) -> Grouping | None:
    """Check the request and fill in its defaults. None is no aggregation."""
    method = None if name == "none" else find_method(name)
    if clusters is not None and not (method and method.takes_clusters):
        raise InputError(f"--clusters does not go with the aggregation '{name}'.")
    if method is None:
        return None
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed must be between 0 and {2**32 - 1}, not {seed}.")
    if clusters is not None and clusters < 1:
        raise InputError(f"--clusters must be at least 1, not {clusters}.")
    if clusters is None and not revision.municipalities_with_stores:
        raise InputError(
            f"No store of '{revision.dataset}' is in a municipality, which '{name}' needs. Load "
            "polygons with `fclocate load municipalities`, or stores with a municipality column"
            + (", or give --clusters." if method.takes_clusters else ".")
        )
    if method.takes_clusters:
        clusters = clusters or revision.municipalities_with_stores
    return Grouping(name, clusters, seed if method.takes_seed else None)


def store_grouping(db: Database, revision: Revision, grouping: Grouping) -> Aggregation:
    settings = {k: v for k, v in vars(grouping).items() if k != "method" and v is not None}
    key = {"revision_id": revision.revision_id, "method": grouping.method, "settings": settings}
    stored = db.row("find_aggregation", **key)
    if not stored:
        progress.step(f"Grouping {revision.stores:,} stores by {grouping.method}")
        cluster = clusters_of(_StoredStores(db, revision), grouping)
        with writing(db, revision.dataset):
            # Another command may have stored the same grouping meanwhile.
            stored = db.row("find_aggregation", **key)
            if not stored:
                stored = db.row("add_aggregation", k=int(cluster.max()) + 1, **key)
                _store_members(db, revision, stored["aggregation_id"], cluster)
    if stored["k"] < (grouping.clusters or 0):
        progress.warn(
            f"{grouping.method} made {stored['k']:,} clusters, not {grouping.clusters:,}: the "
            "stores allow no more."
        )
    return Aggregation(revision.dataset, aggregation=grouping.method, seed=grouping.seed, **stored)


def _store_members(db: Database, revision: Revision, aggregation_id: int, cluster: Ints) -> None:
    members = {
        "aggregation_id": aggregation_id,
        "store": np.arange(len(cluster)),
        "cluster": cluster,
    }
    db.copy_numbers(("fclocate_data", "cluster_members"), members)
    db.run("centres_of_gravity", aggregation_id=aggregation_id, **vars(revision))


@dataclass(frozen=True)
class _StoredStores:
    db: Database
    revision: Revision

    def positions(self) -> Positions:
        if not self.revision.stores_have_positions:
            raise InputError(f"The stores of '{self.revision.dataset}' have no positions to group.")
        return demand_points(self.db, self.revision, None, self.revision.stores)[1]

    def municipalities(self) -> Ints:
        layout = {"store": "i4", "area": "i4"}
        placed = self.db.records("store_municipalities_packed", layout, **vars(self.revision))
        areas = np.full(self.revision.stores, -1)
        areas[placed["store"]] = placed["area"]
        return areas
