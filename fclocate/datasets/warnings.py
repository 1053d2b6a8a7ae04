"""Counts the doubts that are kept with a revision, and says them again."""

from fclocate import progress
from fclocate.datasets.revision import Revision
from fclocate.db.database import Database
from fclocate.doubts import CountedDoubt, statuses_in_words
from fclocate.progress import counted


def count_doubts(db: Database, revision: Revision) -> list[CountedDoubt]:
    """What `input_warnings` holds, without that view's join on every store."""
    doubts = [CountedDoubt(**row) for row in db.rows("count_doubts", dataset=revision.dataset)]
    if revision.boundaries_input and revision.stores_have_positions:
        counts = db.row("placement_counts", placement_id=revision.placement_id)
        strays = {
            "other_municipality": counts["names_another"],
            "no_municipality": revision.stores - counts["inside"] - counts["nearest"],
        }
        doubts += [CountedDoubt("stores", kind, count) for kind, count in strays.items() if count]
    return doubts


def warn_of_doubts(db: Database, revision: Revision) -> list[CountedDoubt]:
    """An answer is only as sure as its inputs."""
    if doubts := count_doubts(db, revision):
        total = counted(sum(doubt.count for doubt in doubts), "doubt")
        lines = "".join(f"\n  {doubt}" for doubt in doubts)
        progress.warn(f"The inputs were loaded with {total} (fclocate.input_warnings):{lines}")
    if all(doubt.kind != "fixed_sites" for doubt in doubts):
        sites = db.rows("list_sites", **vars(revision))
        for line in statuses_in_words([site["status"] for site in sites]):
            progress.note(line)
    return doubts
