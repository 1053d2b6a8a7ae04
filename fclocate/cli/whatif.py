"""The commands that cost, compare and rank networks."""

import re
from typing import Annotated

import typer

import fclocate
from fclocate.cli import results, terminal
from fclocate.cli.command import AsJson, Database, Dataset
from fclocate.cli.flags import CandidatesFile, Scale, ScenarioFlags, SolverFlags, StoresFile, listed
from fclocate.cli.results import AMOUNT, KM, MONEY, PERCENT, SHOWN, show_frame
from fclocate.errors import InputError
from fclocate.frames import records
from fclocate.progress import counted
from fclocate.report.savings import saving_in_words

_LONGEST_RANGE = 100_000


def frontier(
    dataset: Dataset,
    site_counts: Annotated[
        str, typer.Option(metavar="1-12", help="A range, or counts and ranges with commas between.")
    ],
    scenario: ScenarioFlags,
    options: SolverFlags,
    stores: StoresFile = None,
    candidates: CandidatesFile = None,
    fixed_cost_scale: Scale = 1,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Solve for each count of sites, and show what each added site gains.

    fclocate frontier shop --site-counts 1-12 --service-km 300
    """
    found = fclocate.frontier(
        dataset,
        [count for part in listed("--site-counts", site_counts, _counts) for count in part],
        scenario,
        stores=stores,
        candidates=candidates,
        fixed_cost_scale=fixed_cost_scale,
        options=options,
        database=database,
    )
    if as_json:
        terminal.show_json([vars(run) for run in found.runs])
        return
    first, points = found.runs[0], found.points
    within = f"% within {first.settings.get('service_km', 0):g} km"
    names = {"site_count": "sites", "run_id": "run", "mean_distance_km": "mean km"}
    names |= {"longest_distance_km": "longest km", "covered_pct": within}
    names |= {"covered_pct_gained": "gained", "cost_saved": "saved"}
    formats = {"sites": ","} | ({"total_cost": MONEY, "saved": MONEY} if first.is_priced else {})
    if first.is_priced and points["saving"].notna().any():
        names["saving"] = "saved on today"
        formats["saved on today"] = "z" + MONEY
    if points["mean_distance_km"].notna().any():
        formats |= {"mean km": KM, "km_saved": KM, "longest km": KM}
    if points["covered_pct"].notna().any():
        formats |= {within: ".1f", "gained": "z.1f"}
    show_frame(points.rename(columns=names), formats | {"status": "", "run": "d"})
    terminal.show("\nGains are for each added site. `fclocate show RUN` lists the sites.")
    if first.is_priced and first.objective == "cost":
        cheapest = points.sort_values("total_cost", kind="stable")["site_count"].iloc[0]
        terminal.show(f"The cheapest of these has {counted(int(cheapest), 'site')}.")
    for run in found.runs:
        for line in results.unproven(run):
            terminal.show(f"Run {run.run_id}: {line}")
    results.show_scope(first)


def _counts(text: str) -> range:
    ends = re.fullmatch(r"(\d+)(?:\s*(?:-|\.\.)\s*(\d+))?", text)
    counts = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
    if not 0 < counts.stop - counts.start <= _LONGEST_RANGE:
        raise InputError(f"--site-counts takes counts such as 1-12 or 2,5,10; not '{text}'.")
    return counts


def evaluate(
    dataset: Dataset,
    scenario: ScenarioFlags,
    options: SolverFlags,
    sites: Annotated[str, typer.Option("--open", metavar="ID,ID", help="The open sites.")] = "",
    current: Annotated[
        bool, typer.Option("--current", help="Today's sites, each store at its current_site.")
    ] = False,
    fixed_cost_scale: Scale = 1,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Cost a given network, or today's, and say which rules it breaks.

    fclocate evaluate brazil --open C001,C002 --rate 0.001
    """
    run = fclocate.evaluate(
        dataset,
        listed("--open", sites, str),
        scenario,
        current=current,
        fixed_cost_scale=fixed_cost_scale,
        options=options,
        database=database,
    )
    results.show_run(run.run_id, as_json, database)


def compare(
    from_run: Annotated[int, typer.Argument(metavar="RUN", help="The run to start from.")],
    to_run: Annotated[int, typer.Argument(metavar="RUN", help="The run to set against it.")],
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """Show the sites opened and closed, the stores moved and the cost change by municipality.

    fclocate compare 1 2
    """
    changes = fclocate.compare(from_run, to_run, database=database)
    if as_json:
        runs = {"from_run": vars(changes.from_run), "to_run": vars(changes.to_run)}
        tables = {
            "sites": records(changes.sites),
            "municipalities": records(changes.municipalities),
        }
        terminal.show_json(vars(changes) | runs | tables)
        return
    for saving in changes.savings:
        terminal.show(f"Run {saving['run_id']}: {' '.join(saving_in_words(saving))}")
    before = changes.from_run.total_cost
    share = f" ({changes.cost_change / before:+z.3%})" if before else ""
    unit = "total cost" if changes.from_run.is_priced else "demand × km"
    terminal.show(
        f"From run {from_run} to run {to_run}: {unit} {before:,.2f} to "
        f"{changes.to_run.total_cost:,.2f}, {changes.cost_change:+z,.2f}{share}; "
        f"{counted(changes.moved_stores, 'store')} moved."
    )
    km = changes.from_run.mean_distance_km, changes.to_run.mean_distance_km
    if None not in km:
        terminal.show(f"The mean distance goes from {km[0]:{KM}} to {km[1]:{KM}} km.")
    for run in (changes.from_run, changes.to_run):
        for line in results.caveats(run):
            terminal.show(f"Run {run.run_id}: {line}")
        other = changes.to_run if run is changes.from_run else changes.from_run
        if not run.keeps_rules and (run.total_cost or 0) < (other.total_cost or 0):
            terminal.show(f"So run {run.run_id} is not the better one for costing less.")
    names = {"change": "", "candidate_id": "", "name": ""}
    show_frame(changes.sites, names | {"from_demand": AMOUNT, "to_demand": AMOUNT})
    areas = changes.municipalities.rename(columns={"municipality_code": "code"})
    formats = {"code": "", "name": "", "stores": ",", "moved_stores": ","}
    if areas["code"].notna().any():
        moving = areas[areas["delta"] != 0].head(SHOWN)
        show_frame(moving, formats | {"delta": "+,.2f", "delta_pct": "+.2f"})
    terminal.show("\nAll rows: fclocate.site_changes, store_changes and municipality_changes.")


def alternatives(
    dataset: Dataset,
    scenario: ScenarioFlags,
    options: SolverFlags,
    within: Annotated[
        float, typer.Option(metavar="PCT", help="At most this many percent above the best.")
    ] = 0.5,
    count: Annotated[int, typer.Option(metavar="N", help="At most this many plans.")] = 10,
    fixed_cost_scale: Scale = 1,
    as_json: AsJson = False,
    database: Database = None,
) -> None:
    """List the best distinct plans, and what opening or closing each site would cost.

    fclocate alternatives brazil --rate 0.001 --within 0.5
    """
    found = fclocate.alternatives(
        dataset,
        scenario,
        within=within,
        count=count,
        fixed_cost_scale=fixed_cost_scale,
        options=options,
        database=database,
    )
    if as_json:
        terminal.show_json([vars(run) for run in found.runs])
        return
    best = "best plan" if found.runs[0].status == "optimal" else "best plan found"
    terminal.show(f"The {best} opens {', '.join(found.runs[0].sites)}.")
    for line in results.unproven(found.runs[0]):
        terminal.show(line)
    if not found.runs[0].is_priced:
        terminal.show("No --rate is given, so costs are in demand × km.")
    ranking = found.ranking.assign(
        opens=found.ranking["opens"].map(", ".join), closes=found.ranking["closes"].map(", ".join)
    )
    formats = {"rank": "d", "run_id": "d", "total_cost": MONEY, "extra_pct": PERCENT}
    show_frame(ranking, formats | {"opens": "", "closes": ""})
    if not ranking["is_ranking_proven"].all():
        terminal.show("The search stopped short of a full proof, so plans may be missing here.")
    terminal.show("\nWhat shutting each open site would cost (all sites: fclocate.site_choices):")
    choices = found.site_choices[found.site_choices["is_open"]]
    formats = {"candidate_id": "", "name": "", "cost_to_shut": MONEY, "extra_pct": PERCENT}
    show_frame(choices, formats | {"status": ""})
