"""Chooses the sentences and tables for each part of the page, keyed by its elements' ids."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from fclocate.findings import (
    aggregation,
    books,
    co2,
    costs,
    doubts,
    frontier,
    losses,
    proof,
    saving,
    side_by_side,
    sites,
    supply,
    units,
    what_if,
)
from fclocate.findings import run as told
from fclocate.findings.labels import joint_id_of
from fclocate.findings.rows import (
    ComparedRunRow,
    InboundFlowRow,
    LegRow,
    MovedStoreRow,
    PlanRegretRow,
    RunRow,
    ShortageRow,
    SiteFrequencyRow,
    SiteRow,
    SourceRow,
    as_rows,
)
from fclocate.findings.side_by_side import Column
from fclocate.findings.tables import NO_TABLE, TextTable
from fclocate.frames import records
from fclocate.network.units import unit_of
from fclocate.report import joint_sections
from fclocate.report.contents import MOST_ROWS, Contents, RunContents, peers, question_of
from fclocate.report.joints import outdated

# Sentences, figures under labels, or a table.
Part = list[str] | dict[str, str] | TextTable
_Scaled = TypeVar("_Scaled", bound=RunRow | PlanRegretRow | SiteFrequencyRow)


class InputWarnings(NamedTuple):
    """The warnings that are listed with the dataset's inputs."""

    doubts: list[doubts.CountedDoubt]
    left_out: list[str]  # on sources that play no part


def input_warnings(contents: Contents) -> InputWarnings:
    """Return the warnings about the current inputs that bear on the report's runs."""
    methods = {other["aggregation"] for other in contents.runs.values()}
    left_out = _left_out(contents, contents.runs[contents.lead_run_id])
    shared = set.intersection(*(set(run["settings"]) for run in contents.runs.values()))
    return InputWarnings(doubts.that_matter(contents.doubts, methods, shared), left_out)


def _left_out(contents: Contents, run: RunRow) -> list[str]:
    """Return a warning if the run's inputs have sources that play no part in it."""
    inputs = contents.details[run["run_id"]].column.inputs
    return doubts.about_sources(run, sum(one["kind"] == "sources" for one in inputs))


def answer(
    contents: Contents, run: ComparedRunRow, scenarios: Mapping[int, str]
) -> dict[str, list[str]]:
    """Return the parts that give a run's result, and its warnings, each as a list of paragraphs.

    `scenarios` has the name of each run's scenario. A period or a future is headed by the answer of
    its whole roadmap or hedge, unless the user chose that run for a comparison.
    """
    own, cautions = _own_answer(contents, run, scenarios), _cautions(contents, run)
    if not (joint := contents.joint_of(run["run_id"])):
        return {"answer": own[:1], "answer-more": own[1:], "cautions": cautions}
    own[0] = f"These figures are for {proof.part_of(run)} alone. {own[0]}"
    whole = joint_sections.paragraphs(joint)[0]
    if contents.columns:
        parts = {"answer": own[:1], "answer-more": own[1:], "cautions": outdated(joint) + cautions}
        return parts | {"joint-answer": whole, "case-answer": [], "case-cautions": []}
    parts = {"answer": whole[:1], "answer-more": whole[1:], "cautions": outdated(joint)}
    return parts | {"joint-answer": [], "case-answer": own, "case-cautions": cautions}


def _own_answer(contents: Contents, run: ComparedRunRow, scenarios: Mapping[int, str]) -> list[str]:
    """Return the paragraphs on one run's result."""
    detail = contents.details[run["run_id"]]
    said = told.answer(run, detail.site_rows, detail.saving, detail.change_rows)
    points = [point["run_id"] for point in contents.frontier]
    if run["kind"] == "frontier" and run["run_id"] in points and len(points) > 1:
        said.append(["“How many sites?” below shows what each added site gains."])
    said.append(supply.bottlenecks(run, detail.site_rows, detail.source_use, detail.saving))
    if len(set(scenarios.values())) > 1 and not (contents.columns or joint_id_of(run)):
        said.append([f"These figures are all under the scenario “{scenarios[run['run_id']]}”."])
    said.append(aggregation.losses(peers(contents.runs.values(), run)))
    return [" ".join(paragraph) for paragraph in said if paragraph]


def _cautions(contents: Contents, run: RunRow) -> list[str]:
    """Return the warnings that stand under a run's answer."""
    lines = [*proof.caveats(run), *_left_out(contents, run)]
    if not run["is_current"]:
        if joint_id_of(run):  # `outdated` says that they were replaced.
            return [*lines, "Any warnings about the earlier inputs are not on this page."]
        earlier = "This plan was made on earlier inputs, which have since been replaced."
        return [*lines, f"{earlier} Any warnings about those are not on this page."]
    methods = {other["aggregation"] for other in contents.runs.values()}
    lines += doubts.spoiled_gaps(contents.doubts, methods).values()
    if run["is_today"]:
        return lines
    by_id = dict(
        zip(contents.candidates["candidate_id"], contents.candidates["status"], strict=True)
    )
    return (
        lines + doubts.statuses_in_words(by_id) + doubts.overridden_statuses(by_id, run["settings"])
    )


def today_beside(contents: Contents, run: RunRow) -> RunContents | None:
    """Return the network of today that a run is set against, if the report has it as a plan."""
    if run["is_today"] or run["saving"] is None or contents.columns:
        return None
    todays = (id for id, one in contents.details.items() if one.column.run["is_today"])
    # Unless it is a stored run, it has the question of the run that it was read from.
    same = (id for id in todays if question_of(contents.runs[abs(id)]) == question_of(run))
    return contents.details.get(next(same, 0))


def comparison(plans: Sequence[Column]) -> dict[str, Part]:
    """Return the parts that set some plans side by side."""
    tables = side_by_side.tables(plans)
    parts: dict[str, Part] = {f"compared-{name}": table for name, table in tables.items()}
    return parts | {"compared-common": side_by_side.common_sites(plans)}


def of_run(contents: Contents, run: ComparedRunRow) -> dict[str, Part]:
    """Return the report's sentences and tables for one run, keyed by HTML element id."""
    detail, same = contents.details[run["run_id"]], peers(contents.runs.values(), run)
    shortages = as_rows(ShortageRow, records(detail.shortages[:MOST_ROWS]))
    moved = as_rows(MovedStoreRow, records(detail.moved_stores[:MOST_ROWS]))
    ringed = int(detail.moved_stores["lat"].notna().sum()) if contents.has_map else 0
    legs = as_rows(LegRow, records(detail.legs))
    is_study = any(other["k"] for other in same) or len({o["fixed_cost_scale"] for o in same}) > 1
    flows = as_rows(InboundFlowRow, records(detail.inbound_flows))
    sources = as_rows(SourceRow, records(detail.sources))
    errors = [other for other in _at_scale(same, run) if other["error_a"] is not None]
    regrets = _at_scale(contents.plan_regrets, run)
    parts: dict[str, Part] = {
        "facts": told.facts(run),
        "sites": sites.site_table(run, detail.site_rows),
        "sources": supply.inbound_table(run, flows, sources),
        "lanes": supply.lane_table(run, legs, detail.names, MOST_ROWS),
        "capacities": supply.capacity_table(detail.site_rows),
        "supplies": supply.supply_table(run, detail.source_use),
        "legs": supply.leg_table(run, detail.leg_sums),
        "shortage-text": costs.about_shortages(shortages),
        "shortages": costs.shortage_table(shortages),
        "loss-text": losses.about_losses(run, detail.losses),
        "losses": losses.loss_table(run, detail.losses),
        "savings-title": [f"Where the {costs.variable_cost_name(run)} moves"],
        "today-facts": saving.facts(run, detail.saving),
        "moved-text": saving.about_moved_stores(run, detail.saving, len(moved), ringed),
        "moved": saving.moved_store_table(run, moved, detail.names),
        "changes": saving.change_table(run, detail.change_rows),
        "savings": saving.saving_table(run, detail.savings[:MOST_ROWS]),
        "savings-note": _note_if_cut(len(detail.savings)),
        "error-table": aggregation.error_table(errors),
        "study-table": aggregation.study_table(same) if is_study else NO_TABLE,
        "frequency-table": what_if.frequency_table(_at_scale(contents.site_frequencies, run)),
        "regret-table": what_if.regret_table(regrets[:MOST_ROWS]),
        "regret-text": what_if.about_regrets(regrets),
        "co2-text": co2.about_curve(contents.co2_curve(run)),
        "co2-table": co2.curve_table(contents.co2_curve(run)),
        "settings": told.settings(run),
        "unpriced": units.unpriced(run),
        "solver-facts": told.solver_facts(run) if run["run_id"] > 0 else {},
        "solver-text": proof.effort(run),
    }
    if joint := contents.joint_of(run["run_id"]):
        parts |= joint_sections.of_case(joint, run, None if contents.columns else contents.details)
        parts["solver-facts"] = {"run": str(run["run_id"]), "solved as": proof.part_of(run)}
    if today := today_beside(contents, run):
        plans = [replace(today.column, label="Today"), detail.column]
        parts |= comparison(plans) | dict.fromkeys(
            [f"compared-{name}" for name in ("changes", "sites", "differences")], NO_TABLE
        )
        parts["compared-common"] = []
    checks = detail.book_checks
    parts["books-text"] = (
        books.how_far(checks[0], detail.unit, units.wording_of(run)) if checks else []
    )
    parts |= {f"books-{by}": books.check_table(checks, by) for by in ("leg", "site", "distance")}
    if contents.frontier:
        parts["frontier-text"] = frontier.about(contents.frontier, run)
    if shown := compared(contents, run)[0]:
        deltas = contents.details[shown["run_id"]].deltas
        areas = aggregation.moved_areas(deltas)
        parts["difference-text"] = aggregation.difference(shown, deltas, is_largest=shown != run)
        parts["deltas"] = aggregation.delta_table(areas[:MOST_ROWS])
        parts["deltas-note"] = _note_if_cut(len(areas))
    return parts


def of_dataset(contents: Contents) -> dict[str, Part]:
    """Return the report's text and tables that are the same for every run, by HTML element id.

    They show the alternative plans, the cost of forcing each site open or shut, the best plan
    for each number of sites, and the last calibration.
    """
    candidates = as_rows(SiteRow, records(contents.candidates))
    names = {site["candidate_id"]: sites.site_name(site) for site in candidates}
    parts: dict[str, Part] = {
        "alternatives-table": what_if.ranking_table(contents.alternatives, names),
        "choices-table": what_if.choice_table(contents.site_choices[:MOST_ROWS]),
    }
    if contents.columns:
        parts |= comparison(contents.columns)
    if contents.alternatives:
        best = contents.runs[contents.alternatives[0]["best_run_id"]]
        parts["alternatives-text"] = what_if.about_ranking(best, contents.alternatives)
    if contents.frontier:
        parts["frontier-table"] = frontier.frontier_table(contents.frontier)
    if contents.calibration:
        whole, unit = contents.calibration[0], unit_of(contents.calibration[0]["settings"])
        parts["calibration-text"] = [
            books.calibrated_under(whole),
            *books.how_far(whole, unit, contents.wording),
        ]
        parts["misfit-text"] = books.about_misfits(contents.misfits)
        parts["misfits"] = books.misfit_table(contents.misfits, unit)
    return parts


def compared(
    contents: Contents, run: ComparedRunRow
) -> tuple[ComparedRunRow | None, ComparedRunRow | None]:
    """Return two aggregated runs of `run`'s scenario: the one to display, and the one losing most.

    The first is `run` itself if it is compared with an unaggregated run, and else the same as the
    second. Either may be None.
    """
    drawn = (contents.runs[run_id] for run_id in contents.details)
    some = [other for other in peers(drawn, run) if other["baseline_run_id"]]
    worst = max(some, key=lambda other: other["gap_pct"] or 0, default=None)
    return run if run["baseline_run_id"] else worst, worst


def _at_scale(rows: Sequence[_Scaled], run: RunRow) -> list[_Scaled]:
    """Return the rows at the run's fixed-cost scale or, if there are none, at the first row's."""
    scales = [row["fixed_cost_scale"] for row in rows]
    scale = run["fixed_cost_scale"] if run["fixed_cost_scale"] in scales else next(iter(scales), 0)
    return [row for row in rows if row["fixed_cost_scale"] == scale]


def _note_if_cut(municipalities: int) -> list[str]:
    """Return a sentence saying that a table of this many municipalities is cut short, if it is."""
    if municipalities <= MOST_ROWS:
        return []
    return [f"These are the first {MOST_ROWS} municipalities."]
