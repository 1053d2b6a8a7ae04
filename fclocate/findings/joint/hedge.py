"""Describes a hedge: its design, what that costs in each future, and what it gains."""

from collections.abc import Sequence

from fclocate.findings.joint import proof
from fclocate.findings.joint.proof import difference, share_of
from fclocate.findings.joint.rows import FutureRow
from fclocate.findings.proof import scope
from fclocate.findings.rows import OpenSiteRow, RunRow, not_null
from fclocate.findings.sites import site_name, site_names
from fclocate.findings.tables import TextTable, table
from fclocate.findings.units import cost_name, money, quantity, unpriced
from fclocate.network.options import flag
from fclocate.network.scenario import scenario_of, without_a_mean
from fclocate.words import counted, in_prose

_NAMED = 8  # sites in one clause


def title(futures: Sequence[FutureRow], runs: Sequence[RunRow]) -> str:
    first = futures[0]
    by = "worst regret" if first["is_minimax"] else "expected cost"
    which = f"Hedge {first['hedge_id']}"
    return f"{proof.heading(which, first, runs[0])}; {counted(len(futures), 'future')}, by {by}"


def answer(
    futures: Sequence[FutureRow],
    runs: Sequence[RunRow],
    sites: Sequence[OpenSiteRow],
    paid_sources: Sequence[str],
) -> list[list[str]]:
    """Return a hedge as paragraphs of sentences: its design, its cost, and what it gains.

    `sites` are those of the first run, and `paid_sources` name the sources whose fixed cost it
    pays.
    """
    run = runs[0]
    design = f"One design for all futures has {counted(len(sites), 'site')}"
    design += f": {site_names(run, sites)}." if sites else "."
    if paid_sources:
        design += f" It pays for {in_prose(list(paid_sources), _NAMED)}."
    gains = [*_against_the_mean(futures, runs, sites), *_against_foresight(futures, run)]
    paragraphs = [
        [design],
        [
            *_chief_figures(futures, run),
            *unpriced(run),
            *proof.broken_cases(runs, "future"),
            *_shortage(futures, runs),
            *scope(run),
        ],
        gains if all(one["keeps_rules"] for one in runs) else [],
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _chief_figures(futures: Sequence[FutureRow], run: RunRow) -> list[str]:
    """Return sentences on the figure that was minimised, with its proof, and on the other."""
    first = futures[0]
    expected, value = f"expected cost is {money(first['expected_cost'], run)}", first["model_value"]
    if not first["is_minimax"]:
        return [
            f"Its {expected}{proof.proof(first, value, run)}.",
            *proof.unproven(first, value, run, "design"),
            *(f"{line}." for line in _worst_regret(futures, run)),
        ]
    lines = _worst_regret(futures, run)
    if run["k"]:
        merged = f"It was chosen for stores merged by {run['aggregation']}."
        doubt = ["It is not proven the best for those."] if first["status"] != "optimal" else []
        return [*(f"{line}." for line in lines), merged, *doubt, f"Its {expected}."]
    (regret,) = lines
    if proof.is_proven(first, value) and _are_own_proven(futures):
        return [f"{regret}, and that is proven the least.", f"Its {expected}."]
    least = money(min(first["lower_bound"], not_null(first["worst_regret"])), run)
    unproven = f"Not proven optimal: no design has a worst regret below {least}."
    return [f"{regret}.", unproven, f"Its {expected}."]


def _are_own_proven(futures: Sequence[FutureRow]) -> bool:
    return all(future["is_own_proven"] for future in futures)


def _worst_regret(futures: Sequence[FutureRow], run: RunRow) -> list[str]:
    """Return a sentence without its stop on the worst regret, or [] if that is not known."""
    if futures[0]["worst_regret"] is None:
        return []
    worst = max(futures, key=lambda future: not_null(future["regret"]))
    own = not_null(worst["own_cost"])
    found = "" if _are_own_proven(futures) and not run["k"] else " that was found"
    if (regret := difference(worst["total_cost"], own)) <= 0:
        return [f"In no future does it cost more than the best plan{found} for that future"]
    return [
        f"Its worst regret is {share_of(regret, own, run)}, which it costs in the future "
        f"{worst['future']} beyond the best plan{found} for that future alone"
    ]


def _shortage(futures: Sequence[FutureRow], runs: Sequence[RunRow]) -> list[str]:
    if not (short := [run for run in runs if run["unmet_demand"]]):
        return []
    most = quantity(max(future["unmet_demand"] for future in futures), runs[0])
    up_to = "up to " if short[1:] else ""
    return [f"It leaves a demand of {up_to}{most} unmet in {proof.cases_named('future', short)}."]


def _against_the_mean(
    futures: Sequence[FutureRow], runs: Sequence[RunRow], sites: Sequence[OpenSiteRow]
) -> list[str]:
    """Return sentences on what the hedge gains over the plan for mean demand, or why none tells."""
    first, run = futures[0], runs[0]
    scenarios = [scenario_of(one["settings"]) for one in runs]
    if names := without_a_mean(scenarios):
        flags = in_prose(list(map(flag, names)), 5)
        return [f"There is no plan for mean demand, as the futures' {flags} has no mean."]
    if first["mean_plan_status"] == "infeasible":
        return ["No plan keeps the rules for mean demand, so there is none to set it against."]
    plan = "The plan for mean demand"
    if not first["is_mean_plan_proven"] or run["k"]:
        plan = "The best plan that was found for mean demand"
    pairs = zip(futures, runs, strict=True)
    failing = [
        (one, own["mean_plan_broken_rules"])
        for own, one in pairs
        if own["mean_plan_keeps_rules"] is False
    ]
    if failing:
        its_sites = counted(len(first["mean_plan_sites"] or ()), "site")
        return [f"{plan}, with {its_sites}, {proof.failure('future', failing)}."]
    if first["mean_plan_expected_cost"] is None:
        return ["What the plan for mean demand would cost is unknown, as the time ran out."]
    is_same = not any(
        difference(not_null(one["mean_plan_cost"]), one["total_cost"]) for one in futures
    )
    if is_same:
        return [
            f"{plan} costs the same as this design in each future, so this hedge gains nothing "
            "on it.",
            *_why_the_mean_is_best(first),
        ]
    return [f"{plan}{_other_sites(first, sites)} {_its_figures(first, run)}", *_gain(first, runs)]


def _other_sites(first: FutureRow, sites: Sequence[OpenSiteRow]) -> str:
    """Return a clause on the hedge's sites that the plan for mean demand does without."""
    others = first["mean_plan_sites"] or []
    lacking = [site_name(site) for site in sites if site["candidate_id"] not in others]
    without = f" and without {in_prose(lacking, _NAMED)}" if lacking else ""
    return f", with {counted(len(others), 'site')}{without},"


def _its_figures(first: FutureRow, run: RunRow) -> str:
    said = f"has an expected cost of {money(not_null(first['mean_plan_expected_cost']), run)}"
    if first["is_minimax"] and first["mean_plan_worst_regret"] is not None:
        said += f", and a worst regret of {money(first['mean_plan_worst_regret'], run)}"
    return f"{said}."


def _gain(first: FutureRow, runs: Sequence[RunRow]) -> list[str]:
    """Return sentences on the difference from the plan for mean demand, in cost and any regret."""
    run, mean = runs[0], not_null(first["mean_plan_expected_cost"])
    gain = difference(mean, first["expected_cost"])
    in_cost = "gains nothing on it in expected cost"
    if gain > 0:
        in_cost = f"gains {share_of(gain, mean, run)} on it in expected cost"
    elif gain < 0:
        in_cost = f"has an expected cost that is {share_of(-gain, mean, run)} higher"
    theirs, own = first["mean_plan_worst_regret"], first["worst_regret"]
    if not first["is_minimax"] or theirs is None or own is None:
        return [f"The hedge {in_cost}.", *([] if gain else _why_the_mean_is_best(first))]
    if (eased := difference(theirs + mean, own + mean)) > 0:
        return [f"The hedge takes {money(eased, run)} off that regret, and {in_cost}."]
    return [f"The hedge takes nothing off that regret, and {in_cost}."]


def _why_the_mean_is_best(first: FutureRow) -> list[str]:
    """Return the reason why no hedge can gain, if that is so for any futures of this network."""
    if first["is_minimax"] or not first["has_free_flows"]:
        return []
    return [
        "Where only demand differs and nothing limits the flows, each store's cheapest site is the "
        "same in every future, and the plan for mean demand is always the best."
    ]


def _against_foresight(futures: Sequence[FutureRow], run: RunRow) -> list[str]:
    """Return a sentence on what it would be worth to know the future, if that is proven."""
    first = futures[0]
    is_sure = proof.is_sure(first, first["model_value"], run) and _are_own_proven(futures)
    if first["is_minimax"] or first["worst_regret"] is None or not is_sure:
        return []
    knowing = sum(future["probability"] * not_null(future["own_cost"]) for future in futures)
    if (worth := difference(first["expected_cost"], knowing)) <= 0:
        return []
    saved = share_of(worth, first["expected_cost"], run)
    return [f"Knowing the future before building would save {saved} of the expected cost."]


def future_table(futures: Sequence[FutureRow], run: RunRow) -> TextTable:
    """Return what the design costs in each future, beside its own plan and that for mean demand."""
    rows = [{**future, "probability_pct": 100 * future["probability"]} for future in futures]
    columns = ["future", "run_id", "probability_pct", "demand"]
    if any(future["unmet_demand"] for future in futures):
        columns.append("unmet_demand")
    columns += ["mean_distance_km", "co2_kg", "total_cost"]
    if all(future["keeps_rules"] for future in futures):
        columns += ["own_cost", "regret", "mean_plan_cost"]
    return table(
        rows,
        columns,
        run,
        total_cost=cost_name(run, "total cost"),
        own_cost="its own plan",
        mean_plan_cost="plan for the mean",
    )
