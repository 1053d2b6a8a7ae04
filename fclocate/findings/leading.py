"""Which of a dataset's runs to show, where nobody has said."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from fclocate.findings.frontier import chosen
from fclocate.findings.tables import Row


def lead_run(runs: Sequence[Row], frontier: Sequence[Row]) -> int:
    """The run to show first: of the scenario that was solved most, or else last."""
    point = chosen(frontier)
    if point and not any(run["kind"] in ("solve", "alternative") for run in runs):
        return int(point["run_id"])
    solves = Counter(run["scenario"] for run in runs if run["kind"] == "solve")
    # A named scenario may have been edited between its runs.
    last = {run["scenario"]: run for run in sorted(runs, key=lambda run: run["asked_at"])}

    def rank(run: Row) -> tuple[Any, ...]:
        is_other = run["kind"] in ("evaluate", "frontier") or bool(run["k"])
        latest = last[run["scenario"]]
        interest = (
            -solves[run["scenario"]] * (run["kind"] == "solve"),
            -latest["asked_at"].timestamp(),
            run["settings"] != latest["settings"],
        )
        from_scale_1 = abs(math.log(run["fixed_cost_scale"] + 1e-300))
        return is_other, not run["keeps_rules"], interest, from_scale_1, run["total_cost"]

    return int(min(runs, key=rank)["run_id"])
