"""A run against today's network. A saving is a row of the view `savings`."""

from collections.abc import Sequence

from fclocate.findings.proof import broken_flags
from fclocate.findings.sites import site_name, with_area_names
from fclocate.findings.tables import Row, Table, labelled, table
from fclocate.findings.units import distance, service_reach
from fclocate.network.rules import LIMIT_RULES
from fclocate.words import counted, in_prose, percent

_SITES_NAMED = 6
_UNKNOWN_TODAY = (
    "Any sizes, sources and lanes of today's network are taken to be the cheapest that carry its "
    "goods, and reassigning may change them."
)


def against_today(run: Row, saving: Row, changes: Sequence[Row] = ()) -> list[list[str]]:
    """Two paragraphs: the saving and the changes; then its split, and what weakens it."""
    moves = [_changes(changes)] if changes and not run["is_today"] else []
    if not saving:
        return [["This plan cannot be set against today's cost.", *moves] if moves else []]
    details = [_split(run, saving), *_coverage(run, saving), *_caveats(run, saving)]
    return [[_headline(run, saving), *moves], details]


def assumed(run: Row) -> str:
    """The end of a sentence on a cost, if that is not for the demand and fixed costs as loaded."""
    growth, scale = run["settings"].get("demand_growth", 0), run["fixed_cost_scale"]
    more = f"{100 * abs(growth):g}% {'more' if growth > 0 else 'less'} demand"
    changes = ["demand doubled" if growth == 1 else more] * bool(growth)
    changes += [f"fixed costs times {scale:g}"] * (scale != 1 and run["is_priced"])
    return f", with {' and '.join(changes)}" if changes else ""


def facts(run: Row, saving: Row) -> dict[str, str]:
    """The figures of a saving, each under a label."""
    saved, moved = ("", "") if run["is_today"] else ("saving", "moved_stores")
    money = f"today_cost {saved} reassignment_saving site_saving" * run["is_priced"]
    labels = {"today_cost": "today's cost", "today_mean_distance_km": "today's mean km"}
    return labelled(saving, f"{money} today_mean_distance_km {moved}", run, **labels)


def change_table(run: Row, changes: Sequence[Row]) -> Table:
    """The table of a run's rows of `changes_from_today`."""
    columns = "name candidate_id change today_demand" + " demand" * (not run["is_today"])
    columns += " change_cost" * bool(run["change_cost"])
    return table(changes, columns, today_demand="demand today", demand="in this plan")


def moving_areas(areas: Sequence[Row]) -> list[Row]:
    """The rows of `municipality_savings` that name a municipality whose cost moves."""
    named = (area for area in areas if area["municipality_code"])
    return [a for a in named if max(abs(a["saving"]), abs(a["reassignment_saving"])) > 1e-9]


def saving_table(run: Row, areas: Sequence[Row]) -> Table:
    saved, moved = ("", "") if run["is_today"] else ("saving saving_pct", "moved_stores")
    columns = f"municipality {saved} reassignment_saving site_saving today_cost {moved} stores"
    return table(with_area_names(areas), f"{columns} municipality_code")


def _changes(changes: Sequence[Row]) -> str:
    names: dict[str, list[str]] = {"opened": [], "closed": [], "kept": []}
    for site in changes:
        names[site["change"]].append(site_name(site))
    kept = counted(len(names["kept"]), "site")
    moves = [
        f"{verb} {in_prose(names[change], _SITES_NAMED)}"
        for change, verb in (("opened", "opens"), ("closed", "closes"))
        if names[change]
    ]
    return f"It {', '.join(moves)}, and keeps {kept}." if moves else f"It keeps today's {kept}."


def _amount(run: Row, saving: Row, cost: float) -> str:
    """A cost as money or, without a rate, as the mean distance that it stands for."""
    if saving["is_priced"]:
        return f"{abs(cost):,.2f}"
    known = "today_" if saving["today_cost"] else ""
    whole = saving["today_cost"] or saving["total_cost"] or 1.0
    return distance(abs(cost) / whole * (saving[f"{known}mean_distance_km"] or 0), run, digits=2)


def _is_nothing(saving: Row, cost: float) -> bool:
    return bool(abs(cost) <= 1e-10 * saving["today_cost"])


def _headline(run: Row, saving: Row) -> str:
    today, saved = _amount(run, saving, saving["today_cost"]), saving["saving"]
    today += ("" if saving["is_priced"] else " of mean distance") + assumed(run)
    if saving["is_today"]:
        is_real = saving["stores_name_sites"] and not assumed(run)
        what = "the network as it runs today" if is_real else "today's network"
        return f"This is {what}, at {today}."
    if _is_nothing(saving, saved):
        return f"This plan saves nothing against today's {today}."
    part = f" ({percent(abs(saving['saving_pct']), 1)})" if saving["today_cost"] else ""
    if saved > 0:
        return f"This plan saves {_amount(run, saving, saved)}{part} against today's {today}."
    return f"This plan adds {_amount(run, saving, saved)}{part} to today's {today}."


def _split(run: Row, saving: Row) -> str:
    def effect(cost: float) -> str:
        if _is_nothing(saving, cost):
            return "save nothing"
        return f"{'save' if cost > 0 else 'add'} {_amount(run, saving, cost)}"

    if not (saving["changed_sites"] or _is_nothing(saving, saving["saving"])):
        others = ", sizes and supply" * run["has_chain"]
        return f"No site changes, so all of that comes of reassigning stores{others}."
    if not saving["stores_name_sites"]:
        return (
            "No store names a current_site, so today's sites are taken to serve them as well as "
            "the rules allow, and reassigning alone would save nothing."
        )
    alone = f"Reassigning stores alone would {effect(saving['reassignment_saving'])}"
    if not saving["changed_sites"]:
        return f"{alone}."
    return f"{alone}, and changing sites would then {effect(saving['site_saving'])}."


def _coverage(run: Row, saving: Row) -> list[str]:
    if saving["today_covered_pct"] is None or saving["is_today"]:
        return []
    before, after = (percent(saving[key]) for key in ("today_covered_pct", "covered_pct"))
    return [f"The demand within {service_reach(run)} goes from {before} to {after}."]


def _caveats(run: Row, saving: Row) -> list[str]:
    def broken(key: str) -> str:
        return broken_flags({r.name: r for r in LIMIT_RULES if r.name in saving[key]}, run)

    lines = [_UNKNOWN_TODAY] * run["has_chain"]
    if not saving["is_today"] and (rules := broken("today_violations")):
        how = "as it is" if saving["stores_name_sites"] else "with each store at its cheapest site"
        lines.append(f"Today's network breaks {rules}, and is costed {how}.")
    if not saving["is_today"] and not saving["keeps_rules"]:
        keeps = "may not keep" if saving["keeps_rules"] is None else "does not keep"
        lines.append(f"This plan {keeps} the rules, so a saving is no merit in it.")
    # On today's own sites, the reassignment is the run itself.
    is_reassigned = saving["stores_name_sites"] and (saving["changed_sites"] or saving["is_today"])
    if is_reassigned and (rules := broken("reassigned_violations")):
        lines.append(
            "Today's sites cannot keep the rules however the stores are reassigned. That figure "
            f"has each store at its cheapest site, which would still break {rules}."
        )
    if not saving["is_reassignment_proven"] and (is_reassigned or not saving["stores_name_sites"]):
        cause, remedy = {
            "time": ("The time ran out", "A longer --time-limit"),
            "gap": ("The loose --mip-gap stopped the search", "The default gap"),
            None: ("The search ended", "Solving again"),
        }[saving["reassignment_stopped_by"]]
        lines.append(
            f"{cause} before the best way to serve the stores from today's sites was proven. "
            f"{remedy} may settle it."
        )
    return lines
