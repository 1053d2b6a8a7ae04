"""Stores checked inputs as a new revision of a dataset, all at once or not at all."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from fclocate import progress
from fclocate.datasets.access import writing
from fclocate.datasets.current_sites import current_site_doubts
from fclocate.datasets.pairs import (
    pair_doubts,
    refuse_row_numbers,
    turned_to_fit,
)
from fclocate.datasets.placement import place_stores
from fclocate.datasets.pulling import remember_points
from fclocate.datasets.revision import Revision, current_revision, find_revision
from fclocate.datasets.site_names import name_sites
from fclocate.datasets.store_rows import copy_stores
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.inputs.checked import CheckedInput, row_doubts
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.points.reading import read_points
from fclocate.inputs.positions.mirrored import Layer, refuse_mirrored
from fclocate.inputs.summary import summary
from fclocate.network.options import ReadOptions
from fclocate.network.units import KM, Unit
from fclocate.words import counted

_SLOTS = {
    "stores": "stores_input",
    "candidates": "candidates_input",
    "municipalities": "boundaries_input",
    "sources": "sources_input",
    "costs": "pairs_input",
    "distances": "pairs_input",
}


def store_inputs(
    db: Database,
    dataset: str,
    inputs: Sequence[CheckedInput],
    trust_positions: bool = False,
    unit: Unit = KM,
) -> tuple[Revision, bool]:
    """Store the inputs. Returns the current revision, and whether it is a new one."""
    with writing(db, dataset) as dataset_id:
        before = find_revision(db, dataset)
        levels = before.levels if before else {}
        old = {slot: getattr(before, slot, None) for slot in _SLOTS.values()} | levels
        new = old | {_slot(one): _find_input(db, dataset_id, one) for one in inputs}
        is_new = new != old or any(new[_slot(one)] is None for one in inputs)
        if is_new and not trust_positions:
            proposed = {"candidates_input": None} if before and before.proposal else {}
            refuse_mirrored(_layers(db, inputs, old | proposed))
        for one in inputs:
            new[_slot(one)] = _store_input(db, dataset_id, one)
        kinds = {one.level or one.kind for one in inputs}
        if new["pairs_input"] and kinds <= {"stores", "candidates", "municipalities"}:
            refuse_row_numbers(db, *(new[_slot(one)] for one in inputs))
            inputs = [*inputs, *_fit_pairs(db, dataset_id, new)]
        changed = new != old
        if changed:
            db.run(
                "add_revision",
                dataset_id=dataset_id,
                placement_id=place_stores(db, new["stores_input"], new["boundaries_input"]),
                **{slot: new[slot] for slot in _SLOTS.values()},
                levels={name: new[name] for name in new if name not in _SLOTS.values()},
            )
        revision = current_revision(db, dataset)
        if changed:
            db.run("link_current_sites", **vars(revision))
        if changed or kinds & {"costs", "distances"}:
            is_checked = trust_positions or "distances" in kinds
            _store_doubts(db, revision, has_new_positions=not is_checked)
        _report(db, revision, inputs, changed, unit)
    if changed:
        db.run("refresh_statistics")
    return revision, changed


def read_input(kind: str, sources: Sequence[Source], options: ReadOptions) -> CheckedInput:
    if kind != "municipalities":
        return read_points(kind, sources, options)
    from fclocate.inputs.boundaries import read_boundaries

    return read_boundaries(sources, options)


def _slot(checked: CheckedInput) -> str:
    return checked.level or _SLOTS[checked.kind]


def _find_input(db: Database, dataset_id: int, checked: CheckedInput) -> int | None:
    found: int | None = db.value(
        "find_input", dataset_id=dataset_id, kind=checked.kind, content_hash=checked.content_hash
    )
    return found


def _store_input(db: Database, dataset_id: int, checked: CheckedInput) -> int:
    input_id = _find_input(db, dataset_id, checked) or _add_input(db, dataset_id, checked)
    facts = {name: getattr(checked, name) for name in ("headers", "may_turn", "proposal")}
    db.run("clear_findings", input_id=input_id, **facts)
    if checked.kind == "candidates":
        name_sites(db, input_id)
    for name, rows in (("rejected_rows", checked.rejected), ("input_doubts", checked.doubts)):
        if rows:
            rows = rows.append_column("input_id", pa.repeat(input_id, len(rows)))
            bulk.copy_table(db, ("fclocate_data", name), rows, numbered_in="number")
    return input_id


def _fit_pairs(db: Database, dataset_id: int, slots: dict[str, Any]) -> list[CheckedInput]:
    """Put the turned pairs in their slot, if they fit the ids better. Returns what it stored."""
    old = slots["pairs_input"]
    turned = turned_to_fit(db, old, slots["stores_input"], slots["candidates_input"])
    if turned is None:
        return []
    slots["pairs_input"] = _store_input(db, dataset_id, turned)
    db.run("copy_findings", from_input=old, to_input=slots["pairs_input"])
    return [turned]


def _store_doubts(db: Database, revision: Revision, *, has_new_positions: bool) -> None:
    """Store the doubts that come of holding the inputs against each other."""
    db.run("clear_revision_doubts", revision_id=revision.revision_id)
    found = (
        pair_doubts(db, revision, has_new_positions=has_new_positions)
        if revision.pairs_input
        else []
    )
    for kind, detail in current_site_doubts(db, revision).items():
        found.append((revision.stores_input, row_doubts(kind, [None], [detail])))
    if found:
        rows = pa.concat_tables(
            doubts.append_column("input_id", pa.repeat(input_id, len(doubts)))
            for input_id, doubts in found
        )
        rows = rows.append_column("revision_id", pa.repeat(revision.revision_id, len(rows)))
        bulk.copy_table(db, ("fclocate_data", "revision_doubts"), rows, numbered_in="number")


def _add_input(db: Database, dataset_id: int, checked: CheckedInput) -> int:
    progress.step(f"Storing {counted(len(checked.table), 'row')} of {checked.kind}")
    input_id: int = db.value(
        "add_input",
        dataset_id=dataset_id,
        kind=checked.kind,
        content_hash=checked.content_hash,
        source=checked.source,
        row_count=len(checked.table),
        has_positions=checked.boxes is not None,
    )
    if checked.kind == "stores":
        copy_stores(db, input_id, checked)
        remember_points(db, input_id, checked.table)
        return input_id
    db.run("stage_input")
    bulk.copy_table(db, ("pg_temp", "staged"), checked.table, numbered_in="record")
    query = "store_" + _SLOTS[checked.kind].removesuffix("_input")
    db.run(query, input_id=input_id, attribute_names=checked.attribute_names)
    return input_id


def _layers(
    db: Database, inputs: Sequence[CheckedInput], old: dict[str, int | None]
) -> list[Layer]:
    layers = [
        Layer(one.kind, one.source, one.boxes, True) for one in inputs if one.boxes is not None
    ]
    for kind, slot in _SLOTS.items():
        if layers and old[slot] and all(one.kind != kind for one in inputs):
            boxes = db.frame("sample_boxes", input_id=old[slot]).to_numpy(float)
            if len(boxes):
                layers.append(Layer(kind, "", boxes, False))
    return layers


def _report(
    db: Database, revision: Revision, inputs: Sequence[CheckedInput], changed: bool, unit: Unit
) -> None:
    kinds = {one.level or one.kind for one in inputs}
    for line in (line for one in inputs if not one.proposal for line in summary(one, unit)):
        progress.note(line)
    if "municipalities" in kinds:
        repaired = db.value("count_repaired", input_id=revision.boundaries_input)
        if repaired:
            progress.note(f"Repaired {counted(repaired, 'invalid polygon')}.")
    if revision.boundaries_input and revision.stores and kinds & {"stores", "municipalities"}:
        counts = db.row("placement_counts", placement_id=revision.placement_id)
        alone = revision.stores - counts["inside"] - counts["nearest"]
        progress.note(
            f"Of {counted(revision.stores, 'store')}, {counts['inside']:,} lie in a municipality, "
            f"{counts['nearest']:,} went to the nearest within 25 km, and {alone:,} stand alone."
        )
    if changed and revision.pairs_kind == "distances" and kinds & {"stores", "candidates"}:
        progress.warn(
            "The loaded distances stay as they are. If a position moved, load them again."
        )
