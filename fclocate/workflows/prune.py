"""`prune`: delete runs, or earlier revisions."""

from collections.abc import Callable, Sequence

from fclocate.datasets.access import check_name
from fclocate.datasets.deleting import Pruned, prune_dataset, what_goes
from fclocate.db.connection import connect
from fclocate.errors import InputError


def prune(
    dataset: str,
    *,
    runs: Sequence[int | range] = (),
    old: bool = False,
    database: str | None = None,
) -> Pruned:
    """Delete these runs of a dataset and, with `old`, its earlier revisions with their runs.

    Unlike the command, this does not ask. A run stays if one that remains is compared with it, or
    is of the same roadmap or hedge, and so does its revision. A `range`, as `runs` or in it, stands
    for the dataset's runs within it.
    """
    items = [runs] if isinstance(runs, range) and runs else runs
    return prune_if(lambda _: True, dataset, items, old, database)


def prune_if(
    agrees: Callable[[Pruned], bool],
    dataset: str,
    runs: Sequence[int | range],
    old: bool,
    database: str | None,
) -> Pruned:
    """Delete these runs and, with `old`, earlier revisions, if the callback `agrees` confirms it.

    Return what was deleted, as `prune` does. `agrees` is given what would be deleted, and
    InputError is raised if it refuses. No lock is held while it waits for the user.
    """
    check_name(dataset)
    if not (runs or old):
        raise InputError("Say what to delete: --runs, or --old for the earlier revisions.")
    with connect(database) as db:
        going = what_goes(db, dataset, runs, old)
        if not (going.runs or going.revisions):
            return going
        if not agrees(going):
            raise InputError("Nothing was pruned. Answer y, or give --yes.")
        return prune_dataset(db, dataset, going)
