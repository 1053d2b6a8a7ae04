"""Runs set side by side: a pair, the alternatives to the best, and networks across scenarios."""

from collections.abc import Mapping, Sequence

from fclocate.findings.proof import caveats, unproven
from fclocate.findings.run import question
from fclocate.findings.saving import against_today
from fclocate.findings.tables import Row, Table, table
from fclocate.findings.units import cost_name, distance, minutes, unpriced
from fclocate.words import counted


def difference(before: Row, after: Row, savings: Sequence[Row], moved_stores: int) -> list[str]:
    lines = []
    for saving in savings:
        run = after if saving["run_id"] == after["run_id"] else before
        told = (line for paragraph in against_today(run, saving) for line in paragraph)
        lines.append(f"Run {run['run_id']}: {' '.join(told)}")
    start, end = before["total_cost"], after["total_cost"]
    part = f" ({(end - start) / start:+z.3%})" if start else ""
    lines.append(
        f"From run {before['run_id']} to run {after['run_id']}: {cost_name(after, 'total cost')} "
        f"{start:,.2f} to {end:,.2f}, {end - start:+z,.2f}{part}; "
        f"{counted(moved_stores, 'store')} moved."
    )
    if None not in (km := (before["mean_distance_km"], after["mean_distance_km"])):
        lines.append(f"The mean distance goes from {' to '.join(distance(d, after) for d in km)}.")
    if None not in (times := (before["mean_minutes"], after["mean_minutes"])):
        lines.append(f"The mean journey goes from {' to '.join(map(minutes, times))}.")
    for run, other in ((before, after), (after, before)):
        lines += [f"Run {run['run_id']}: {line}" for line in caveats(run)]
        if not run["keeps_rules"] and run["total_cost"] < other["total_cost"]:
            verdict = "may not be" if run["keeps_rules"] is None else "is not"
            lines.append(f"So run {run['run_id']} {verdict} the better one for costing less.")
    return lines


def site_change_table(sites: Sequence[Row]) -> Table:
    return table(sites, "change name candidate_id from_demand to_demand")


def about_ranking(best: Row, ranking: Sequence[Row]) -> list[str]:
    lines = [f"These are the cheapest plans found for {question(best)}.", *unproven(best)]
    if not all(plan["is_ranking_proven"] for plan in ranking):
        lines.append("The search stopped short of a full proof, so plans may be missing here.")
    return lines + unpriced(best)


def ranking_table(ranking: Sequence[Row], names: Mapping[str, str] | None = None) -> Table:
    """Sites go by their `names`, or else by their ids."""

    def listed(ids: list[str]) -> str:
        return ", ".join((names or {}).get(id, id) for id in ids)

    rows = [
        {**plan, "opens": listed(plan["opens"]), "closes": listed(plan["closes"])}
        for plan in ranking
    ]
    return table(rows, "rank run_id total_cost extra_pct opens closes")


def choice_table(choices: Sequence[Row]) -> Table:
    """What it costs to set each site the other way, from rows of `site_choices`."""
    rows = [
        {**site, "if_forced": way, "extra_cost": site[f"cost_to_{way}"]}
        for site in choices
        for way in ["shut" if site["is_open"] else "open"]
    ]
    return table(rows, "name candidate_id if_forced extra_cost extra_pct status")


def regret_table(regrets: Sequence[Row]) -> Table:
    headings = {"best_scenarios": "best in", "broken_scenarios": "breaks rules in"}
    unknown = "unknown_scenarios" * any(plan["unknown_scenarios"] for plan in regrets)
    columns = f"fixed_cost_scale run_id best_scenarios broken_scenarios {unknown} worst_regret_pct"
    rows = [{**plan, "sites": ", ".join(plan["sites"])} for plan in regrets]
    return table(rows, f"{columns} sites", None, unknown_scenarios="unknown in", **headings)


def about_regrets(regrets: Sequence[Row]) -> list[str]:
    unsure = "Some regrets are not proven. That takes the default --mip-gap, and time for each."
    return [] if all(plan["is_proven"] for plan in regrets) else [unsure]


def frequency_table(sites: Sequence[Row]) -> Table:
    columns = "fixed_cost_scale name candidate_id open_scenarios scenarios open_pct"
    return table(sites, columns, open_scenarios="opens in", scenarios="of scenarios", open_pct="%")


def range_table(ranges: Sequence[Row]) -> Table:
    columns = "from_scale to_scale open_sites unscaled_fixed_cost transport_cost"
    return table(
        ranges, f"{columns} {'change_cost' * any(r['change_cost'] for r in ranges)} run_id"
    )


def about_ranges(ranges: Sequence[Row], is_compared: bool) -> list[str]:
    lines = ["That is at one scale in each range. At others it may lose more."] * is_compared
    if not all(row["is_proven"] for row in ranges):
        lines.append(
            "Not proven: these are the best networks found. The exact ranges need the default "
            "--mip-gap, and time for every proof."
        )
    return lines if ranges else []
