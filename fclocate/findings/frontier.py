"""What each added site gains. A point is a run, with its columns of the view `frontier`."""

from collections.abc import Sequence

from fclocate.findings.proof import standing, unproven
from fclocate.findings.run import question
from fclocate.findings.tables import Row, Table, table
from fclocate.findings.units import service_reach
from fclocate.network.scenario import in_words
from fclocate.words import counted


def frontier_table(points: Sequence[Row]) -> Table:
    headings = {"cost_saved": "saved", "saving": "saved on today", "covered_pct_gained": "gained"}
    if any(point["covered_pct"] is not None for point in points):
        headings["covered_pct"] = f"% within {service_reach(points[0])}"
    columns = "site_count" + " total_cost cost_saved saving" * points[0]["is_priced"]
    columns += " mean_distance_km km_saved longest_distance_km mean_minutes longest_minutes"
    columns += " covered_pct covered_pct_gained"
    rows = [{**point, "status": standing(point)} for point in points]
    return table(rows, f"{columns} status run_id", points[0], **headings)


def about(points: Sequence[Row], shown: Row | None = None) -> list[str]:
    """Whose frontier it is, beside any `shown` run; its cheapest count; and what is not proven."""
    other = (
        ", which is not the scenario above" if shown and _asked(shown) != _asked(points[0]) else ""
    )
    lines = [
        f"These are the best plans found for each count of sites under {_asked(points[0])}{other}."
    ]
    lines.append("Gains are for each site added since the row above.")
    if _is_in_money(points[0]) and (best := chosen(points)):
        lines.append(f"The cheapest of these has {counted(best['site_count'], 'site')}.")
    return lines + [f"Run {p['run_id']}: {line}" for p in points for line in unproven(p)]


def chosen(points: Sequence[Row]) -> Row:
    """The cheapest count or, with no money to weigh, the last to gain more than the average."""
    if not (points := [point for point in points if point["total_cost"] is not None]):
        return {}
    first, last = points[0], points[-1]

    def loss(point: Row) -> float:
        return float(point["objective_value"]) * (-1 if point["objective"] == "coverage" else 1)

    slope = (loss(last) - loss(first)) / (last["site_count"] - first["site_count"] or 1)
    slope *= not _is_in_money(first)
    return min(points, key=lambda point: loss(point) - slope * point["site_count"])


def _asked(run: Row) -> str:
    """The run's scenario and scale, without its count of sites."""
    settings = {name: value for name, value in run["settings"].items() if name != "site_count"}
    return question({**run, "scenario": in_words(settings) if settings else "the default scenario"})


def _is_in_money(point: Row) -> bool:
    return bool(point["is_priced"] and point["objective"] == "cost")
