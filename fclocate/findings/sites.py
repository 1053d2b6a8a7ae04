"""A run's sites and sources, as names and as tables."""

from collections.abc import Sequence

from fclocate.findings.tables import Row, Table, table
from fclocate.words import in_prose

_SITES_NAMED = 12


def site_name(site: Row) -> str:
    return str(site["name"] or site["candidate_id"])


def site_names(sites: Sequence[Row]) -> str:
    """A list in prose, with their regions if it is short and those differ."""
    is_brief = (
        len({site["region"] for site in sites}) == 1 < len(sites) or len(sites) > _SITES_NAMED
    )

    def placed(site: Row) -> str:
        name, region = site_name(site), site["region"]
        return name if is_brief or not region or name.endswith(region) else f"{name} ({region})"

    return in_prose(list(map(placed, sites)), _SITES_NAMED)


def site_table(run: Row, sites: Sequence[Row]) -> Table:
    total = sum(site["demand"] for site in sites)
    rows = (
        [{**site, "demand_pct": 100 * site["demand"] / total} for site in sites] if total else sites
    )
    money = "fixed_cost transport_cost" * run["is_priced"]
    columns = f"name candidate_id region stores demand demand_pct mean_distance_km {money} lat lon"
    return table(rows, columns, demand_pct="%")


def source_table(flows: Sequence[Row], sources: Sequence[Row] = ()) -> Table:
    """What each source ships, summed from `inbound_flows`. `sources` give the names."""
    rows, known = [], {source["source_id"]: source for source in sources}
    for id in dict.fromkeys(flow["source_id"] for flow in flows):
        own = [flow for flow in flows if flow["source_id"] == id]
        ships, cost = (sum(flow[key] for flow in own) for key in ("quantity", "cost"))
        km = sum(flow["quantity"] * flow["distance_km"] for flow in own) / ships
        sums = {"source_id": id, "sites": len(own), "ships": ships, "mean_km": km, "cost": cost}
        rows.append({**known.get(id, {}), **sums})
    rows.sort(key=lambda row: -row["ships"])
    return table(rows, "name source_id sites ships mean_km cost", cost="inbound cost")


def with_area_names(areas: Sequence[Row]) -> list[Row]:
    """Rows of municipalities, each with something to call it by."""
    return [
        {**area, "municipality": area["name"] or area["municipality_code"] or "in no municipality"}
        for area in areas
    ]
