"""The commands `prune` and `drop`, which ask before they delete."""

from typing import TYPE_CHECKING, Annotated

import typer

import fclocate
from fclocate.cli import terminal
from fclocate.cli.command import Database, Dataset
from fclocate.cli.flags import ranges
from fclocate.errors import InputError
from fclocate.words import counted

if TYPE_CHECKING:
    from fclocate import Pruned

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]


def prune(
    dataset: Dataset,
    runs: Annotated[
        list[str] | None, typer.Option(metavar="IDS", help="These runs, such as 4,7 or 10-20.")
    ] = None,
    old: Annotated[
        bool, typer.Option("--old", help="The earlier revisions, with their runs.")
    ] = False,
    yes: Yes = False,
    database: Database = None,
) -> None:
    """Delete runs or earlier revisions, but none that a remaining run needs. Asks first.

    fclocate prune brazil --old
    """
    from fclocate.workflows.prune import prune_if

    def agrees(going: "Pruned") -> bool:
        """Ask the user to confirm deleting these runs and revisions; with --yes, return True."""
        return yes or terminal.confirm(f"Delete {_in_words(going)} of '{dataset}' for good?")

    gone = prune_if(agrees, dataset, ranges("--runs", runs), old, database)
    for run, other in gone.kept.items():
        terminal.show(f"Kept run {run}, which run {other} needs.")
    if gone.kept:
        terminal.show(
            "A run stays while another is compared with it, or shares its roadmap or hedge."
        )
    terminal.show(f"Deleted {_in_words(gone) or 'nothing'} of '{dataset}'.")


def _in_words(pruned: "Pruned") -> str:
    """Return the counts to delete as a phrase, such as "2 runs and 1 earlier revision"."""
    counts = (len(pruned.runs), "run"), (len(pruned.revisions), "earlier revision")
    return " and ".join(counted(count, noun) for count, noun in counts if count)


def drop(
    dataset: Dataset,
    yes: Yes = False,
    database: Database = None,
) -> None:
    """Delete a dataset, with all its revisions and runs. Asks first.

    fclocate drop brazil
    """
    from fclocate.workflows.drop import drop_and_count

    runs = counted(len(fclocate.list_runs(dataset, database=database)), "run")
    if not (yes or terminal.confirm(f"Delete '{dataset}' and its {runs} for good?")):
        raise InputError("Nothing was dropped. Answer y, or give --yes.")
    dropped = counted(drop_and_count(dataset, database), "run")  # A solve may have added some.
    terminal.show(f"Dropped '{dataset}' and its {dropped}.")
