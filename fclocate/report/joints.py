"""Holds a roadmap or a hedge for a report: its rows, and its answer in the terminal's words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from fclocate.findings.joint import hedge, roadmap
from fclocate.findings.joint.rows import FutureRow, PeriodRow, StepRow
from fclocate.findings.rows import OpenSiteRow, RunRow
from fclocate.findings.tables import TextTable

_OF_A_MARK = ["candidate_id", "name", "lat", "lon", "change"]


@dataclass(frozen=True)
class RoadmapContents:
    """A roadmap's periods in order, the run of each, and what becomes of its sites and sources."""

    noun: ClassVar[str] = "period"
    cases: Sequence[PeriodRow]
    runs: Sequence[RunRow]
    steps: Sequence[StepRow]

    @property
    def title(self) -> str:
        return roadmap.title(self.cases, self.runs)

    @property
    def answer(self) -> list[list[str]]:
        return roadmap.answer(self.cases, self.steps, self.runs)

    @property
    def table(self) -> TextTable:
        return roadmap.period_table(self.cases, self.runs[0])

    @property
    def chief_run_ids(self) -> list[int]:
        """The runs of the first period, of those in which something changes, and of the last."""
        changing = {step["run_id"] for step in self.steps if step["change"] != "kept"}
        ids = [run["run_id"] for run in self.runs]
        return [id for id in ids if id in changing or id in (ids[0], ids[-1])]

    def changes_in(self, run_id: int) -> list[str]:
        """Return a sentence on what changes in the period of a run."""
        if all(step["change"] == "kept" for step in self.steps if step["run_id"] == run_id):
            return ["Nothing opens, closes or takes another size in this period."]
        own = [period for period in self.cases if period["run_id"] == run_id]
        return roadmap.schedule(own, self.steps)

    def site_changes(self, run_id: int) -> pd.DataFrame:
        """Return the sites of a run's period, and those that close in it, with their `change`."""
        own = (one for one in self.steps if (one["run_id"], one["kind"]) == (run_id, "site"))
        return pd.DataFrame([{**one, "candidate_id": one["id"]} for one in own], columns=_OF_A_MARK)


@dataclass(frozen=True)
class HedgeContents:
    """A hedge's futures in order, the run of each, and the design that they share."""

    noun: ClassVar[str] = "future"
    cases: Sequence[FutureRow]
    runs: Sequence[RunRow]
    sites: Sequence[OpenSiteRow]
    paid_sources: Sequence[str]

    @property
    def title(self) -> str:
        return hedge.title(self.cases, self.runs)

    @property
    def answer(self) -> list[list[str]]:
        return hedge.answer(self.cases, self.runs, self.sites, self.paid_sources)

    @property
    def table(self) -> TextTable:
        return hedge.future_table(self.cases, self.runs[0])

    @property
    def chief_run_ids(self) -> list[int]:
        """The run of the first future, whose design is that of them all."""
        return [self.runs[0]["run_id"]]


JointContents = RoadmapContents | HedgeContents


def outdated(joint: JointContents) -> list[str]:
    """Return a warning if a roadmap or a hedge is no longer the answer to its question."""
    kind, later = joint.runs[0]["kind"], joint.cases[0]["superseded_by"]
    lines = []
    if not joint.runs[0]["is_current"]:
        lines.append(f"This {kind} was made on earlier inputs, which have since been replaced.")
    if later:
        lines.append(f"This {kind} is superseded by {kind} {later}, which has the same question.")
    return lines
