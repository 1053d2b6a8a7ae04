"""Chooses which of a dataset's runs to show first, when the user has named none."""

import math
from collections import Counter
from collections.abc import Sequence

from fclocate.findings.frontier import chosen
from fclocate.findings.labels import joint_id_of
from fclocate.findings.rows import FrontierRunRow, RunRow, not_null


def lead_run(runs: Sequence[RunRow], frontier: Sequence[FrontierRunRow]) -> int:
    """Return the id of the run to show first, among runs that all have a plan.

    If a roadmap or a hedge was asked for last, it is the first run of that. Otherwise it prefers an
    unaggregated solve that keeps the rules, of the scenario that was solved most often or else
    last, at the scale nearest to 1. With no solve, it takes the frontier's choice.
    """
    newest = max(runs, key=lambda run: (run["asked_at"], run["run_id"]))
    if joint_id := joint_id_of(newest):
        return min(run["run_id"] for run in runs if joint_id_of(run) == joint_id)
    runs = [run for run in runs if not joint_id_of(run)]
    point = chosen(frontier)
    if point and not any(run["kind"] in ("solve", "alternative") for run in runs):
        return point["run_id"]
    solves = Counter(run["scenario"] for run in runs if run["kind"] == "solve")
    # A named scenario may have been edited between its runs.
    last = {run["scenario"]: run for run in sorted(runs, key=lambda run: run["asked_at"])}

    def rank(run: RunRow) -> tuple[float, ...]:
        """Return the key that sorts the most suitable run first."""
        latest = last[run["scenario"]]
        return (
            run["kind"] in ("evaluate", "frontier") or bool(run["k"]),
            not run["keeps_rules"],
            -solves[run["scenario"]] if run["kind"] == "solve" else 0,
            -latest["asked_at"].timestamp(),
            run["settings"] != latest["settings"],
            abs(math.log(run["fixed_cost_scale"] + 1e-300)),
            not_null(run["total_cost"]),
        )

    return min(runs, key=rank)["run_id"]
