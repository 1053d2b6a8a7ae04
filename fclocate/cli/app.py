"""Builds the `fclocate` application from all its commands."""

import os
from typing import Annotated

import typer

from fclocate.cli import browse, calibrate, db, delete, joint, load, share, solve, whatif
from fclocate.cli.command import Database, Group, register

app = typer.Typer(
    cls=Group,
    help="Choose warehouses exactly, and see what aggregating the stores would have cost.",
    epilog="Start with: fclocate demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, passwords among them
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    """Print the version and exit, if --version was given."""
    if wanted:
        from importlib.metadata import version

        print(f"fclocate {version('fclocate')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    database: Database = None,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Make a --database that comes before the command's name the default database."""
    if database:
        os.environ["FCLOCATE_DATABASE_URL"] = database


register(app, solve.demo, solve.solve, whatif.frontier, solve.study, solve.aggregate, load.propose)
register(
    app, calibrate.calibrate, whatif.evaluate, whatif.stress, whatif.alternatives, whatif.compare
)
register(app, joint.roadmap, joint.hedge)
register(app, share.report, share.export)
register(app, browse.list_, browse.show, load.unload, delete.prune, delete.drop)
app.add_typer(load.app, name="load")
app.add_typer(db.app, name="db")
