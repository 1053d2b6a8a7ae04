"""Says which of the plans does best, and what to know before trusting that."""

from collections.abc import Sequence

from fclocate.findings.books import is_too_far_off
from fclocate.findings.co2 import partly_counted
from fclocate.findings.labels import case_noun, joint_id_of
from fclocate.findings.proof import broken_flags
from fclocate.findings.side_by_side.columns import NOISE, Column, differ_in_today, named
from fclocate.findings.side_by_side.terms import unlike_terms
from fclocate.findings.units import distance, money, quantity
from fclocate.network.scenario import OF_CASES
from fclocate.words import in_prose, percent

_OF_DEMAND = "demand_growth", "growth_where", *OF_CASES


def verdict(plans: Sequence[Column]) -> list[str]:
    """Return sentences on which plan does best, and by how much it beats the first."""
    if unranked := _why_unranked(plans):
        return unranked
    first, run = plans[0], plans[0].run
    fitting = [plan for plan in plans if plan.run["keeps_rules"]] or plans
    among = "Of these" if len(fitting) == len(plans) else "Of those that keep their rules"
    if not run["is_priced"]:
        best = min(fitting, key=lambda plan: plan.run["mean_distance_km"] or 0)
        km, start = (plan.run["mean_distance_km"] or 0 for plan in (best, first))
        against = "" if best is first else f", against {distance(start, run)} for {named(first)}"
        return [
            f"{among}, {named(best)} has the least mean distance: {distance(km, run)}{against}."
        ]
    best = min(fitting, key=lambda plan: plan.cost)
    tied = [plan for plan in fitting if plan.cost - best.cost <= NOISE * best.cost]
    names = in_prose(list(map(named, tied)), len(tied))
    if len(tied) == len(plans):
        return [f"These cost the same: {money(best.cost, run)}."]
    said = (
        f"{among}, {names} {'costs' if len(tied) == 1 else 'cost'} least: {money(best.cost, run)}"
    )
    if run["is_today"] and best.saving and differ_in_today([first, best]):
        if (saved := best.saving["saving"]) > 0:
            return [f"{said}. On its own terms, it saves {money(saved, run)} against today."]
    elif (less := first.cost - best.cost) > NOISE * first.cost:
        part = percent(100 * less / first.cost, 1)
        said += f", which is {money(less, run)} ({part}) less than {named(first)}"
    return [f"{said}."]


def _why_unranked(plans: Sequence[Column]) -> list[str]:
    """Return a sentence on why plans with a period or a future among them have no best, or []."""
    runs = [plan.run for plan in plans if not plan.run["is_today"]]
    joint_ids = [joint_id_of(run) for run in runs]
    if not any(joint_ids):
        return []
    if len(runs) > 1 and len(set(joint_ids)) == 1:
        whose = f"{case_noun(runs[0])}s of {runs[0]['kind']} {joint_ids[0]}"
        these = "These" if len(runs) == len(plans) else "Beside today's network, these"
        return [f"{these} are {whose}, and not plans to choose between."]
    demands = {str([plan.run["settings"].get(name) for name in _OF_DEMAND]) for plan in plans}
    if len(demands) > 1:
        return ["These are not all for the same demand, so their costs do not rank them."]
    return []


def _chosen_with_others(plans: Sequence[Column]) -> list[str]:
    """Return a sentence on the plans that are periods of roadmaps, and one on futures of hedges."""
    lines = []
    if any(plan.run["kind"] == "roadmap" for plan in plans):
        lines.append(
            "A roadmap's periods were chosen together, so none need be the best plan for its own "
            "demand. Each column of a roadmap has the figures of one period, undiscounted, and "
            "pays only for the changes in that period."
        )
    if any(plan.run["kind"] == "hedge" for plan in plans):
        lines.append(
            "A hedge's design was chosen for all its futures together, so it need not be the best "
            "for any one. Each column of a hedge has the figures of one future."
        )
    return lines


def cautions(plans: Sequence[Column]) -> list[str]:
    """Return what a reader must know before ranking the plans by their costs."""
    lines = _chosen_with_others(plans) + unlike_terms(plans)
    lines += partly_counted([plan.run for plan in plans])
    if differ_in_today(plans):
        lines.append(
            "Today's network is not the same, or does not cost the same, under all of these. So "
            "each plan's saving, the changes that it pays for and the stores that it moves count "
            "from a baseline of its own. The sites that it opens and closes count from the first "
            "column."
        )
    for plan in plans:
        run, name = plan.run, named(plan)
        name = name[0].upper() + name[1:]
        if broken := broken_flags(run["violations"] or {}, run):
            lines.append(f"{name} breaks {broken}.")
        if run["unmet_demand"]:
            lines.append(f"{name} leaves a demand of {quantity(run['unmet_demand'], run)} unmet.")
    if doubted := [named(plan) for plan in plans if plan.saving and is_too_far_off(plan.saving)]:
        lines.append(
            f"Do not rely on the difference from today of {in_prose(doubted, 6)}: going by the "
            "books, today's figure is off by more."
        )
    return lines
