"""`load distances`, from files or from an OSRM server."""

import json
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs import limits
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.pairs import read_pairs
from fclocate.model import Floats, ReadOptions, check_amount, check_choice
from fclocate.routing.osrm import Osrm
from fclocate.workflows import problems
from fclocate.workflows.datasets import Revision, current_revision, using
from fclocate.workflows.loading import DEFAULT_READING, File, Load, known_ids, sources_of, store

Unit = Literal["km", "m", "miles"]
_LIKELY_DETOURS = 0.9, 30


def load_distances(
    dataset: str,
    *files: File,
    unit: Unit | None = None,
    osrm: str | None = None,
    table_size: int = 100,
    timeout: float = 60.0,
    max_snap_km: float = 5.0,
    from_table: str | None = None,
    options: ReadOptions = DEFAULT_READING,
    database: str | None = None,
) -> Load:
    """Load distances from site to store, long or wide, or ask the OSRM server at the URL `osrm`.

    They take the place of great circles. A missing pair is forbidden.
    """
    if unit is not None:
        check_choice("--unit", unit, get_args(Unit))
    check_amount("--timeout", timeout, positive=True)
    check_amount("--max-snap-km", max_snap_km)
    if osrm is not None and (files or from_table):
        raise InputError("Give either a table of distances or --osrm.")
    with using(dataset, database) as db:
        if osrm is None:
            sources = sources_of(db, files, from_table)
            checked = read_pairs("distances", sources, options, known_ids(db, dataset), unit)
        else:
            revision = current_revision(db, dataset)
            server = Osrm(osrm, table_size, timeout, _Answers(db, revision.dataset_id))
            checked = _from_roads(db, revision, server, max_snap_km, options.skip_bad_rows)
        with db.transaction():
            load = store(db, dataset, checked, options)
            revision = current_revision(db, dataset)
            db.run("clear_route_batches", dataset_id=revision.dataset_id)
            if osrm is None:
                _check_unit(db, revision, is_stated=unit is not None)
    return load


@dataclass(frozen=True)
class _Answers:
    db: Database
    dataset_id: int

    def recall(self, request: str) -> bytes | None:
        kept: bytes | None = self.db.value(
            "find_route_batch", dataset_id=self.dataset_id, request=request
        )
        return kept

    def keep(self, request: str, answer: bytes) -> None:
        self.db.run("add_route_batch", dataset_id=self.dataset_id, request=request, answer=answer)


def _from_roads(
    db: Database, revision: Revision, server: Osrm, max_snap_km: float, skip: bool
) -> CheckedInput:
    revision.require("stores", "candidates")
    if not (revision.stores_have_positions and revision.candidates_have_positions):
        raise InputError("--osrm needs the positions of both the stores and the candidates.")
    limits.check_shape("The table of distances", rows=revision.stores * revision.candidates)
    stores = problems.demand_points(db, revision, None, revision.stores)[1]
    progress.step(f"Asking {server.address} for road distances")
    roads = server.table(problems.site_positions(db, revision), stores)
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


def _check_unit(db: Database, revision: Revision, is_stated: bool) -> None:
    detour = db.value("median_detour", **vars(revision))
    if detour is None or _LIKELY_DETOURS[0] <= detour <= _LIKELY_DETOURS[1]:
        return
    doubt = f"The distances are typically {detour:,.3g} times the great circle."
    if is_stated or detour < 1:
        progress.warn(f"{doubt} Is their unit right? --unit names it.")
    else:
        raise InputError(f"{doubt} If they are metres give --unit m; --unit km loads them as is.")
