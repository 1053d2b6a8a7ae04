"""Stores checked inputs as a new revision of a dataset, all at once or not at all."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.datasets.access import writing
from fclocate.datasets.placement import place_stores
from fclocate.datasets.revision import Revision, current_revision, find_revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.checked import CheckedInput
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.pairs import KnownIds
from fclocate.inputs.points import read_points
from fclocate.inputs.slips import Layer, refuse_slips
from fclocate.options import ReadOptions
from fclocate.progress import counted

_SLOTS = {
    "stores": "stores_input",
    "candidates": "candidates_input",
    "municipalities": "boundaries_input",
    "costs": "pairs_input",
    "distances": "pairs_input",
}
_DOUBTS = {"outlier": "far from the rest", "shared_position": "on a position shared by ten or more"}
_SEE_WARNINGS = "see fclocate.input_warnings."


def store_inputs(
    db: Database, dataset: str, inputs: Sequence[CheckedInput], trust_positions: bool = False
) -> tuple[Revision, bool]:
    """Returns the current revision, and whether it is a new one."""
    with writing(db, dataset) as dataset_id:
        before = find_revision(db, dataset)
        levels = before.levels if before else {}
        old = {slot: getattr(before, slot, None) for slot in _SLOTS.values()} | levels
        new = old | {_slot(one): _find_input(db, dataset_id, one) for one in inputs}
        changed = new != old or any(new[_slot(one)] is None for one in inputs)
        if changed and not trust_positions:
            refuse_slips(_layers(db, inputs, old))
        for one in inputs:
            new[_slot(one)] = input_id = new[_slot(one)] or _add_input(db, dataset_id, one)
            _record_findings(db, input_id, one)
        if changed:
            db.run(
                "add_revision",
                dataset_id=dataset_id,
                placement_id=place_stores(db, new["stores_input"], new["boundaries_input"]),
                **{slot: new[slot] for slot in _SLOTS.values()},
                levels={name: new[name] for name in new if name not in _SLOTS.values()},
            )
        revision = current_revision(db, dataset)
        _report(db, revision, {one.level or one.kind for one in inputs}, changed)
    if changed:
        db.run("refresh_statistics")
    return revision, changed


def read_input(kind: str, sources: Sequence[Source], options: ReadOptions) -> CheckedInput:
    if kind != "municipalities":
        return read_points(kind, sources, options)
    from fclocate.inputs.boundaries import read_boundaries

    return read_boundaries(sources, options)


def known_ids(db: Database, dataset: str) -> KnownIds:
    revision = find_revision(db, dataset)
    inputs = (revision.stores_input, revision.candidates_input) if revision else (None, None)
    return KnownIds(*(db.value("input_ids", input_id=input_id) for input_id in inputs))


def load_files(db: Database, dataset: str, files: Mapping[str, Source]) -> None:
    """One file of each kind, read with no flags."""
    if not files:
        return
    try:
        inputs = [read_input(kind, [file], ReadOptions()) for kind, file in files.items()]
        store_inputs(db, dataset, inputs)
    except InputError as error:
        if " --" not in str(error):
            raise
        raise InputError(f"{error}\nFlags for reading files belong to `fclocate load`.") from error


def _slot(checked: CheckedInput) -> str:
    return checked.level or _SLOTS[checked.kind]


def _find_input(db: Database, dataset_id: int, checked: CheckedInput) -> int | None:
    found: int | None = db.value(
        "find_input", dataset_id=dataset_id, kind=checked.kind, content_hash=checked.content_hash
    )
    return found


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
    db.run("stage_input")
    numbered = checked.table.append_column("record", pa.array(np.arange(len(checked.table))))
    db.copy_table(("pg_temp", "staged"), numbered)
    query = "store_" + _SLOTS[checked.kind].removesuffix("_input")
    db.run(query, input_id=input_id, attribute_names=checked.attribute_names)
    return input_id


def _record_findings(db: Database, input_id: int, checked: CheckedInput) -> None:
    db.run("clear_findings", input_id=input_id, headers=checked.headers)
    for name, rows in (("rejected_rows", checked.rejected), ("position_warnings", checked.doubts)):
        if rows:
            rows = rows.append_column("input_id", pa.repeat(input_id, len(rows)))
            rows = rows.append_column("number", pa.array(np.arange(len(rows))))
            db.copy_table(("fclocate_data", name), rows)
    for doubt in checked.doubts["kind"].value_counts().to_pylist() if checked.doubts else ():
        progress.warn(
            f"{doubt['counts']:,} of the {checked.kind} lie {_DOUBTS[doubt['values']]}; "
            + _SEE_WARNINGS
        )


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


def _report(db: Database, revision: Revision, kinds: set[str], changed: bool) -> None:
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
        if counts["names_another"]:
            progress.warn(
                f"{counts['names_another']:,} of the stores name another municipality than they "
                f"lie in; the polygon counts, but {_SEE_WARNINGS}"
            )
    for side in db.rows("unmatched_pairs", **vars(revision)) if revision.pairs_input else ():
        progress.warn(
            f"The loaded {revision.pairs_kind} name {counted(side['count'], side['side'])} that "
            f"the dataset lacks, such as {', '.join(side['examples'])}."
        )
    if changed and revision.pairs_kind == "distances" and kinds & {"stores", "candidates"}:
        progress.warn(
            "The loaded distances stay as they are. If a position moved, load them again."
        )
