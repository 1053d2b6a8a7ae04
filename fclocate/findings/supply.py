"""Describes how a run's goods reach the stores: its sources, its legs, and which places are full.

Each sentence and table is given only for the runs that have what it speaks of.
"""

from collections.abc import Mapping, Sequence

from fclocate.findings.costs import counts_stock, has_line
from fclocate.findings.rows import (
    InboundFlowRow,
    LegRow,
    LegSumRow,
    NetworkPart,
    OpenSiteRow,
    RunRow,
    SavingRow,
    SourceRow,
    SourceUseRow,
    not_null,
)
from fclocate.findings.sites import site_name
from fclocate.findings.tables import NO_TABLE, TextTable, table
from fclocate.findings.units import wording_of
from fclocate.words import in_prose

_FULL_PCT = 100 - 1e-6
_MOST_NAMED = 4


def has_any(run: RunRow, *parts: NetworkPart) -> bool:
    """Return whether the run's network has any of these optional features, such as "lanes"."""
    return any(part in run["network_parts"] for part in parts)


def has_supply_to_choose(run: RunRow) -> bool:
    """Return whether the run has supply limits, fixed costs of sources, lanes or transfers.

    With any of them, the way that a site is supplied can depend on the rest of the plan. Without, a
    site has the same sources in every plan.
    """
    return has_any(run, "supply_limits", "source_fixed_costs", "lanes", "transfer_rates")


def design_in_words(run: RunRow) -> str:
    """Return a phrase for what the run decides besides flows, such as "sites and sizes"."""
    parts = ["sites"]
    if has_any(run, "sizes"):
        parts.append("sizes")
    if has_any(run, "source_fixed_costs"):
        parts.append("paid sources")
    return in_prose(parts, len(parts))


def tells_of_fullness(run: RunRow) -> bool:
    """Return whether to report the sites' use of capacity: True if the run has sizes or sources."""
    return has_any(run, "sizes", "sources")


def tells_of_legs(run: RunRow) -> bool:
    """Return whether output should list and draw the run's flows by leg, such as source to site.

    Otherwise the tables of sites and of inbound freight show all the flows. The legs of a large
    run are slow to read, so ask this before reading them.
    """
    return has_any(run, "lanes", "transfer_rates", "modes") or _tells_of_source_use(run)


def _tells_of_source_use(run: RunRow) -> bool:
    """Return whether the run's sources have limits, fixed costs, products or direct deliveries.

    If so, there is more to report of them than what they ship to sites.
    """
    return has_any(run, "supply_limits", "source_fixed_costs", "source_products", "direct_flows")


def bottlenecks(
    run: RunRow,
    sites: Sequence[OpenSiteRow],
    sources: Sequence[SourceUseRow],
    saving: SavingRow | None,
) -> list[str]:
    """Return sentences on which sites are full or idle, and on what more supply would save."""
    if not (tells_of_fullness(run) and run["keeps_rules"]):
        return []
    lines = []
    if full := [site_name(site) for site in sites if (site["capacity_pct"] or 0) >= _FULL_PCT]:
        lines.append(f"{in_prose(full, 2 * _MOST_NAMED)} {'are' if full[1:] else 'is'} full.")
    idle = [site_name(site) for site in sites if site["stores"] and not site["throughput"]]
    is_forced = run["settings"].keys() & {"site_count", "min_sites", "require", "among"}
    if (
        idle
        and run["kind"] in ("solve", "frontier", "alternative")
        and not (is_forced or counts_stock(run))
    ):
        lines.append(
            f"Nothing passes through {in_prose(idle, _MOST_NAMED)}, whose stores have no demand. "
            "Even those must be in reach of an open site, or of a lane from a source."
        )
    are_stores_held = bool(saving and saving["is_today"] and saving["stores_name_sites"])
    return lines + _worth_of_supply(run, sources, are_stores_held=are_stores_held)


def _worth_of_supply(
    run: RunRow, sources: Sequence[SourceUseRow], *, are_stores_held: bool
) -> list[str]:
    """Return a note on what one more unit of supply would save at the scarcest sources, or [].

    These are shadow prices. The note says which decisions are kept fixed, since more supply may
    save more by changing those too.
    """
    given = f"With these {design_in_words(run)}"
    if are_stores_held:
        given += ", and each store served as it is today"
    elif "single_source" in run["settings"]:
        given += ", and these assignments"
    if scarce := [source for source in sources if source["unit_saving"]]:
        scarce.sort(key=lambda source: -not_null(source["unit_saving"]))
        savings = [_unit_saving(run, source) for source in scarce[:_MOST_NAMED]]
        return [f"{given}, one more unit of supply would save {in_prose(savings, _MOST_NAMED)}."]
    is_known = all(source["unit_saving"] is not None for source in sources)
    if is_known and has_any(run, "supply_limits") and any(one["quantity"] for one in sources):
        nothing = f"{given}, more supply at any one source would save nothing."
        return [f"{nothing} It may still pay if those can change too."]
    return []


def _unit_saving(run: RunRow, source: SourceUseRow) -> str:
    """Return a phrase for what one more unit of supply saves, such as "2.5 for soap at Santos"."""
    product = f" for {source['product']}" if source["product"] else ""
    price = wording_of(run).price(not_null(source["unit_saving"]))
    return f"{price}{product} at {_source_name(source)}"


def _source_name(source: SourceRow) -> str:
    """Return a source's name, or its id if it has none."""
    return source["name"] or source["source_id"]


def paid_sources(sources: Sequence[SourceUseRow]) -> list[str]:
    """Return the names of the sources whose fixed cost a run pays."""
    return [_source_name(source) for source in sources if source["fixed_cost"]]


def capacity_table(sites: Sequence[OpenSiteRow]) -> TextTable:
    """Return the table of the open sites that have a capacity, the fullest first."""
    limited = [site for site in sites if site["capacity"] is not None]
    limited.sort(key=lambda site: -round(site["capacity_pct"] or 0, 6))
    rows = [{**site, "site": site_name(site)} for site in limited]
    columns = ["site", "size", "capacity_pct", "throughput", "capacity"]
    return table(rows, columns, throughput="ships")


def inbound_table(
    run: RunRow, flows: Sequence[InboundFlowRow], sources: Sequence[SourceRow] = ()
) -> TextTable:
    """Return the table of what each source ships to the sites, how far and at what cost.

    `sources` give the names. It is empty for a run whose `supply_table` takes its place.
    """
    if _tells_of_source_use(run):
        return NO_TABLE
    names = {source["source_id"]: source["name"] for source in sources}
    by_source: dict[str, list[InboundFlowRow]] = {}
    for flow in flows:
        by_source.setdefault(flow["source_id"], []).append(flow)
    ships = {id: sum(flow["quantity"] for flow in own) for id, own in by_source.items()}
    rows = [
        {
            "name": names.get(id),
            "source_id": id,
            "sites": len(own),
            "ships": ships[id],
            "mean_km": _mean_km(own),
            "cost": sum(flow["cost"] for flow in own),
        }
        for id, own in sorted(by_source.items(), key=lambda source: -ships[source[0]])
    ]
    columns = ["name", "source_id", "sites", "ships", "mean_km", "cost"]
    heading = "freight and purchase" if has_line(run, "purchase") else "inbound cost"
    return table(rows, columns, run, cost=heading)


def _mean_km(flows: Sequence[InboundFlowRow]) -> float | None:
    """Return the flows' mean distance, weighted by quantity, or None if a distance is unknown."""
    if any(flow["distance_km"] is None for flow in flows):
        return None
    unit_km = sum(flow["quantity"] * not_null(flow["distance_km"]) for flow in flows)
    return unit_km / sum(flow["quantity"] for flow in flows)


def chief_sources(sources: Sequence[SourceUseRow], most: int) -> list[SourceUseRow]:
    """Return the sources' rows as they are or, if they are over `most`, those that matter most.

    Those are the ones where more supply would save most, and then those that ship most.
    """
    if len(sources) <= most:
        return list(sources)
    return sorted(sources, key=lambda one: (-(one["unit_saving"] or 0), -one["quantity"]))[:most]


def without_products(legs: Sequence[LegSumRow]) -> list[LegSumRow]:
    """Return one row for each kind of leg and each mode, summed over the products."""
    by_kind: dict[tuple[str, str, str | None], list[LegSumRow]] = {}
    for leg in legs:
        by_kind.setdefault((leg["from_kind"], leg["to_kind"], leg["mode"]), []).append(leg)
    sums = []
    for own in by_kind.values():
        units, mean_km = sum(leg["quantity"] for leg in own), None
        if all(leg["mean_km"] is not None for leg in own):
            mean_km = sum(leg["quantity"] * not_null(leg["mean_km"]) for leg in own) / units
        whole = own[0].copy()
        whole.update({"product": None, "quantity": units, "mean_km": mean_km})
        whole["cost"] = sum(leg["cost"] for leg in own)
        if whole["co2_kg"] is not None:
            whole["co2_kg"] = sum(not_null(leg["co2_kg"]) for leg in own)
        sums.append(whole)
    return sums


def supply_table(run: RunRow, sources: Sequence[SourceUseRow]) -> TextTable:
    """Return a table of each source's units shipped, supply limit, worth of one more unit and cost.

    It is empty if the sources have none of those three and ship only to sites.
    """
    if not _tells_of_source_use(run):
        return NO_TABLE
    rows = [
        {
            **source,
            "source": _source_name(source),
            "ships": source["quantity"],
            "fixed_cost": source["fixed_cost"] or None,
            "unit_saving": None if source["supply"] is None else source["unit_saving"],
        }
        for source in sources
    ]
    columns = ["source", "product", "supply_pct", "ships", "supply", "unit_saving", "fixed_cost"]
    if any(source["co2_kg"] for source in sources):
        columns.append("co2_kg")
    return table(rows, columns, unit_saving="one more unit saves", co2_kg="own CO2 kg")


def leg_table(run: RunRow, legs: Sequence[LegSumRow]) -> TextTable:
    """Return a table of units, distance and cost by product and by leg, such as "site to store"."""
    rows = [
        {
            **leg,
            "leg": f"{leg['from_kind']} to {leg['to_kind']}",
            "per_unit": leg["cost"] / leg["quantity"],
        }
        for leg in legs
    ]
    columns = ["leg", "product", "mode", "quantity", "mean_km", "cost", "per_unit", "co2_kg"]
    return table(rows, columns, run, quantity="units")


def lane_table(
    run: RunRow, legs: Sequence[LegRow], names: Mapping[tuple[str, str], str], most: int
) -> TextTable:
    """Return the table of the `most` largest legs that bring goods to a site, by their start.

    `legs` must come largest first. `names` has the name of each ("site" or "source", id).
    """
    to_sites = [leg for leg in legs if leg["to_kind"] == "site"]
    rows = [
        {
            **leg,
            "from": names.get((leg["from_kind"], leg["from_id"]), leg["from_id"]),
            "to": names.get(("site", leg["to_id"]), leg["to_id"]),
        }
        for leg in to_sites[:most]
    ]
    rows.sort(key=lambda row: (row["from_kind"] == "site", row["from"], row["to"]))
    columns = ["from", "to", "product", "mode", "quantity", "distance_km", "cost"]
    shown = table(rows, columns, run, quantity="units", distance_km="km")
    count = sum({leg["from_kind"]: leg["legs"] for leg in to_sites}.values())
    if count > len(rows):
        return shown._replace(caption=f"These are the {len(rows):,} largest of {count:,}.")
    return shown
