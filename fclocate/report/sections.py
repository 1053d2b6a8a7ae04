"""Chooses the findings for each part of the page. The keys are the ids of its elements."""

from collections.abc import Sequence
from typing import Any

from fclocate.findings import (
    aggregation,
    chain,
    doubts,
    frontier,
    proof,
    saving,
    sites,
    units,
    what_if,
)
from fclocate.findings import run as told
from fclocate.findings.tables import Row, Table
from fclocate.frames import records
from fclocate.report.contents import MOST_ROWS, Contents, peers

# Sentences, figures under labels, or a table.
Part = list[str] | dict[str, str] | Table


def header(contents: Contents) -> dict[str, Any]:
    """The lead run's answer, and what a reader must know before trusting it."""
    run, detail = contents.runs[contents.lead_run_id], contents.details[contents.lead_run_id]
    answer = told.answer(run, records(detail.open_sites), detail.saving, records(detail.changes))
    if run["kind"] == "frontier" and len(contents.frontier) > 1:
        answer.append(["“How many sites?” below shows what each added site gains."])
    answer.append(chain.bottlenecks(run, records(detail.open_sites), detail.source_use))
    answer.append(aggregation.losses(peers(contents.runs.values(), run)))
    methods = {other["aggregation"] for other in contents.runs.values()}
    left_out = _sources_left_out(contents, run)
    statuses = doubts.statuses_in_words(contents.candidates["status"].tolist())
    return {
        "answer": [" ".join(paragraph) for paragraph in answer if paragraph],
        "cautions": [*doubts.spoiled_gaps(contents.doubts, methods).values(), *statuses, *left_out],
        "doubts": doubts.that_matter(contents.doubts, methods),
        "left_out": left_out,
    }


def of_run(contents: Contents, run: Row) -> dict[str, Part]:
    """All that changes when another run is chosen."""
    detail, same = contents.details[run["run_id"]], peers(contents.runs.values(), run)
    changes, flows = records(detail.changes), records(detail.inbound_flows)
    open_sites = records(detail.open_sites)
    is_new = run["run_id"] != contents.lead_run_id  # The header has told of the lead.
    today = [line for lines in saving.against_today(run, detail.saving, changes) for line in lines]
    left_out = _sources_left_out(contents, run) * is_new
    errors = [other for other in _at_scale(same, run) if other["error_a"] is not None]
    regrets = _at_scale(contents.plan_regrets, run)
    parts: dict[str, Part] = {
        "facts": told.facts(run),
        "network-text": [told.figures(run)[0], *proof.unproven(run)] * is_new,
        "broken": proof.caveats(run) + left_out,
        "sites": sites.site_table(run, open_sites),
        "sources": sites.source_table(
            run, flows * (not run["has_chain"]), records(contents.sources)
        ),
        "bottlenecks": chain.bottlenecks(run, open_sites, detail.source_use) * is_new,
        "capacities": chain.capacity_table(open_sites),
        "supplies": chain.supply_table(detail.source_use if run["has_chain"] else []),
        "legs": chain.leg_table(run, detail.leg_sums),
        "today-facts": saving.facts(run, detail.saving),
        "today-text": today * is_new,
        "changes": saving.change_table(run, changes),
        "savings": saving.saving_table(run, detail.savings[:MOST_ROWS]),
        "savings-note": _cut(detail.savings),
        "error-table": aggregation.error_table(errors),
        "study-table": aggregation.study_table(same or [run]),
        "frequency-table": what_if.frequency_table(_at_scale(contents.site_frequencies, run)),
        "regret-table": what_if.regret_table(regrets[:MOST_ROWS]),
        "regret-text": what_if.about_regrets(regrets),
        "settings": told.settings(run),
        "unpriced": units.unpriced(run),
    }
    if contents.frontier:
        parts["frontier-text"] = frontier.about(contents.frontier, run)
    if shown := compared(contents, run)[0]:
        deltas = contents.details[shown["run_id"]].deltas
        moved = aggregation.moved_areas(deltas)
        parts["difference-text"] = aggregation.difference(shown, deltas, is_largest=shown != run)
        parts |= {"deltas": aggregation.delta_table(moved[:MOST_ROWS]), "deltas-note": _cut(moved)}
    return parts


def of_dataset(contents: Contents) -> dict[str, Part]:
    """All that is the same for every run."""
    names = {site["candidate_id"]: sites.site_name(site) for site in records(contents.candidates)}
    parts: dict[str, Part] = {
        "alternatives-table": what_if.ranking_table(contents.alternatives, names),
        "choices-table": what_if.choice_table(contents.site_choices[:MOST_ROWS]),
    }
    if contents.alternatives:
        best = contents.runs[contents.alternatives[0]["best_run_id"]]
        parts["alternatives-text"] = what_if.about_ranking(best, contents.alternatives)
    if contents.frontier:
        parts["frontier-table"] = frontier.frontier_table(contents.frontier)
    return parts


def compared(contents: Contents, run: Row) -> tuple[Row, Row]:
    """The run whose deltas are shown with this one, and the one that loses most, if any."""
    drawn = (contents.runs[run_id] for run_id in contents.details)
    some = [other for other in peers(drawn, run) if other["baseline_run_id"]]
    worst: Row = max(some, key=lambda other: other["gap_pct"] or 0, default={})
    return run if run["baseline_run_id"] else worst, worst


def _sources_left_out(contents: Contents, run: Row) -> list[str]:
    are_used = bool(contents.details[run["run_id"]].source_use)
    return doubts.about_sources(run, contents.dataset["sources"], are_used=are_used)


def _at_scale(rows: Sequence[Row], run: Row) -> list[Row]:
    """The rows at the run's scale or, if there are none, at the first row's."""
    scales = [row["fixed_cost_scale"] for row in rows]
    scale = run["fixed_cost_scale"] if run["fixed_cost_scale"] in scales else next(iter(scales), 0)
    return [row for row in rows if row["fixed_cost_scale"] == scale]


def _cut(areas: Sequence[Row]) -> list[str]:
    return [f"These are the first {MOST_ROWS} municipalities."] * (len(areas) > MOST_ROWS)
