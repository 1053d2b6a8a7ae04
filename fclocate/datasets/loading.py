"""Stores checked inputs as a new revision of a dataset, all at once or not at all."""

from collections.abc import Collection, Sequence
from typing import Any

import pyarrow as pa

from fclocate import progress
from fclocate.datasets.access import writing
from fclocate.datasets.added_sites import keeping_origins
from fclocate.datasets.current_sites import current_site_doubts
from fclocate.datasets.demand import with_demand
from fclocate.datasets.input_rows import find_input, store_input
from fclocate.datasets.kinds import PAIR_KINDS, SLOTS
from fclocate.datasets.pair_values import has_costs_per_store
from fclocate.datasets.pairs import doubts_of_both, pair_doubts, refitted, refuse_row_numbers
from fclocate.datasets.placement import place_stores
from fclocate.datasets.revision import Revision, current_revision, find_revision
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.db.statistics import refresh_statistics
from fclocate.inputs.checked import CheckedInput, row_doubts
from fclocate.inputs.positions.mirrored import InputExtents, doubt_far_apart, refuse_mirrored
from fclocate.inputs.summary import summary
from fclocate.network.units import KM, Unit
from fclocate.words import counted

FAR_APART = "far_apart"


def store_inputs(
    db: Database,
    dataset: str,
    inputs: Sequence[CheckedInput],
    trust_positions: bool = False,
    unit: Unit = KM,
    without: Collection[str] = (),
) -> tuple[Revision, bool]:
    """Store the inputs in a dataset, making a new revision of it if anything changed.

    The kinds of input or boundary levels in `without` are removed. Warnings from comparing the
    inputs are stored, and the user is told what was loaded. Return the current revision, and
    whether it is a new one.
    """
    with writing(db, dataset) as dataset_id:
        before = find_revision(db, dataset)
        kinds = {one.level or one.kind for one in inputs}
        if "stores" not in kinds:  # `counts` is empty unless the candidates came from a file.
            inputs = [
                keeping_origins(db, before, one) if one.kind == "candidates" and one.counts else one
                for one in inputs
            ]
        levels = before.levels if before else {}
        old = _slots_of(before)
        new = {slot: old[slot] for slot in old if slot not in without or slot not in levels}
        new |= {SLOTS[kind]: None for kind in without if kind not in levels}
        found = {_slot(one): find_input(db, dataset_id, one) for one in inputs}
        if not trust_positions and any(id is None or id != old.get(s) for s, id in found.items()):
            proposed = {"candidates_input": None} if before and before.proposal else {}
            refuse_mirrored(_layers(db, inputs, new | proposed))
        new |= {_slot(one): store_input(db, dataset_id, one) for one in inputs}
        by_ids = PAIR_KINDS - kinds - ({"distances"} if before and before.has_roads else set())
        to_fit = [SLOTS[kind] for kind in sorted(by_ids) if new[SLOTS[kind]]]
        if to_fit and kinds & {"stores", "candidates"}:
            refuse_row_numbers(db, *(new[_slot(one)] for one in inputs))
            inputs = [*inputs, *(one for s in to_fit for one in _fit_pairs(db, dataset_id, new, s))]
        stores_input = before.stores_input if before else None
        if {*kinds, *without} & {"stores", "demand"}:
            stores_input = with_demand(db, dataset_id, new["own_stores_input"], new["demand_input"])
        if changed := new != old:
            tables = [one.table for one in inputs if one.kind == "stores"]
            may_name = all("municipality" in table.column_names for table in tables)
            columns = {slot: new[slot] for slot in SLOTS.values()} | {
                "stores_input": stores_input,
                "placement_id": place_stores(db, stores_input, new["boundaries_input"], may_name),
                "levels": {name: new[name] for name in new if name not in SLOTS.values()},
            }
            db.run("add_revision", dataset_id=dataset_id, columns=columns)
        revision = current_revision(db, dataset)
        if changed:
            db.run("link_current_sites", **vars(revision))
            db.name_change(f"revision {revision.revision} of '{dataset}' was stored")
        if changed or trust_positions or kinds & PAIR_KINDS:
            _store_doubts(db, revision, kinds, trust_positions)
        _report(db, revision, inputs, changed, unit)
        _warn_of_new_demand(db, before, revision, kinds)
    # Not in a dry run, since some of the statistics would outlast its rollback.
    if changed and not db.is_rehearsing:
        refresh_statistics(db)
    return revision, changed


def is_current(db: Database, revision: Revision, checked: CheckedInput) -> bool:
    """Return whether the revision already holds an input with this very content."""
    held = _slots_of(revision).get(_slot(checked))
    return held is not None and find_input(db, revision.dataset_id, checked) == held


def _slots_of(revision: Revision | None) -> dict[str, int | None]:
    """Return a revision's input ids, keyed by column (such as `sizes_input`) or boundary level.

    The id is None for a kind of input that is not loaded, and for all kinds if `revision` is None.
    """
    slots: dict[str, int | None] = dict.fromkeys(SLOTS.values())
    if revision:
        slots.update({SLOTS[kind]: input_id for kind, input_id in revision.inputs.items()})
        slots.update(revision.levels)
    return slots


def _slot(checked: CheckedInput) -> str:
    """Return the input's boundary level if it has one, or else its kind's column name.

    That name, such as `candidates_input`, is the key under which a revision holds the input's id.
    """
    return checked.level or SLOTS[checked.kind]


def _fit_pairs(
    db: Database, dataset_id: int, slots: dict[str, Any], slot: str
) -> list[CheckedInput]:
    """Correct the stored cost or distance table for new stores or sites, and store any change.

    See `refitted` for the corrections. `slots[slot]` is set to the corrected input's id.
    Return that input in a list, or an empty list if nothing changed.
    """
    old = slots[slot]
    better = refitted(db, old, slots["own_stores_input"], slots["candidates_input"])
    if better is None:
        return []
    slots[slot] = store_input(db, dataset_id, better)
    db.run("copy_findings", from_input=old, to_input=slots[slot], but="")
    return [better]


def _store_doubts(db: Database, revision: Revision, kinds: set[str], trust_positions: bool) -> None:
    """Check the revision's inputs against each other, and replace its stored warnings.

    The checks cover the costs or distances, the stores' current sites, and whether stores and
    candidates lie far apart. `kinds` are the kinds of input that were just loaded.
    """
    db.run("clear_revision_doubts", revision_id=revision.revision_id)
    is_checked = trust_positions or "distances" in kinds
    found = []
    for own in revision, revision.costs_beside:
        if own and own.pairs_input:
            found += pair_doubts(db, own, has_new_positions=not is_checked)
    found += doubts_of_both(db, revision)
    of_stores = current_site_doubts(db, revision)
    if not (trust_positions or revision.pairs_input or revision.proposal):
        stored = {"stores": revision.stores_input, "candidates": revision.candidates_input}
        layers = (
            [_stored_layer(db, *pair) for pair in stored.items()] if all(stored.values()) else []
        )
        if len(both := [*filter(None, layers)]) == 2 and (doubt := doubt_far_apart(*both)):
            of_stores[FAR_APART] = doubt
    for kind, detail in of_stores.items():
        found.append((revision.stores_input, row_doubts(kind, [None], [detail])))
    if found:
        rows = pa.concat_tables(
            doubts.append_column("input_id", pa.repeat(input_id, len(doubts)))
            for input_id, doubts in found
        )
        rows = rows.append_column("revision_id", pa.repeat(revision.revision_id, len(rows)))
        bulk.copy_table(db, ("fclocate_data", "revision_doubts"), rows, numbered_in="number")


def _layers(
    db: Database, inputs: Sequence[CheckedInput], old: dict[str, int | None]
) -> list[InputExtents]:
    """Return the bounding boxes of each new input, and of each stored one that is not replaced.

    `old` has the stored inputs' ids. Inputs without positions are left out, and the list is empty
    if no new input has any.
    """
    layers = [
        InputExtents(one.kind, one.source, one.boxes, True)
        for one in inputs
        if one.boxes is not None
    ]
    for kind, slot in SLOTS.items():
        if layers and old[slot] and all(one.kind != kind for one in inputs):
            layers += filter(None, [_stored_layer(db, kind, old[slot])])
    return layers


def _stored_layer(db: Database, kind: str, input_id: int | None) -> InputExtents | None:
    """Return a sample of a stored input's bounding boxes, or None if it has no positions."""
    boxes = db.frame("sample_boxes", input_id=input_id).to_numpy(float)
    return InputExtents(kind, "", boxes, False) if len(boxes) else None


def _warn_of_new_demand(
    db: Database, before: Revision | None, revision: Revision, kinds: set[str]
) -> None:
    """Warn if the stores were replaced under costs that are for each store's whole demand."""
    old = before.stores_input if before else None
    is_replaced = old and revision.stores_input not in (old, None) and "costs" not in kinds
    if is_replaced and has_costs_per_store(db, revision):
        progress.warn(
            "The costs were loaded with --per-store, so each is now the cost of the store's new "
            "demand. If they should change with the demand, load them again."
        )


def _report(
    db: Database, revision: Revision, inputs: Sequence[CheckedInput], changed: bool, unit: Unit
) -> None:
    """Tell the user what was loaded, and how it bears on the dataset's other inputs."""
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
    if "demand" in revision.inputs and "stores" in kinds:
        progress.warn(
            "The loaded demand takes the place of these stores' own; see `fclocate unload`."
        )
    is_table = revision.pairs_kind == "distances" and not revision.has_roads
    if changed and is_table and kinds & {"stores", "candidates"}:
        progress.warn(
            "The loaded distances stay as they are. If a position moved, load them again."
        )
