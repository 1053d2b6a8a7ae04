"""The commands `demo`, `study`, `solve` and `aggregate`."""

from collections.abc import Sequence
from typing import Annotated

import typer

import fclocate
from fclocate.cli import results, terminal
from fclocate.cli.command import AsJson, Database, Dataset, passed_on
from fclocate.cli.flags import (
    AGGREGATION,
    METHODS_HELP,
    Aggregated,
    BoundariesFile,
    CandidatesFile,
    Clusters,
    Country,
    EpsFlag,
    FindTowns,
    Osm,
    Places,
    Profile,
    Scale,
    ScenarioFlags,
    ScenariosFlags,
    Seed,
    SolverFlags,
    StoresFile,
    listed,
    option,
)
from fclocate.errors import InputError
from fclocate.findings.aggregation import promise
from fclocate.network.options import PAPER_SCALES

_SCALES = ", ".join(f"{scale:g}" for scale in PAPER_SCALES)
_DEMO_ENDING = """
Everything is in PostGIS, as views. To look further:

  fclocate show {run_id}
  fclocate db psql -- -c "SELECT name, stores, misallocated_stores, delta_pct
    FROM fclocate.municipality_deltas WHERE run_id = {run_id} ORDER BY delta DESC LIMIT 5"

With your own files:

  fclocate solve mine --stores stores.csv --site-count 5
  fclocate study mine --stores stores.csv --candidates sites.csv \\
    --municipalities towns.geojson --rate 0.001

The report, with maps, is in {report}"""


def demo(
    options: SolverFlags,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="Where the report goes.")
    ] = "fclocate-demo.html",
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Run the study, offline, on a made-up Brazil of 5,574 stores, and write its report.

    fclocate demo
    """
    done = fclocate.demo(options=options, database=database)
    results.show_study(done, as_json)
    report = fclocate.write_report("demo", output, database=database).absolute()
    if not as_json:
        worst = done.comparisons.sort_values("gap_pct")["run_id"].iloc[-1]
        terminal.show(_DEMO_ENDING.format(run_id=worst, report=report))


def study(
    dataset: Dataset,
    scenario: ScenariosFlags,
    options: SolverFlags,
    stores: StoresFile = None,
    candidates: CandidatesFile = None,
    places: Places = None,
    find_towns: FindTowns = False,
    country: Country = None,
    osm: Osm = None,
    profile: Profile = None,
    municipalities: BoundariesFile = None,
    scales: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Multipliers of the fixed costs; or exact, or exact:LOW:HIGH. "
            f"Default: {_SCALES}.",
        ),
    ] = None,
    aggregations: Annotated[
        list[str] | None,
        option("Grouping", "--aggregations", f"Default: the first two of {METHODS_HELP}", "A,B"),
    ] = None,
    clusters: Annotated[
        list[str] | None,
        option(
            "Grouping", "--clusters", "One K or several. Default: the municipalities' count.", "K,K"
        ),
    ] = None,
    seed: Seed = 0,
    eps: EpsFlag = None,
    repeats: Annotated[int, option("Grouping", "--repeats", "Seeds for each K.")] = 1,
    jobs: Annotated[int, typer.Option(help="Solve on this many processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Solve each fixed-cost scale with and without aggregation, and compare.

    fclocate study brazil --stores stores.csv --candidates sites.csv --rate 0.001
    """
    given = passed_on(locals(), clusters=listed("--clusters", clusters, int))
    given["scales"] = _scales(scales)
    if aggregations is not None:
        given["aggregations"] = listed("--aggregations", aggregations, str)
    results.show_even_if_stopped(lambda: fclocate.study(**given), results.show_study, as_json)


def _scales(texts: list[str] | None) -> Sequence[float] | str:
    """Return the numbers that --scales lists, or its text if it asks for an exact range."""
    if texts is None:
        return PAPER_SCALES
    if not any(text.startswith("exact") for text in texts):
        return listed("--scales", texts, float)
    if len(set(texts)) > 1:
        raise InputError("--scales exact cannot be combined with other --scales.")
    return texts[0]


def solve(
    dataset: Dataset,
    scenario: ScenarioFlags,
    options: SolverFlags,
    stores: StoresFile = None,
    candidates: CandidatesFile = None,
    places: Places = None,
    find_towns: FindTowns = False,
    country: Country = None,
    osm: Osm = None,
    profile: Profile = None,
    municipalities: BoundariesFile = None,
    fixed_cost_scale: Scale = 1,
    aggregation: Aggregated = "none",
    clusters: Clusters = None,
    seed: Seed = 0,
    eps: EpsFlag = None,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Choose the sites to open, and which site serves each store.

    fclocate solve shop --stores stores.csv --site-count 5
    """
    try:
        run = fclocate.solve(**passed_on(locals()))
    except fclocate.Interrupted as interrupt:
        results.show_run(interrupt.run.run_id, as_json, database)
        raise
    results.show_run(run.run_id, as_json, database)


def aggregate(
    dataset: Dataset,
    scenario: ScenarioFlags,
    options: SolverFlags,
    aggregation: Annotated[str | None, AGGREGATION] = None,
    clusters: Clusters = None,
    seed: Seed = 0,
    eps: EpsFlag = None,
    max_loss: Annotated[
        float | None,
        option("Grouping", "--max-loss", "Find few clusters that lose at most this.", "PCT"),
    ] = None,
    fixed_cost_scale: Scale = 1,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FOLDER", help="Write it as CSV.")
    ] = None,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Group the stores and store the clusters. With a rate, bound the extra cost of doing so.

    fclocate aggregate brazil --max-loss 0.1 --rate 0.001 -o groups
    """
    made = fclocate.aggregate(**passed_on(locals()))
    if as_json:
        terminal.show_json(vars(made))
        return
    terminal.show(
        f"Aggregation {made.aggregation_id}: {made.k:,} clusters by {made.aggregation}. See "
        "fclocate.clusters and fclocate.cluster_members."
    )
    terminal.show(*promise(made.run_id, made.loss_pct, made.loss_bound))
