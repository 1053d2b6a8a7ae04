"""Prints what the findings say of runs and studies."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import fclocate
from fclocate import progress
from fclocate.cli import terminal
from fclocate.findings import aggregation, chain, doubts, proof, saving, sites, units, what_if
from fclocate.findings import run as told
from fclocate.frames import records

if TYPE_CHECKING:
    from fclocate import Run, Study

SHOWN = 10  # rows of a long table


def show_even_if_stopped(
    work: Callable[[], Any], show: Callable[[Any, bool], None], as_json: bool
) -> None:
    try:
        done = work()
    except fclocate.Interrupted as interrupt:
        if interrupt.so_far is not None:
            show(interrupt.so_far, as_json)
        raise
    show(done, as_json)


def show_runs(runs: Sequence["Run"], as_json: bool) -> None:
    rows = [vars(run) for run in runs]
    if as_json:
        terminal.show_json(rows)
    else:
        terminal.show_table(told.run_table(rows))


def show_run(run_id: int, as_json: bool, database: str | None) -> None:
    from fclocate.workflows.show import run_rows

    stored, views = run_rows(run_id, database, SHOWN)
    if as_json:
        terminal.show_json(vars(stored))
        return
    run = vars(stored) | views["comparison"]
    for line in doubts.about_sources(run, views["sources"], are_used=bool(views["source_use"])):
        progress.warn(line)
    terminal.show(told.title(run))
    for paragraph in told.answer(
        run, views["open_sites"], views["saving"], views["changes_from_today"]
    ):
        terminal.show(*paragraph)
    terminal.show(*chain.bottlenecks(run, views["open_sites"], views["source_use"]))
    terminal.show(*proof.caveats(run), *proof.effort(run))
    terminal.show_table(sites.site_table(run, views["open_sites"]))
    terminal.show_table(saving.change_table(run, views["changes_from_today"]))
    if run["has_chain"]:
        terminal.show_table(chain.capacity_table(views["open_sites"]))
        terminal.show_table(chain.supply_table(views["source_use"]))
        terminal.show_table(chain.leg_table(run, views["legs"]))
    else:
        terminal.show_table(sites.source_table(run, views["inbound_flows"]))
    if areas := saving.moving_areas(views["municipality_savings"]):
        what = units.cost_name(run, "transport cost")
        terminal.show(
            f"\nWhere {what} moves most from today's (all: fclocate.municipality_savings):"
        )
        terminal.show_table(saving.saving_table(run, areas))
    if deltas := views["municipality_deltas"]:
        terminal.show("", aggregation.against_baseline(run), *units.unpriced(run))
        terminal.show(*aggregation.errors(run), *aggregation.where_it_differs(run, deltas))
        terminal.show_table(aggregation.delta_table(aggregation.moved_areas(deltas)[:SHOWN]))


def show_study(study: "Study", as_json: bool) -> None:
    if as_json:
        show_runs(study.runs, as_json)
        for doubt in study.gap_doubts.values():
            progress.warn(doubt)
        return
    compared = {row["run_id"]: row for row in records(study.comparisons)}
    runs = [compared.get(run.run_id, {}) | vars(run) for run in study.runs]
    ranges, regrets = records(study.scale_ranges), study.plan_regrets
    if len({run.scenario for run in study.runs}) > 1:
        show_runs(study.runs, as_json)
        safest = regrets.groupby("fixed_cost_scale").head(SHOWN)
        terminal.show_table(what_if.regret_table(records(safest)))
    elif ranges:
        terminal.show_table(what_if.range_table(ranges))
    elif len({(run.aggregation, run.fixed_cost_scale) for run in study.runs}) < len(runs):
        terminal.show_table(aggregation.gaps_by_k_table(records(study.gaps_by_k)))
    else:
        terminal.show_table(aggregation.study_table(runs))
    terminal.show("", *aggregation.losses(runs), *what_if.about_ranges(ranges, bool(compared)))
    terminal.show(*study.gap_doubts.values(), *what_if.about_regrets(records(regrets)))
    terminal.show(*proof.unproven_runs(runs), *proof.scope(runs[0]))
    if len(regrets):
        terminal.show("See also fclocate.plan_regrets and fclocate.site_frequencies.")
