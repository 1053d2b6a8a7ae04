"""The commands `roadmap` and `hedge`."""

from dataclasses import fields
from functools import partial
from typing import Annotated, Any

import typer

import fclocate
from fclocate.cli import results, terminal
from fclocate.cli.command import AsJson, Database, Dataset, passed_on
from fclocate.cli.flags import (
    Aggregated,
    Clusters,
    Scale,
    ScenarioFlags,
    ScenariosFlags,
    Seed,
    SolverFlags,
)
from fclocate.findings.joint import hedge as of_hedge
from fclocate.findings.joint import roadmap as of_roadmap
from fclocate.findings.joint.rows import FutureRow, PeriodRow, StepRow
from fclocate.findings.rows import as_rows, run_row
from fclocate.findings.supply import paid_sources
from fclocate.frames import records


def roadmap(
    dataset: Dataset,
    scenario: ScenarioFlags,
    options: SolverFlags,
    periods: Annotated[
        int | None,
        typer.Option(metavar="N", help="So many, with compound growth. Default: the loaded ones."),
    ] = None,
    discount: Annotated[
        float, typer.Option(metavar="X", help="The rate for one period, such as 0.1.")
    ] = 0.0,
    no_closing: Annotated[
        bool, typer.Option("--no-closing", help="No site or source closes, and no size shrinks.")
    ] = False,
    fixed_cost_scale: Scale = 1,
    aggregation: Aggregated = "none",
    clusters: Clusters = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Choose which sites open, grow and close in each of several periods.

    fclocate roadmap brazil --rate 0.001 --periods 5 --demand-growth 0.1 --discount 0.08
    """
    work = partial(fclocate.roadmap, **passed_on(locals()))
    results.show_even_if_stopped(work, _show_roadmap, as_json)


def _show_roadmap(found: "fclocate.Roadmap", as_json: bool) -> None:
    if as_json:
        terminal.show_json(_as_json(found))
        return
    periods, runs = as_rows(PeriodRow, records(found.periods)), list(map(run_row, found.runs))
    terminal.show(of_roadmap.title(periods, runs))
    for paragraph in of_roadmap.answer(periods, as_rows(StepRow, records(found.sites)), runs):
        terminal.show(*paragraph)
    terminal.show_table(of_roadmap.period_table(periods, runs[0]))
    terminal.show(
        "\n`fclocate show RUN` shows a period. All rows: fclocate.roadmaps and roadmap_sites."
    )


def hedge(
    dataset: Dataset,
    scenario: ScenariosFlags,
    options: SolverFlags,
    minimax: Annotated[
        bool, typer.Option("--minimax", help="The least worst regret, not the least expected cost.")
    ] = False,
    fixed_cost_scale: Scale = 1,
    aggregation: Aggregated = "none",
    clusters: Clusters = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Choose one design for several futures, and show what it costs in each.

    fclocate hedge brazil --rate 0.001 --scenario slump.toml --scenario boom.toml
    """
    work = partial(fclocate.hedge, **passed_on(locals()))
    results.show_even_if_stopped(work, partial(_show_hedge, database=database), as_json)


def _show_hedge(found: "fclocate.Hedge", as_json: bool, database: str | None) -> None:
    from fclocate.workflows.show import read_for_printing

    if as_json:
        terminal.show_json(_as_json(found))
        return
    futures, runs = as_rows(FutureRow, records(found.futures)), list(map(run_row, found.runs))
    first = read_for_printing(found.runs[0].run_id, database, 0)
    terminal.show(of_hedge.title(futures, runs))
    for paragraph in of_hedge.answer(
        futures, runs, first.open_sites, paid_sources(first.source_use)
    ):
        terminal.show(*paragraph)
    terminal.show_table(of_hedge.future_table(futures, runs[0]))
    terminal.show("\n`fclocate show RUN` shows a future. All rows: fclocate.hedges.")


def _as_json(found: "fclocate.Roadmap | fclocate.Hedge") -> dict[str, Any]:
    """Return the fields of an answer, with its runs and the rows of its frames as dicts."""
    values = {one.name: getattr(found, one.name) for one in fields(found)}
    frames = {name: records(own) for name, own in values.items() if hasattr(own, "columns")}
    return values | frames | {"runs": [vars(run) for run in found.runs]}
