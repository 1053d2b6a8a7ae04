"""Chooses the page's words, tables and timeline for a roadmap or a hedge, and for its runs."""

from collections.abc import Collection
from typing import Any

from fclocate.findings.rows import RunRow
from fclocate.findings.tables import TextTable
from fclocate.report.joints import JointContents, RoadmapContents
from fclocate.report.timeline import timeline

_LONGEST_LEAD = 400  # characters of a roadmap's steps that may head the page


def paragraphs(joint: JointContents) -> tuple[list[str], list[str]]:
    """Return the answer's paragraphs, and apart from them any steps too many to lead with."""
    said = joint.answer
    whole = [" ".join(paragraph) for paragraph in said]
    if isinstance(joint, RoadmapContents) and len(whole[0]) > _LONGEST_LEAD:
        return whole[1:], said[0]
    return whole, []


def of_case(
    joint: JointContents, run: RunRow, drawn: Collection[int] | None
) -> dict[str, list[str] | TextTable]:
    """Return the parts on a run's roadmap or hedge, keyed by HTML element id.

    `drawn` has the runs with a map, unless the user chose those.
    """
    is_roadmap = isinstance(joint, RoadmapContents)
    lacking = 0 if drawn is None else sum(one["run_id"] not in drawn for one in joint.runs)
    notes = []
    if lacking:
        notes.append(
            f"To keep this file small, it leaves out the details of {lacking:,} of the "
            f"{len(joint.runs):,} {joint.noun}s. A report with --run RUN has those of that run."
        )
    return {
        "joint-heading": ["Period by period" if is_roadmap else "One design, in each future"],
        "joint-title": [joint.title],
        "joint-steps": paragraphs(joint)[1],
        "joint-table": joint.table,
        "joint-note": notes,
        "case-changes": joint.changes_in(run["run_id"])
        if isinstance(joint, RoadmapContents)
        else [],
    }


def for_scripts(joint: JointContents) -> dict[str, Any]:
    """Return what the page's scripts need to step through the runs and to draw the timeline."""
    return {
        "noun": joint.noun,
        "runIds": [run["run_id"] for run in joint.runs],
        "names": [run["case_name"] for run in joint.runs],
        "timeline": timeline(joint) if isinstance(joint, RoadmapContents) else [],
    }


def source_changes(joint: JointContents | None, run_id: int) -> dict[str, str]:
    """Return "opened" or "closed" for each paid source that changes in a run's period, by id."""
    steps = joint.steps if isinstance(joint, RoadmapContents) else ()
    own = (step for step in steps if (step["run_id"], step["kind"]) == (run_id, "source"))
    return {step["id"]: step["change"] for step in own if step["change"] != "kept"}
