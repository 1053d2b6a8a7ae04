"""Describes what a run saves against today's network, and which sites it changes."""

from collections.abc import Collection, Mapping, Sequence

from fclocate.findings.books import of_baseline, warning_of_baseline
from fclocate.findings.co2 import co2_against_today
from fclocate.findings.costs import counts_stock
from fclocate.findings.proof import broken_flags
from fclocate.findings.rows import (
    ChangeFromTodayRow,
    MovedStoreRow,
    MunicipalitySavingRow,
    RunRow,
    SavingRow,
    not_null,
)
from fclocate.findings.sites import distinct_names, municipality_name
from fclocate.findings.supply import design_in_words, has_any, has_supply_to_choose
from fclocate.findings.tables import TextTable, labelled, table
from fclocate.findings.units import distance, money, of_co2, quantity, service_reach
from fclocate.network.growth import growth_of
from fclocate.network.rules import LIMIT_RULES
from fclocate.network.scenario import OF_CASES
from fclocate.words import counted, in_prose, percent

_SITES_NAMED = 6


def against_today(
    run: RunRow, saving: SavingRow | None, changes: Sequence[ChangeFromTodayRow] = ()
) -> list[list[str]]:
    """Return paragraphs, each a list of sentences, that compare the run with today's network.

    The first has the saving and the changed sites; the last its causes and its caveats. Between
    them may be one on how far today's model is from the books. Without a `saving` there is one
    paragraph, which is empty unless some site exists today.
    """
    moves = [_changes(changes)] if changes and not run["is_today"] else []
    if saving is None:
        return [["This plan cannot be set against today's cost.", *moves] if moves else []]
    details = [*_split(run, saving), *_coverage(run, saving), *_caveats(run, saving)]
    first = [
        _headline(run, saving),
        *warning_of_baseline(run, saving),
        *moves,
        *_source_changes(saving),
        *co2_against_today(run, saving),
    ]
    return [paragraph for paragraph in (first, of_baseline(run, saving), details) if paragraph]


def assumed(run: RunRow) -> str:
    """Return a clause on how the scenario changes the input's demand and costs, or else "".

    It follows a cost, as in ", with 10% more demand and fixed costs times 2".
    """
    growth, scale = run["settings"].get("demand_growth", 0), run["fixed_cost_scale"]
    changes = [
        f"{_grown(one.fraction)} where {one.column} is {one.value}"
        for one in map(growth_of, run["settings"].get("growth_where", ()))
    ]
    if growth:
        changes.append(f"{_grown(growth)} elsewhere" if changes else _grown(growth))
    if case := [f"{name} {run['settings'][name]}" for name in OF_CASES if name in run["settings"]]:
        changes.insert(0, f"the demand of {' in '.join(case)}")
    if "freight_scale" in run["settings"]:
        changes.append(f"freight times {run['settings']['freight_scale']:g}")
    if scale != 1 and run["is_priced"]:
        changes.append(f"fixed costs times {scale:g}")
    return f", with {in_prose(changes, len(changes))}" if changes else ""


def _grown(growth: float) -> str:
    """Return a growth of demand in words, such as "10% more demand"."""
    if growth == 1:
        return "demand doubled"
    return f"{100 * abs(growth):g}% {'less' if growth < 0 else 'more'} demand"


def facts(run: RunRow, saving: SavingRow | None) -> dict[str, str]:
    """Return today's cost and the run's savings as a dict from short label to formatted value.

    It is empty if `saving` is None.
    """
    if saving is None:
        return {}
    columns = []
    if run["is_priced"]:
        columns += ["today_cost", "saving", "reassignment_saving", "site_saving"]
    columns += ["today_mean_distance_km", "moved_stores"]
    labels = {"today_cost": "today's cost", "today_mean_distance_km": "today's mean km"}
    if run["unmet_demand"]:
        labels["moved_stores"] = "stores moved or without a supplier"
    emitted = saving["today_co2_kg"]
    of_today = {} if emitted is None else {"today's CO2": of_co2(emitted)}
    return labelled(saving, _that_apply(run, columns), run, **labels) | of_today


def change_table(run: RunRow, changes: Sequence[ChangeFromTodayRow]) -> TextTable:
    """Return the table of the sites that the run changes and keeps, with their demand."""
    columns = ["name", "candidate_id", "change", "today_size", "today_demand"]
    if not run["is_today"]:
        columns += ["size", "demand"]
    if run["change_cost"]:
        columns.append("change_cost")
    headings = {"today_size": "size today", "today_demand": "demand today"}
    return table(changes, columns, None, size="new size", demand="in this plan", **headings)


def moved_store_table(
    run: RunRow, stores: Sequence[MovedStoreRow], names: Mapping[tuple[str, str], str]
) -> TextTable:
    """Return the table of stores that change their main supplier.

    `names` has the name of each ("site" or "source", id).
    """

    def named(id: str, is_source: bool) -> str:
        return names.get(("source" if is_source else "site", id), id)

    rows = [
        {
            **store,
            "from": named(store["today_supplier"], store["was_direct"]),
            "to": named(store["supplier"], store["is_direct"]),
        }
        for store in stores
    ]
    columns = ["store_id", "name", "demand", "from", "to", "today_distance_km", "distance_km"]
    headings = {"from": "today from", "to": "in this plan from", "store_id": "store"}
    return table(
        rows, columns, run, today_distance_km="km today", distance_km="km then", **headings
    )


def about_moved_stores(run: RunRow, saving: SavingRow | None, listed: int, drawn: int) -> list[str]:
    """Return sentences that count the stores that move, and say how many of them are shown."""
    if not (saving and (count := saving["moved_stores"])):
        return []
    verb = "has" if count == 1 else "have"
    lines = [f"{counted(count, 'store')} {verb} another main supplier than today."]
    if run["unmet_demand"] or saving["today_unmet_demand"]:
        lines = [f"Stores whose main supplier changes, or that are left without one: {count:,}."]
    if listed < count:
        lines.append(f"The table has the largest {listed:,}.")
    if drawn:
        lines.append(
            f"The network's map rings {'them' if drawn == count else f'the largest {drawn:,}'}."
        )
    return lines


def moving_areas(areas: Sequence[MunicipalitySavingRow]) -> list[MunicipalitySavingRow]:
    """Return the municipalities whose cost differs from today's, leaving out a row with no code.

    The difference may be in the run's plan, or in only reassigning stores among today's sites.
    """
    named = (area for area in areas if area["municipality_code"])
    return [a for a in named if max(abs(a["saving"]), abs(a["reassignment_saving"])) > 1e-9]


def saving_table(run: RunRow, areas: Sequence[MunicipalitySavingRow]) -> TextTable:
    """Return the table of what the run saves against today in each of these municipalities."""
    rows = [{**area, "municipality": municipality_name(area)} for area in areas]
    columns = ["municipality", "saving", "saving_pct", "reassignment_saving", "site_saving"]
    columns += ["today_cost", "moved_stores", "stores", "municipality_code"]
    return table(rows, _that_apply(run, columns))


def _that_apply(run: RunRow, columns: list[str]) -> list[str]:
    """Drop the columns of saving and of moved stores if the run is today's network itself."""
    if not run["is_today"]:
        return columns
    return [name for name in columns if name not in ("saving", "saving_pct", "moved_stores")]


def _changes(changes: Sequence[ChangeFromTodayRow]) -> str:
    """Return a sentence that names the sites opened, closed and resized, and counts the rest."""
    names: dict[str, list[str]] = {"opened": [], "closed": [], "resized": [], "kept": []}
    name_of = distinct_names(changes)
    for site in changes:
        sizes = (
            f" from {site['today_size']} to {site['size']}" if site["change"] == "resized" else ""
        )
        names[site["change"]].append(name_of[site["candidate_id"]] + sizes)
    kept = counted(len(names["kept"]), "site")
    moves = [
        f"{verb} {in_prose(names[change], _SITES_NAMED)}"
        for change, verb in (("opened", "opens"), ("closed", "closes"), ("resized", "resizes"))
        if names[change]
    ]
    if not moves:
        return f"It keeps today's {kept}."
    if names["kept"] and not names["resized"]:
        return f"It {', '.join(moves)}, and keeps {kept}."
    if names["kept"]:
        moves.append(f"keeps {kept} unchanged")
    return f"It {in_prose(moves, len(moves))}."


def _source_changes(saving: SavingRow) -> list[str]:
    """Return a sentence on the sources with a fixed cost that the run starts or stops using."""
    moves = [
        f"{verb} paying for {in_prose(ids, _SITES_NAMED)}"
        for verb, ids in (("starts", saving["opened_sources"]), ("stops", saving["closed_sources"]))
        if ids
    ]
    return [f"Of the sources, it {' and '.join(moves)}."] if moves else []


def _amount(run: RunRow, saving: SavingRow, cost: float) -> str:
    """Format a cost's absolute value as money or, with no freight rate, as a mean distance.

    That distance is the same fraction of today's mean distance as the cost is of today's cost.
    """
    if saving["is_priced"]:
        return money(abs(cost), run)
    if saving["today_cost"]:
        whole, mean_km = saving["today_cost"], saving["today_mean_distance_km"]
    else:
        whole, mean_km = saving["total_cost"] or 1.0, saving["mean_distance_km"]
    return distance(abs(cost) / whole * (mean_km or 0), run, digits=2)


def _is_nothing(saving: SavingRow, cost: float) -> bool:
    """Return whether a cost is so small beside today's that it is only a rounding error."""
    return abs(cost) <= 1e-10 * saving["today_cost"]


def _headline(run: RunRow, saving: SavingRow) -> str:
    """Return the sentence that says how much the plan saves on today's cost, or adds to it."""
    today, saved = _amount(run, saving, saving["today_cost"]), saving["saving"]
    if not saving["is_priced"]:
        today += " of mean distance"
    today += assumed(run)
    if saving["is_today"]:
        is_real = saving["stores_name_sites"] and not assumed(run)
        what = "the network as it runs today" if is_real else "today's network"
        return f"This is {what}, at {today}."
    if _is_nothing(saving, saved):
        return f"This plan saves nothing against today's {today}."
    part = "" if saving["saving_pct"] is None else f" ({percent(abs(saving['saving_pct']), 1)})"
    if saved > 0:
        return f"This plan saves {_amount(run, saving, saved)}{part} against today's {today}."
    return f"This plan adds {_amount(run, saving, saved)}{part} to today's {today}."


def _split(run: RunRow, saving: SavingRow) -> list[str]:
    """Return sentences that split the saving between reassigning stores and changing sites."""

    def effect(saved: float) -> str:
        """Return "save X", "add X" or "save nothing" for this amount saved."""
        if _is_nothing(saving, saved):
            return "save nothing"
        return f"{'save' if saved > 0 else 'add'} {_amount(run, saving, saved)}"

    if saving["is_todays_design"] and not _is_nothing(saving, saving["saving"]):
        may_resupply = has_supply_to_choose(run) or saving["sites_supplied_as_billed"]
        what = "stores and supply" if may_resupply else "stores"
        if _delivers_less(saving, run["unmet_demand"] or 0):
            what += ", and of leaving demand unmet"
        taken = [] if saving["stores_name_sites"] else [f"{_unnamed(run, saving)}."]
        return [*taken, f"No site changes, so all of that comes of reassigning {what}."]
    moved = "stores and supply" if saving["sites_supplied_as_billed"] else "stores"
    alone = f"Reassigning {moved} alone would {effect(saving['reassignment_saving'])}"
    if _delivers_less(saving, unmet := saving["reassigned_unmet_demand"]):
        alone += f" with a demand of {quantity(unmet, run)} left unmet"
    if not saving["is_todays_design"]:
        what = "sites" if saving["changed_sites"] else "sources"
        alone += f", and changing {what} would then {effect(not_null(saving['site_saving']))}"
    if saving["stores_name_sites"]:
        return [f"{alone}."]
    if _is_nothing(saving, saving["reassignment_saving"]):
        return [f"{_unnamed(run, saving)}, and reassigning alone would save nothing."]
    return [f"{_unnamed(run, saving)}.", f"{alone}."]


def _unnamed(run: RunRow, saving: SavingRow) -> str:
    """Return a clause on how today's stores are taken to be served, if none names its site."""
    if _is_at_cheapest_sites(saving["today_violations"]):
        return (
            "No store names a current_site, and today's sites cannot keep the rules, so each store "
            "is taken to be served by its cheapest site"
        )
    ignored = ["stock"] if counts_stock(run) else []
    if run["settings"].get("carbon_price") or "max_co2" in run["settings"]:
        ignored.append("CO2")
    return (
        "No store names a current_site, so today's sites are taken to serve them as well as the "
        f"rules allow{', without regard to ' if ignored else ''}{' or '.join(ignored)}"
    )


def _is_at_cheapest_sites(violations: Collection[str]) -> bool:
    """Return whether freely chosen flows that break these rules were chosen under none at all."""
    return any(rule.name in violations for rule in LIMIT_RULES if rule.name != "max_co2")


def _delivers_less(saving: SavingRow, unmet: float) -> bool:
    """Return whether a plan that leaves so much demand `unmet` delivers less than today's does."""
    return unmet > saving["today_unmet_demand"] * (1 + 1e-6)


def _coverage(run: RunRow, saving: SavingRow) -> list[str]:
    """Return a sentence on the share of demand within the service distance, today and in the plan.

    It comes in a list, which is empty without a service distance or time, or for today's own run.
    """
    if saving["today_covered_pct"] is None or saving["is_today"]:
        return []
    before, after = percent(saving["today_covered_pct"]), percent(not_null(saving["covered_pct"]))
    return [f"The demand within {service_reach(run)} goes from {before} to {after}."]


def assumed_of_today(run: RunRow, saving: SavingRow) -> list[str]:
    """Return sentences on the sizes, supply and rates that today's network is assumed to have."""
    lines = []
    if saving["are_sizes_assumed"]:
        lines.append(
            "A site without a current_size is taken to have the cheapest size that carries its "
            "goods today."
        )
    if stated := saving["sites_supplied_as_billed"]:
        lines.append(
            f"The shipments say how {counted(stated, 'site')} {'is' if stated == 1 else 'are'} "
            "supplied today. Any other supply is taken to be the cheapest."
        )
    elif has_supply_to_choose(run):
        lines.append(
            "Today's sources and lanes are taken to be the cheapest that supply its sites."
        )
    may_yield = has_any(run, "rate_card", "sources") or not saving["stores_name_sites"]
    if run["settings"].get("carbon_price") and may_yield:
        lines.append(
            "Today's network pays the price of CO2, but runs as it would without it. Any move to "
            "cleaner rates, sources or sites among today's counts as reassigning."
        )
    return lines


def _caveats(run: RunRow, saving: SavingRow) -> list[str]:
    """Return sentences on what weakens the saving: assumptions, broken rules, unfinished proofs."""

    def broken(violations: Collection[str]) -> str:
        """Return a phrase naming the flags of the violated distance and flow limits, or ""."""
        return broken_flags([rule.name for rule in LIMIT_RULES if rule.name in violations], run)

    lines = assumed_of_today(run, saving)
    if (unmet := saving["today_unmet_demand"]) and not saving["is_today"]:
        lines.append(
            f"Today's network is taken to leave a demand of {quantity(unmet, run)} unmet, and its "
            "cost includes the shortage cost."
        )
    if _delivers_less(saving, run["unmet_demand"] or 0):
        lines.append("This plan delivers less than today's network, and pays the shortage cost.")
    if not saving["is_today"] and (rules := broken(saving["today_violations"])):
        how = "as it is"
        if not saving["stores_name_sites"] and _is_at_cheapest_sites(saving["today_violations"]):
            how = "with each store at its cheapest site"
        lines.append(f"Today's network breaks {rules}, and is costed {how}.")
    if not saving["is_today"] and not saving["keeps_rules"]:
        keeps = "may not keep" if saving["keeps_rules"] is None else "does not keep"
        lines.append(f"This plan {keeps} the rules, so a saving is no merit in it.")
    # A run that keeps today's design is itself the reassignment, and has no other figure for it.
    is_apart = saving["is_today"] or not saving["is_todays_design"]
    is_reassigned = saving["stores_name_sites"] and is_apart
    if is_reassigned and (rules := broken(saving["reassigned_violations"])):
        figure = f"ignores {rules}"
        if _is_at_cheapest_sites(saving["reassigned_violations"]):
            figure = f"has each store at its cheapest site, which would break {rules}"
        lines.append(
            f"Today's {design_in_words(run)} cannot keep the rules however the stores are "
            f"reassigned. That figure {figure}."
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
