"""Lays out a roadmap's timeline: a row for each site and paid source, across the periods."""

from collections.abc import Sequence
from typing import Any

from fclocate.findings.joint.roadmap import place_names
from fclocate.findings.joint.rows import StepRow
from fclocate.report.joints import RoadmapContents


def timeline(roadmap: RoadmapContents) -> list[dict[str, Any]]:
    """Return the rows, sites before sources and each in the order in which they first appear."""
    names, periods = place_names(roadmap.steps), [period["period"] for period in roadmap.cases]
    of_place: dict[tuple[str, str], list[StepRow]] = {}
    for step in roadmap.steps:
        of_place.setdefault((step["kind"], step["id"]), []).append(step)

    def order(place: tuple[str, str]) -> tuple[bool, int, bool, int, str]:
        first, last = of_place[place][0], of_place[place][-1]
        is_new, start = first["change"] == "opened", first["period_number"]
        return place[0] == "source", start, is_new, last["period_number"], names[place]

    return [
        {
            "name": names[place],
            "kind": place[0],
            "story": _story(of_place[place], periods),
            "spans": _spans(of_place[place]),
        }
        for place in sorted(of_place, key=order)
    ]


def _spans(steps: Sequence[StepRow]) -> list[dict[str, Any]]:
    """Return a place's stretches of periods without a change, each with the change that starts it.

    `start` counts from 0. A closing is a stretch of one period.
    """
    spans: list[dict[str, Any]] = []
    for step in steps:
        if spans and step["change"] == "kept":
            spans[-1]["length"] += 1
        else:
            start = step["period_number"] - 1
            spans.append(
                {"start": start, "length": 1, "change": step["change"], "size": step["size"]}
            )
    return spans


def _story(steps: Sequence[StepRow], periods: Sequence[str]) -> str:
    """Return a place's changes in a few words, such as "opens in 2 (small), large in 5"."""
    parts = []
    for step in steps:
        when, size = periods[step["period_number"] - 1], step["size"]
        opens, closes = ("opens", "closes") if step["kind"] == "site" else ("starts", "stops")
        if step["change"] == "opened":
            parts.append(f"{opens} in {when} ({size})" if size else f"{opens} in {when}")
        elif step["change"] == "resized":
            parts.append(f"{size} in {when}")
        elif step["change"] == "closed":
            parts.append(f"{closes} in {when}")
    return ", ".join(parts) or "kept throughout"
