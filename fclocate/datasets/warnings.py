"""Warns of the doubts that are stored with a revision: after a load, and before an answer."""

from collections.abc import Collection, Mapping
from typing import Any

from fclocate import progress
from fclocate.datasets.current_sites import GUESSED_SITE, NO_SITE, UNKNOWN_SITE
from fclocate.datasets.demand import NO_ORDERS, UNKNOWN_STORES
from fclocate.datasets.kinds import KINDS, PAIR_KINDS
from fclocate.datasets.loading import FAR_APART
from fclocate.datasets.pair_values import PER_STORE
from fclocate.datasets.pairs import KINDS_OF_PAIR_DOUBT
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.findings.doubts import (
    CountedDoubt,
    overridden_statuses,
    statuses_in_words,
    that_matter,
)
from fclocate.words import counted


def _with_referents(*names: str) -> set[str]:
    """Return these names of kinds of input, plus those of the kinds whose ids they refer to."""
    return {other for name in names for other in (name, *KINDS[name].referents)}


# The doubts that come of comparing two inputs, each with the kinds whose load can raise it. Any
# other doubt is raised by loading the input that it is about.
_BETWEEN_INPUTS = {
    **dict.fromkeys(KINDS_OF_PAIR_DOUBT, _with_referents(*PAIR_KINDS)),
    **dict.fromkeys((UNKNOWN_SITE, NO_SITE, GUESSED_SITE), _with_referents("stores", "sources")),
    **dict.fromkeys((NO_ORDERS, UNKNOWN_STORES), _with_referents("demand")),
    PER_STORE: {"costs", "stores", "demand"},
    FAR_APART: {"stores", "candidates"},
    "moved": {"stores", "candidates", "sources"},
    "other_municipality": {"stores", "municipalities"},
}


def count_doubts(db: Database, revision: Revision) -> list[CountedDoubt]:
    """Return a revision's input warnings, with per-row ones merged into a count for each kind.

    Counts of stores in no municipality, or in another than they name, are included. It is quicker
    than the view `input_warnings`, which joins every store.
    """
    rows = db.rows("count_doubts", revision_id=revision.revision_id)
    doubts = [CountedDoubt(**row) for row in rows]
    if revision.boundaries_input and revision.stores_have_positions:
        counts = db.row("placement_counts", placement_id=revision.placement_id)
        strays = {
            "other_municipality": counts["names_another"],
            "no_municipality": revision.stores - counts["inside"] - counts["nearest"],
        }
        doubts += [CountedDoubt("stores", kind, count) for kind, count in strays.items() if count]
    return doubts


def warn_after_load(db: Database, revision: Revision, kinds: Collection[str]) -> list[str]:
    """Show the warnings that arise from loading these kinds of input, and return their texts.

    Those that reading the files has shown already are returned, but not shown again.
    """
    raised = []
    for doubt in count_doubts(db, revision):
        if _BETWEEN_INPUTS.get(doubt.kind, {doubt.input}) & set(kinds):
            raised.append(str(doubt))
            if doubt.kind in _BETWEEN_INPUTS or doubt.id is not None:
                hint = "" if db.is_rehearsing else " See fclocate.input_warnings."
                progress.warn(f"{doubt}{hint}")
    return raised


def warn_of_doubts(
    db: Database,
    revision: Revision,
    aggregations: Collection[str] = (),
    said: Collection[str] = (),
    *,
    settings: Mapping[str, Any],
) -> list[CountedDoubt]:
    """Show the stored input warnings that affect a solve, and return all the revision's warnings.

    Those whose text is in `said` are not shown again. It also notes which sites are required or
    forbidden, and where the scenario's `settings` override that. If those pick a period or a
    future, the warning that these are added up is left out.
    """
    doubts = count_doubts(db, revision)
    relevant = that_matter(doubts, aggregations, settings)
    if news := [doubt for doubt in relevant if doubt.detail not in said]:
        total = counted(sum(doubt.count for doubt in news), "more doubt" if said else "doubt")
        lines = "".join(f"\n  {doubt}" for doubt in news)
        if any("--" in str(doubt) for doubt in news):
            lines += "\n  To settle one, give its flag to `fclocate load`, with the same file."
        progress.warn(f"The inputs were loaded with {total} (fclocate.input_warnings):{lines}")
    sites = db.rows("list_sites", **vars(revision))
    statuses = {site["candidate_id"]: site["status"] for site in sites}
    is_said = any(doubt.kind == "fixed_sites" for doubt in doubts)
    notes = [] if is_said else statuses_in_words(statuses)
    for note in notes + overridden_statuses(statuses, settings):
        progress.note(note)
    return doubts
