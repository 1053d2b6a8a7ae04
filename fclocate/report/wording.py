"""The report's answer, in a sentence or two."""

from typing import Any

import pandas as pd

from fclocate.doubts import spoiled_gaps, statuses_in_words
from fclocate.progress import counted
from fclocate.report.contents import Contents
from fclocate.rules import UNKNOWN
from fclocate.solution import is_tight

_SITES_NAMED = 12


def grouping_name(run: Any) -> str:
    if run["kind"] != "solve":
        kind = "given network" if run["kind"] == "evaluate" else "alternative"
        return f"{kind}, run {run['run_id']}"
    if run["aggregation"] == "none":
        return "no aggregation"
    seed = f", seed {run['seed']:.0f}" if pd.notna(run["seed"]) and run["seed"] else ""
    return f"{run['aggregation']} ({run['k']:,.0f}{seed})"


def answer(contents: Contents) -> list[str]:
    run = contents.run(contents.lead_run_id)
    sites = contents.details[contents.lead_run_id].open_sites
    names = [str(name) for name in sites["name"].fillna(sites["candidate_id"])]
    if len(names) > _SITES_NAMED:
        names[_SITES_NAMED - 1 :] = [f"{len(names) - _SITES_NAMED + 1:,} more"]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    scale = (
        ""
        if run["fixed_cost_scale"] == 1
        else f", with fixed costs times {run['fixed_cost_scale']:g}"
    )
    opening = "Open" if run["kind"] == "solve" else "This network has"
    first = (
        f"{opening} {counted(len(sites), 'site')}: {listed}. The total cost is "
        f"{run['total_cost']:,.2f}{scale}{_proof(run)}."
    )
    return [first, *_losses(contents.runs, run)]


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
    if pd.isna(run["lower_bound"]):
        return "" if run["is_cost_proven"] else ", or perhaps less"
    gap = 1 - run["lower_bound"] / run["total_cost"] if run["total_cost"] else 0
    return (
        ", proven optimal"
        if run["status"] == "optimal" and gap < 1e-6
        else f", within {gap:.2%} of the best possible"
    )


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
    if not all(
        map(is_tight, compared["baseline_lower_bound"], compared["total_cost"] - compared["loss"])
    ):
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
    if here.empty:
        return [f"Merging the stores first would have lost at most {at_most}."]
    gaps = here.groupby("aggregation", sort=False)["gap_pct"].max()
    losses = " and ".join(f"{gap:z.2f}% by {name}" for name, gap in gaps.items())
    elsewhere = f"; over all scales, at most {at_most}" if len(here) < len(compared) else ""
    return [f"Merging the stores first would have lost {losses}{elsewhere}."]
