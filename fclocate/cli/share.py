"""The commands that write files for other people."""

from typing import Annotated, Literal

import typer

import fclocate
from fclocate.cli import terminal
from fclocate.cli.command import Database, Dataset, Overwrite
from fclocate.cli.flags import listed


def report(
    dataset: Dataset,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="Ends in .html, .png or .pdf.")
    ],
    run: Annotated[int | None, typer.Option(help="The run to show first, or to draw.")] = None,
    database: Database = None,
) -> None:
    """Write a page that works offline, or the paper's figures for your data.

    fclocate report brazil -o report.html
    """
    terminal.show(f"Wrote {fclocate.write_report(dataset, output, run=run, database=database)}.")


def export(
    dataset: Dataset,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="PATH", help="FILE.gpkg, FILE.xlsx or a folder."),
    ],
    format: Annotated[
        Literal["csv", "parquet"], typer.Option(help="Format of the files in a folder.")
    ] = "csv",
    views: Annotated[str, typer.Option(metavar="A,B", help="Only these views.")] = "",
    runs: Annotated[str, typer.Option(metavar="RUN,RUN", help="Only these runs.")] = "",
    overwrite: Overwrite = False,
    database: Database = None,
) -> None:
    """Write a dataset's views to a GeoPackage, a workbook, or a folder of CSV or Parquet.

    fclocate export brazil -o brazil.gpkg --runs 6
    """
    path = fclocate.export(
        dataset,
        output,
        format=format,
        views=listed("--views", views, str),
        runs=listed("--runs", runs, int),
        overwrite=overwrite,
        database=database,
    )
    terminal.show(f"Wrote {path}.")
