"""Road distances between a revision's candidates and stores, from an OSRM server."""

import json
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.datasets import pulling
from fclocate.datasets.loading import known_ids
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.formats import limits
from fclocate.routing.osrm import Osrm


@dataclass(frozen=True)
class StoredAnswers:
    """OSRM's answers so far, so that a load that failed can resume."""

    db: Database
    dataset_id: int

    def recall(self, request: str) -> bytes | None:
        kept: bytes | None = self.db.value(
            "find_route_batch", dataset_id=self.dataset_id, request=request
        )
        return kept

    def keep(self, request: str, answer: bytes) -> None:
        self.db.run("add_route_batch", dataset_id=self.dataset_id, request=request, answer=answer)


def road_distances(
    db: Database, revision: Revision, server: Osrm, max_snap_km: float, skip: bool
) -> CheckedInput:
    revision.require("stores", "candidates")
    if not (revision.stores_have_positions and revision.candidates_have_positions):
        raise InputError("--osrm needs the positions of both the stores and the candidates.")
    limits.check_shape("The table of distances", rows=revision.stores * revision.candidates)
    stores = pulling.demand_points(db, revision, None, revision.stores)[1]
    progress.step(f"Asking {server.address} for road distances")
    roads = server.table(pulling.site_positions(db, revision), stores)
    ids = known_ids(db, revision.dataset)
    # OSRM moves a point to the nearest road on its map, however far that is, and answers Ok.
    off_map = _off_map("candidate", ids.candidate_id, roads.site_snap_km, max_snap_km)
    off_map += _off_map("store", ids.store_id, roads.store_snap_km, max_snap_km)
    for row in off_map:
        row["file"] = server.address
    if off_map and not skip:
        raise InputError(
            f"{progress.counted(len(off_map), 'point')} lie over {max_snap_km:g} km from any road "
            "on the server's map. Nothing was stored.\n"
            + "".join(f"  {row['reason']}\n" for row in off_map[:8])
            + "Mend the positions or the map, raise --max-snap-km, or give --skip-bad-rows to "
            "forbid their pairs."
        )
    if off_map:
        progress.warn(f"Forbade the pairs of {len(off_map):,} points; see fclocate.rejected_rows.")
    on_map = (roads.site_snap_km <= max_snap_km)[:, None] & (roads.store_snap_km <= max_snap_km)
    if no_route := int((np.isnan(roads.km) & on_map).sum()):
        progress.warn(f"{progress.counted(no_route, 'pair')} with no route will be forbidden.")
    site, point = np.nonzero(~np.isnan(roads.km) & on_map)
    columns = {
        "candidate_id": pa.array(ids.candidate_id).take(site),
        "measure": roads.km[site, point],
        "store_id": pa.array(ids.store_id).take(point),
    }
    rejected = pa.Table.from_pylist(off_map)
    return CheckedInput("distances", server.address, pa.table(columns), rejected=rejected)


def _off_map(noun: str, ids: list[str], snap_km: Floats, limit: float) -> list[dict[str, object]]:
    return [
        {
            "file_row": number + 1,
            "reason": f"{noun} {ids[number]} is {snap_km[number]:,.1f} km from a road",
            "cells": json.dumps({f"{noun}_id": ids[number]}),
        }
        for number in np.flatnonzero(snap_km > limit).tolist()
    ]
