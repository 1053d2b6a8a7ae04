"""Names the entries of the page's menus, by which a reader chooses a plan."""

import re
from collections.abc import Sequence

from fclocate.findings import run as told
from fclocate.findings.labels import case_noun, joint_id_of, joint_label, scenario_labels
from fclocate.findings.rows import RunRow
from fclocate.report.contents import Contents
from fclocate.report.joints import JointContents

_NUMBER = re.compile(r"((?:(?<!\w)[-+])?\d[\d,]*(?:\.\d+)?)")


def scenario_names(contents: Contents) -> dict[int, str]:
    """Return the name of each run's scenario, by the run's number.

    All the runs of a roadmap or a hedge have the one name of that.
    """
    stored = [run for run in contents.runs.values() if run["run_id"] > 0 and not joint_id_of(run)]
    names = dict(zip((run["run_id"] for run in stored), scenario_labels(stored), strict=True))
    for joint in contents.joints:
        names |= dict.fromkeys((run["run_id"] for run in joint.runs), _joint_name(joint))
    return {id: names[abs(id)] for id in contents.runs}


def _joint_name(joint: JointContents) -> str:
    """Return a name such as "Roadmap 2: boom", which also says if that is out of date."""
    first, run = joint.cases[0], joint.runs[0]
    notes = []
    if run["k"]:
        notes.append(f"merged by {run['aggregation']}")
    if not run["is_current"]:
        notes.append("earlier inputs")
    if first["superseded_by"]:
        notes.append("superseded")
    noted = f" ({', '.join(notes)})" if notes else ""
    return f"{joint_label(run)}{noted}: {first['scenario']}"


def menus(contents: Contents) -> list[dict[str, object]]:
    """Return each menu's `caption`, its `options` in order, and the option `of` each run."""
    if contents.columns:
        return [_menu("Plan", {one.run["run_id"]: one.label for one in contents.columns})]
    runs, names = [contents.runs[id] for id in contents.choosable], scenario_names(contents)
    is_merged = any(run["k"] and not joint_id_of(run) for run in runs)
    by_name = sorted(runs, key=lambda run: in_natural_order(names[run["run_id"]]))
    by_scale = sorted(runs, key=lambda run: run["fixed_cost_scale"])
    by_kind = sorted(
        runs, key=lambda run: (run["is_today"], run["kind"] == "evaluate", abs(run["run_id"]))
    )
    return [
        _menu("Scenario", {run["run_id"]: names[run["run_id"]] for run in by_name}),
        _menu("Cost scale", {run["run_id"]: f"{run['fixed_cost_scale']:.12g}" for run in by_scale}),
        _menu("Aggregation" if is_merged else "Plan", _plan_names(by_kind, names, is_merged)),
    ]


def _menu(caption: str, options: dict[int, str]) -> dict[str, object]:
    return {"caption": caption, "options": list(dict.fromkeys(options.values())), "of": options}


def _plan_names(
    runs: Sequence[RunRow], scenarios: dict[int, str], is_merged: bool
) -> dict[int, str]:
    """Return the names that tell apart the runs of one scenario and scale, by their numbers."""
    names, taken = {}, set()
    for run in runs:
        id, name = run["run_id"], told.grouping(run)
        if id < 0:
            name = "today's network"
        elif joint_id_of(run):
            name = f"{case_noun(run)} {run['case_name']}"
        elif name == told.UNMERGED and not is_merged:
            name = "best plan found"
        if (entry := (scenarios[id], run["fixed_cost_scale"], name)) in taken:
            name += f", run {abs(id)}"
        names[id] = name
        taken.add(entry)
    return names


def in_natural_order(name: str) -> list[str | float]:
    """Return a key that sorts "8 sites" before "10 sites", and the base case before all."""
    parts = _NUMBER.split("" if name == "base case" else name.casefold())
    return [float(part.replace(",", "")) if place % 2 else part for place, part in enumerate(parts)]
