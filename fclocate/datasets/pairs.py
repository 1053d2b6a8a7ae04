"""Holds loaded costs or distances against the stores and candidates, whichever came first."""

from dataclasses import replace

import pyarrow as pa

from fclocate import progress
from fclocate.datasets import pulling
from fclocate.datasets.revision import Revision, find_revision
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.inputs.checked import CheckedInput, row_doubts
from fclocate.inputs.pairs import distances
from fclocate.inputs.pairs.layout import KnownIds
from fclocate.inputs.summary import pair_in_words
from fclocate.words import counted

KINDS_OF_PAIR_DOUBT = ("unknown_ids", "unit", "too_short", "no_pairs")
_WITHOUT_PAIRS = {"stores": "can be served by no site", "candidates": "can serve no store"}


def known_ids(db: Database, stores_input: int | None, candidates_input: int | None) -> KnownIds:
    inputs = stores_input, candidates_input
    return KnownIds(*(db.value("input_ids", input_id=input_id) for input_id in inputs))


def ids_for_pairs(db: Database, dataset: str, kind: str) -> KnownIds:
    """What a file of this `kind` is to be joined to."""
    revision = find_revision(db, dataset)
    if revision is None:
        return KnownIds([], [])
    refuse_row_numbers(db, revision.stores_input, revision.candidates_input)
    known = known_ids(db, revision.stores_input, revision.candidates_input)
    if kind == "costs" or not _has_positions(revision):
        return known
    stores = pulling.demand_points(db, revision, None, revision.stores)[1]
    return replace(known, positions=(stores, pulling.site_positions(db, revision)))


def refuse_row_numbers(db: Database, *inputs: int | None) -> None:
    for input_id in inputs:
        if doubt := db.value("find_doubt", input_id=input_id, kind="numbered_rows"):
            raise InputError(
                f"Costs and distances are not joined to row numbers by a guess. Nothing was "
                f"stored. Load this file anew first:\n  {doubt}"
            )


def turned_to_fit(
    db: Database, pairs_input: int, stores_input: int | None, candidates_input: int | None
) -> CheckedInput | None:
    """The pairs the other way round, if the ids that have come since show that they run so."""
    sides = db.row("turnable_pairs", input_id=pairs_input)
    if not sides:
        return None
    known = known_ids(db, stores_input, candidates_input)
    is_turned = known.fit_turned(sides["stores"], sides["sites"])
    if is_turned is not None:
        db.run("settle_direction", input_id=pairs_input)
    if not is_turned:
        return None
    progress.note(f"These ids show that {sides['source']} runs the other way, so it is turned.")
    table = pa.Table.from_pandas(db.frame("turned_pairs", input_id=pairs_input))
    return CheckedInput(sides["kind"], sides["source"], table, may_turn=True)


def pair_doubts(
    db: Database, revision: Revision, *, has_new_positions: bool
) -> list[tuple[int | None, pa.Table]]:
    """Each with its input. Distances that came after the positions were checked when read."""
    of_file = {"unknown_ids": _unknown_ids(db, revision)}
    if revision.pairs_kind == "distances" and _has_positions(revision):
        of_file["unit"] = _odd_detour(db, revision)
        of_file["too_short"] = _too_short(db, revision) if has_new_positions else []
    found = [
        (revision.pairs_input, row_doubts(kind, [None] * len(details), details))
        for kind, details in of_file.items()
    ]
    if revision.stores and revision.candidates:
        for side, records in db.row("without_pairs", **vars(revision)).items():
            details = [_WITHOUT_PAIRS[side]] * len(records)
            found.append(
                (getattr(revision, f"{side}_input"), row_doubts("no_pairs", records, details))
            )
    return found


def _has_positions(revision: Revision) -> bool:
    return revision.stores_have_positions and revision.candidates_have_positions


def _unknown_ids(db: Database, revision: Revision) -> list[str]:
    return [
        f"The loaded {revision.pairs_kind} name {counted(side['count'], side['side'])} that the "
        f"dataset lacks, such as {', '.join(side['examples'])}."
        for side in db.rows("unmatched_pairs", **vars(revision))
    ]


def _odd_detour(db: Database, revision: Revision) -> list[str]:
    detour, (least, most) = db.value("median_detour", **vars(revision)), distances.LIKELY_DETOURS
    if detour is None or least <= detour <= most:
        return []
    return [
        f"The distances are typically {detour:,.3g} times the great circle. Is their unit right? "
        "`load distances --unit` names it."
    ]


def _too_short(db: Database, revision: Revision) -> list[str]:
    limits = {"share": distances.SHORTEST_SHARE, "slack_km": distances.SLACK_KM}
    return [
        f"{counted(worst['count'], 'loaded distance')} cannot be right for these positions, as "
        f"{pair_in_words(worst['candidate_id'], worst['store_id'], worst['km'], ' km')}, where the "
        f"great circle is {worst['direct_km']:,.0f} km. Mend them, and load them again."
        for worst in db.rows("pairs_too_short", **limits, **vars(revision))
    ]
