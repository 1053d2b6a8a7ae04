"""The rows that compare the plans' costs and service."""

from collections.abc import Sequence

from fclocate.findings.costs import LINES
from fclocate.findings.proof import is_proven_best, part_of
from fclocate.findings.rows import RunRow
from fclocate.findings.side_by_side.columns import (
    NOISE,
    Column,
    Line,
    differ_in_today,
    in_a_heading,
)
from fclocate.findings.units import service_reach
from fclocate.network.emissions import KG_IN_A_TONNE
from fclocate.network.solution import OF_A_CASE
from fclocate.network.units import unit_of

_FEWEST_TONNES = 100


def cost_lines(plans: Sequence[Column]) -> list[Line]:
    """Return the rows of the plans' costs, or [] if those are not in money."""
    first = plans[0]
    if not first.run["is_priced"]:
        return []
    amounts = [plan.run["cost_lines"] or {} for plan in plans]
    lines = [
        Line(name, "money", [own.get(line, 0.0) for own in amounts])
        for line, name in LINES.items()
        if any(line in own for own in amounts)
    ]
    lines.append(Line("total cost", "money", [plan.cost for plan in plans], is_sum=True))
    if len(plans) > 1:
        changes = [plan.cost - first.cost for plan in plans[1:]]
        shares = [100 * change / first.cost if first.cost else None for change in changes]
        lines.append(Line(f"change from {in_a_heading(first)}", "change", [None, *changes]))
        lines.append(Line("as a percentage", "change_pct", [None, *shares]))
    is_first_the_baseline = all(_saves_against(plan, first) for plan in plans)
    if any(plan.saving for plan in plans) and not is_first_the_baseline:
        today = [plan.saving["today_cost"] if plan.saving else None for plan in plans]
        saved = [None if plan.run["is_today"] else plan.run["saving"] for plan in plans]
        lines.append(
            Line("its own baseline: today, on the same terms", "money", today, is_sum=True)
        )
        lines.append(Line("saving against that", "money", saved))
    return lines


def _saves_against(plan: Column, first: Column) -> bool:
    """Return whether `first` is today's network, and the plan's saving counts from its cost."""
    if not (plan.saving and first.run["is_today"]):
        return False
    return abs(plan.saving["today_cost"] - first.cost) <= NOISE * first.cost


def service_lines(plans: Sequence[Column]) -> list[Line]:
    """Return the rows on the plans' numbers of sites, distances, times, and how they came about."""
    runs, unit = [plan.run for plan in plans], unit_of(plans[0].run["settings"])

    def in_unit(km: float | None) -> float | None:
        return None if km is None else km / unit.km

    lines = [
        Line("sites", "count", [run["open_sites"] for run in runs]),
        Line(
            f"mean distance, {unit.many}", "decimal", [in_unit(r["mean_distance_km"]) for r in runs]
        ),
        Line(
            f"longest distance, {unit.many}",
            "count",
            [in_unit(r["longest_distance_km"]) for r in runs],
        ),
        Line("mean journey, minutes", "decimal", [run["mean_minutes"] for run in runs]),
        Line("longest journey, minutes", "count", [run["longest_minutes"] for run in runs]),
    ]
    reaches = [None if run["covered_pct"] is None else service_reach(run) for run in runs]
    for reach in filter(None, dict.fromkeys(reaches)):
        shares = [
            r["covered_pct"] if own == reach else None for r, own in zip(runs, reaches, strict=True)
        ]
        lines.append(Line(f"demand within {reach}, %", "decimal", shares))
    lines += _co2_lines(plans)
    if any(run["unmet_demand"] for run in runs):
        lines.append(Line("unmet demand", "quantity", [run["unmet_demand"] for run in runs]))
    moved = [
        plan.saving["moved_stores"] if plan.saving and not plan.run["is_today"] else None
        for plan in plans
    ]
    whose = "its own baseline" if differ_in_today(plans) else "today"
    also = ", or have no supplier" if any(run["unmet_demand"] for run in runs) else ""
    lines.append(Line(f"stores that move from {whose}{also}", "count", moved))
    lines.append(Line("how it was chosen", "text", list(map(_how_chosen, runs))))
    return [line for line in lines if any(value is not None for value in line.values)]


def _co2_lines(plans: Sequence[Column]) -> list[Line]:
    """Return the row of the plans' CO2, in tonnes unless it is little.

    A second row has that of each plan's own baseline, unless the first plan is that of them all.
    """
    own = [plan.run["co2_kg"] for plan in plans]
    today = [plan.saving["today_co2_kg"] if plan.saving else None for plan in plans]
    is_little = max(kg or 0 for kg in own) < _FEWEST_TONNES * KG_IN_A_TONNE
    unit, size = ("kg", 1) if is_little else ("tonnes", KG_IN_A_TONNE)
    rows = {f"CO2, {unit}": own}
    if not (plans[0].run["is_today"] and all(_is_same(kg, own[0]) for kg in today)):
        rows[f"CO2 of its own baseline, {unit}"] = today
    return [Line(name, "decimal", [kg and kg / size for kg in row]) for name, row in rows.items()]


def _is_same(kg: float | None, other: float | None) -> bool:
    return kg is None or (other is not None and abs(kg - other) <= NOISE * other)


def _how_chosen(run: RunRow) -> str:
    """Return in a few words how a run's sites were chosen, and whether it keeps its rules."""
    if run["kind"] == "evaluate":
        how = "today's sites" if run["is_today"] else "sites given"
    elif run["kind"] in OF_A_CASE:
        how = part_of(run)
    elif run["k"]:
        how = f"from stores merged by {run['aggregation']}"
    elif run["kind"] == "alternative":
        how = "an alternative"
    else:
        how = "proven best" if is_proven_best(run) else "not proven best"
    return (
        how + {True: "", False: "; breaks a rule", None: "; may break a rule"}[run["keeps_rules"]]
    )
