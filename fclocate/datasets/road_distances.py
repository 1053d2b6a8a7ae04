"""Road distances between a revision's candidates and stores, from an OSRM server."""

import json
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.arrays import Floats, Mask
from fclocate.datasets import pulling
from fclocate.datasets.pairs import known_ids
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.geometry import Positions, great_circle_km
from fclocate.inputs.checked import CheckedInput, row_doubts
from fclocate.inputs.formats import limits
from fclocate.inputs.pairs import distances
from fclocate.inputs.pairs.layout import KnownIds
from fclocate.inputs.summary import pair_in_words
from fclocate.routing.osrm import Osrm, RoadTable
from fclocate.words import counted

_HAIR_KM = 0.1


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

    def forget(self) -> None:
        self.db.run("clear_route_batches", dataset_id=self.dataset_id)


def road_distances(
    db: Database, revision: Revision, server: Osrm, max_snap_km: float, skip: bool
) -> CheckedInput:
    revision.require("stores", "candidates")
    if not (revision.stores_have_positions and revision.candidates_have_positions):
        raise InputError("--osrm needs the positions of both the stores and the candidates.")
    limits.check_pairs("The table of distances", revision.stores * revision.candidates)
    stores = pulling.demand_points(db, revision, None, revision.stores)[1]
    sites = pulling.site_positions(db, revision)
    progress.step(f"Asking {server.address} for road distances")
    roads = server.table(sites, stores)
    ids = known_ids(db, revision.stores_input, revision.candidates_input)
    # OSRM moves a point to the nearest road on its map, however far that is, and answers Ok.
    off_map = _off_map("candidate", ids.candidate_id, roads.site_snap_km, max_snap_km)
    off_map += _off_map("store", ids.store_id, roads.store_snap_km, max_snap_km)
    on_map = (roads.site_snap_km <= max_snap_km)[:, None] & (roads.store_snap_km <= max_snap_km)
    km, impossible = _possible_km(roads, on_map, sites, stores, ids)
    said = []
    if off_map:
        said.append(f"{counted(len(off_map), 'point')} over {max_snap_km:g} km from any road")
    if impossible:
        said.append(f"{counted(len(impossible), 'distance')} that cannot be")
    rejected = [row | {"file": server.address} for row in off_map + impossible]
    if rejected and not skip:
        raise InputError(
            f"The server's answers have {' and '.join(said)}. Nothing was stored.\n"
            + "".join(f"  {row['reason']}\n" for row in rejected[:8])
            + f"Mend the positions or the map{', or raise --max-snap-km' * bool(off_map)}. If "
            "these are truly out of reach, --skip-bad-rows forbids their pairs."
        )
    doubts = {}
    if rejected:
        doubts["skipped_rows"] = (
            f"Forbade the pairs of {' and '.join(said)}; see fclocate.rejected_rows."
        )
    if no_route := int((np.isnan(roads.km) & on_map).sum()):
        doubts["no_route"] = f"{counted(no_route, 'pair')} with no route will be forbidden."
    for doubt in doubts.values():
        progress.warn(doubt)
    site, point = np.nonzero(~np.isnan(km))
    columns = {
        "candidate_id": pa.array(ids.candidate_id).take(site),
        "measure": km[site, point],
        "store_id": pa.array(ids.store_id).take(point),
    }
    kept = [row_doubts(kind, [None], [doubt]) for kind, doubt in doubts.items()]
    return CheckedInput(
        "distances",
        server.address,
        pa.table(columns),
        rejected=pa.Table.from_pylist(rejected),
        doubts=pa.concat_tables(kept) if kept else None,
    )


def check_same_points(routed: Revision, now: Revision) -> None:
    """Distances go by id, so those of other positions would pass unnoticed."""
    if (routed.stores_input, routed.candidates_input) != (now.stores_input, now.candidates_input):
        raise InputError(
            f"Another command loaded other stores or candidates into '{now.dataset}' while the "
            "roads were measured. Nothing was stored; run this again."
        )


def _possible_km(
    roads: RoadTable, on_map: Mask, sites: Positions, stores: Positions, ids: KnownIds
) -> tuple[Floats, list[dict[str, object]]]:
    """The km of each pair, NaN if it is off the map or impossible; and the impossible rows."""
    each_site = Positions(sites.lat[:, None], sites.lon[:, None])
    direct_km = (
        great_circle_km(each_site, stores) - roads.site_snap_km[:, None] - roads.store_snap_km
    )
    km = np.where(on_map, roads.km, np.nan)
    # Two points on one stretch of road can come out a hair below zero.
    km[(km < 0) & (km > -_HAIR_KM) & (direct_km < _HAIR_KM)] = 0
    rows: list[dict[str, object]] = []
    for cause, wrong in distances.impossible(km, direct_km).items():
        for site, store in np.argwhere(wrong).tolist():
            pair = {"candidate_id": ids.candidate_id[site], "store_id": ids.store_id[store]}
            said = pair_in_words(pair["candidate_id"], pair["store_id"], km[site, store], " km")
            reason = f"{said} {cause}"
            rows.append({"file_row": store + 1, "reason": reason, "cells": json.dumps(pair)})
        km[wrong] = np.nan
    return km, rows


def _off_map(noun: str, ids: list[str], snap_km: Floats, limit: float) -> list[dict[str, object]]:
    return [
        {
            "file_row": number + 1,
            "reason": f"{noun} {ids[number]} is {snap_km[number]:,.1f} km from a road",
            "cells": json.dumps({f"{noun}_id": ids[number]}),
        }
        for number in np.flatnonzero(snap_km > limit).tolist()
    ]
