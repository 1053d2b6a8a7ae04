"""A run's sites and sources, as names and as tables."""

from collections.abc import Sequence

from fclocate.findings.tables import Row, Table, table
from fclocate.findings.units import distance
from fclocate.words import in_prose

_SITES_NAMED, _NEAR_KM = 12, 100


def site_name(site: Row) -> str:
    return str(site["name"] or site["candidate_id"])


def landmark(run: Row, site: Row) -> str:
    """Where a site in a small town lies, such as "near Dallas". It is empty for any other."""
    city, km = site["near_city"], site["near_city_km"]
    if city is None:
        return ""
    is_near = km <= _NEAR_KM and "near" not in site_name(site).split()
    return f"near {city}" if is_near else f"{distance(km, run, digits=0)} from {city}"


def site_names(run: Row, sites: Sequence[Row]) -> str:
    """A list in prose. If it is short, each has its landmark and size, or else its region.

    Sites of one name in one region, as within a city, also have their ids.
    """
    if len(sites) > _SITES_NAMED:
        return in_prose(list(map(site_name, sites)), _SITES_NAMED)
    is_one_region = len({site["region"] for site in sites}) == 1 < len(sites)

    def placed(site: Row) -> str:
        name, region = site_name(site), site["region"]
        is_plain = is_one_region or not region or region.endswith(name) or name.endswith(region)
        detail = site["size"] or (None if is_plain or site["near_city"] else region)
        is_twin = sum((site_name(one), one["region"]) == (name, region) for one in sites) > 1
        if note := ", ".join(filter(None, [site["candidate_id"] if is_twin else None, detail])):
            name += f" ({note})"
        return f"{name}, {landmark(run, site)}" if site["near_city"] else name

    names = list(map(placed, sites))
    # After a comma, a site that is called "near Rio" would read as a landmark.
    has_places = any({"near", "from"} & set(name.split()) for name in names)
    return "; ".join(names) if has_places else in_prose(names, len(names))


def site_table(run: Row, sites: Sequence[Row]) -> Table:
    rows = [{**site, "where": landmark(run, site)} for site in sites]
    columns = "name where candidate_id region size stores demand demand_pct mean_distance_km"
    columns += " fixed_cost transport_cost" * run["is_priced"]
    return table(rows, f"{columns} lat lon", run, demand_pct="%")


def source_table(run: Row, flows: Sequence[Row], sources: Sequence[Row] = ()) -> Table:
    """What each source ships, summed from `inbound_flows`. `sources` give the names."""
    rows, known = [], {source["source_id"]: source for source in sources}
    for id in dict.fromkeys(flow["source_id"] for flow in flows):
        own = [flow for flow in flows if flow["source_id"] == id]
        ships, cost = (sum(flow[key] for flow in own) for key in ("quantity", "cost"))
        km = sum(flow["quantity"] * flow["distance_km"] for flow in own) / ships
        sums = {"source_id": id, "sites": len(own), "ships": ships, "mean_km": km, "cost": cost}
        rows.append({**known.get(id, {}), **sums})
    rows.sort(key=lambda row: -row["ships"])
    return table(rows, "name source_id sites ships mean_km cost", run, cost="inbound cost")


def with_area_names(areas: Sequence[Row]) -> list[Row]:
    """Rows of municipalities, each with something to call it by."""
    return [
        {**area, "municipality": area["name"] or area["municipality_code"] or "in no municipality"}
        for area in areas
    ]
