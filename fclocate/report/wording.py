"""The report's answer, in a sentence or two."""

from typing import Any

import pandas as pd

from fclocate.doubts import spoiled_gaps, statuses_in_words
from fclocate.progress import counted, in_prose
from fclocate.report.contents import Contents
from fclocate.report.savings import changes_in_words, saving_in_words
from fclocate.rules import UNKNOWN
from fclocate.solution import relative_gap

_SITES_NAMED = 12


def grouping_name(run: Any) -> str:
    if run["is_today"]:
        return f"today's network, run {run['run_id']}"
    if run["kind"] in ("evaluate", "alternative"):
        kind = "given network" if run["kind"] == "evaluate" else "alternative"
        return f"{kind}, run {run['run_id']}"
    if run["aggregation"] == "none":
        return "no aggregation"
    seed = f", seed {run['seed']:.0f}" if pd.notna(run["seed"]) and run["seed"] else ""
    return f"{run['aggregation']} ({run['k']:,.0f}{seed})"


def answer(contents: Contents) -> list[str]:
    run = contents.run(contents.lead_run_id)
    sites = contents.details[contents.lead_run_id].open_sites
    is_brief = sites["region"].nunique() == 1 < len(sites) or len(sites) > _SITES_NAMED
    names = [_site_name(site, is_brief) for site in sites.to_dict("records")]
    listed, today = in_prose(names, _SITES_NAMED), _against_today(contents)
    opening = "Open" if run["kind"] in ("solve", "frontier") and not today else "This network has"
    figure, *others = _figures(run)
    first = f"{opening} {counted(len(sites), 'site')}: {listed}. {figure}{_proof(run)}."
    more = [f"{line}." for line in others] + _scope(run)
    lines = [*today, first, " ".join(more), *_frontier(contents.frontier, run)]
    return [*filter(None, lines), *_losses(contents.runs, run)]


def _against_today(contents: Contents) -> list[str]:
    today = contents.details[contents.lead_run_id].today
    if today.changes.empty:
        return []
    headline, *more = (
        saving_in_words(today.saving)
        if today.saving
        else ["This plan cannot be set against today's cost."]
    )
    if not today.saving.get("is_today"):
        headline += " " + changes_in_words(today.changes.to_dict("records"))
    return [headline, " ".join(more)]


def _site_name(site: Any, is_brief: bool) -> str:
    name = site["candidate_id"] if pd.isna(site["name"]) else site["name"]
    has_region = pd.notna(site["region"]) and not name.endswith(site["region"]) and not is_brief
    return f"{name} ({site['region']})" if has_region else str(name)


def kilometres(km: float) -> str:
    return f"{km:,.{0 if km >= 100 else 1 if km >= 10 else 2}f} km"


def _figures(run: Any) -> list[str]:
    """Sentences without their full stops. What was optimised comes first."""
    lines = []
    if run["is_priced"]:
        scale = run["fixed_cost_scale"]
        scaled = "" if scale == 1 else f", with fixed costs times {scale:g}"
        lines.append(f"The total cost is {run['total_cost']:,.2f}{scaled}")
    if pd.notna(run["mean_distance_km"]):
        lines.append(f"The mean distance to a store is {kilometres(run['mean_distance_km'])}")
        lines.append(
            f"The farthest store is {kilometres(run['longest_distance_km'])} from its site"
        )
    if pd.notna(run["covered_pct"]):
        within = (
            f"{run['covered_pct']:.1f}% of demand is within {run['settings']['service_km']:g} km"
        )
        lines.insert(0 if run["objective"] == "coverage" else len(lines), within)
    if run["objective"] == "sites" and run["kind"] != "evaluate":
        lines.insert(0, "That is the fewest found that keep the rules")
    return lines or ["There is no demand"]


def cautions(contents: Contents) -> list[str]:
    """What a reader must know before trusting the answer."""
    lines = list(spoiled_gaps(contents.doubts, set(contents.runs["aggregation"])).values())
    return [*lines, *statuses_in_words(contents.candidates["status"].tolist())]


def _proof(run: Any) -> str:
    if broken := [rule for rule in run["violations"] if rule != UNKNOWN]:
        return f", but it breaks the rules ({', '.join(broken)})"
    if run["violations"]:
        return ", but whether it can keep the rules is unknown"
    if run["aggregation"] != "none":
        return f", from stores merged by {run['aggregation']}"
    if pd.isna(run["objective_bound"]):
        return "" if run["is_cost_proven"] else ", or perhaps less"
    gap = relative_gap(run["objective_value"], run["objective_bound"])
    if run["status"] == "optimal" and gap < 1e-6:
        return ", proven optimal"
    if run["objective"] == "sites":
        return f"; it takes at least {run['objective_bound']:,.0f}"
    return f", within {gap:.2%} of the best possible"


def _scope(run: Any) -> list[str]:
    if pd.isna(run["proposed_candidates"]) or run["kind"] == "evaluate":
        return []
    count = counted(int(run["proposed_candidates"]), "candidate")
    return [f"The choice, and any proof, is among {count} proposed from the stores."]


def _frontier(points: pd.DataFrame, lead: Any) -> list[str]:
    """Why this count leads, if nobody asked for it."""
    points = points[points["total_cost"].notna()]
    if lead["kind"] != "frontier" or len(points) < 2:
        return []
    counts = f"{points['site_count'].iloc[0]:,} to {points['site_count'].iloc[-1]:,} sites"
    return [f"Plans with {counts} were solved; “How many sites?” below shows what each one gains."]


def _losses(runs: pd.DataFrame, lead: Any) -> list[str]:
    compared = runs[(runs["scenario"] == lead["scenario"]) & runs["gap_pct"].notna()]
    if compared.empty:
        return []
    # A sweep over K has groupings that are coarse on purpose; speak of each method's finest.
    compared = compared[compared["k"] == compared.groupby("aggregation")["k"].transform("max")]
    is_kept = compared["keeps_rules"].eq(True)
    caveats = []
    if failed := list(compared["aggregation"][~is_kept].unique()):
        how = "breaks a rule" if compared["keeps_rules"].eq(False).any() else "may break a rule"
        caveats.append(
            f"In {(~is_kept).sum():,} of {counted(len(compared), 'run')}, merging by "
            f"{' or '.join(failed)} gave a plan that {how}, so its cost does not compare."
        )
    if not compared["is_baseline_proven"].all():
        caveats.append(
            "The losses are against plans that are not proven optimal, and may be larger."
        )
    return [*_largest_losses(compared[is_kept], lead), *caveats]


def _largest_losses(compared: pd.DataFrame, lead: Any) -> list[str]:
    if compared.empty:
        return []
    worst = compared.iloc[int(compared["gap_pct"].to_numpy(float).argmax())]
    here = compared[compared["fixed_cost_scale"] == lead["fixed_cost_scale"]]
    at_most = f"{worst['gap_pct']:z.2f}%, by {worst['aggregation']}"
    at_most += f" at scale {worst['fixed_cost_scale']:g}"
    units = {"coverage": " of the demand covered", "sites": " in sites"}
    unit = units.get(lead["objective"], "" if lead["is_priced"] else " in distance")
    if here.empty:
        return [f"Over the scales tried, merging the stores would have lost at most {at_most}."]
    gaps = here.groupby("aggregation", sort=False)["gap_pct"].max()
    losses = " and ".join(f"{gap:z.2f}%{unit} by {name}" for name, gap in gaps.items())
    elsewhere = f"; over the scales tried, at most {at_most}" if len(here) < len(compared) else ""
    return [f"Merging the stores first would have lost {losses}{elsewhere}."]
