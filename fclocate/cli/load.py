"""`fclocate load`."""

from typing import TYPE_CHECKING, Annotated

import typer

import fclocate
from fclocate.cli import terminal
from fclocate.cli.command import AsJson, Database, Dataset, register
from fclocate.cli.flags import ReadingFlags
from fclocate.progress import counted

if TYPE_CHECKING:
    from fclocate import Load

app = typer.Typer(
    help="Put inputs in a dataset. Files may be CSV or TSV (also gzipped; - is standard input), "
    "xlsx, xls, ods, Parquet, GeoJSON, TopoJSON, GeoPackage or Shapefile (also zipped).",
    short_help="Put inputs in a dataset.",
    no_args_is_help=True,
)

Files = Annotated[
    list[str] | None, typer.Argument(metavar="FILE...", help="Read as one table, in this order.")
]
FromTable = Annotated[
    str | None, typer.Option(metavar="NAME", help="Read a table or view of the same database.")
]


def _show(load: "Load", as_json: bool) -> None:
    if as_json:
        terminal.show_json(vars(load))
    elif load.changed:
        what = f"an instance of {counted(load.rows, 'store')}"
        what = what if load.input == "instance" else f"{load.rows:,} {load.input}"
        terminal.show(f"Loaded {what} into '{load.dataset}', now at revision {load.revision}.")
    else:
        terminal.show(f"'{load.dataset}' already holds this; it stays at revision {load.revision}.")


def _loader(kind: str, description: str) -> None:
    def command(
        dataset: Dataset,
        options: ReadingFlags,
        files: Files = None,
        from_table: FromTable = None,
        as_json: AsJson = False,
        database: Database = None,
    ) -> None:
        load = getattr(fclocate, f"load_{kind}")
        shared = {"from_table": from_table, "options": options, "database": database}
        _show(load(dataset, *files or (), **shared), as_json)

    command.__name__, command.__doc__ = kind, description
    register(app, command)


def candidates(
    dataset: Dataset,
    options: ReadingFlags,
    files: Files = None,
    fixed_cost: Annotated[
        float | None, typer.Option(help="The fixed cost of candidates that have none.")
    ] = None,
    from_table: FromTable = None,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Load candidate sites: id, lat, lon, fixed_cost, and optionally name and capacity.

    fclocate load candidates brazil sites.csv --fixed-cost 9000
    """
    load = fclocate.load_candidates(
        dataset,
        *files or (),
        fixed_cost=fixed_cost,
        from_table=from_table,
        options=options,
        database=database,
    )
    _show(load, as_json)


def instance(
    dataset: Dataset,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The instance.")],
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Load the stores, candidates and costs of an OR-Library or UflLib file.

    fclocate load instance cap71 cap71.txt
    """
    _show(fclocate.load_instance(dataset, file, database=database), as_json)


_loader(
    "stores",
    "Load stores: id, lat, lon, demand, and optionally name, municipality and state.\n\n"
    "fclocate load stores brazil stores.xlsx --column demand=vol_2025",
)
register(app, candidates)
_loader(
    "municipalities",
    "Load boundaries: a polygon, code and name.\n\n"
    "fclocate load municipalities brazil municipalities.geojson",
)
_loader(
    "costs",
    "Load unit costs, long (store_id, candidate_id, cost) or wide. A missing pair is forbidden.\n\n"
    "fclocate load costs brazil freight.csv",
)
register(app, instance)
