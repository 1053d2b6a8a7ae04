"""A supply chain's legs, how full its sites and sources are, and what more supply would save.

Sites are rows of the view `open_sites`, and sources of `source_use`.
"""

from collections.abc import Sequence

from fclocate.findings.sites import site_name
from fclocate.findings.tables import Row, Table, table
from fclocate.words import amount, in_prose

_FULL_PCT = 100 - 1e-6
_NAMED = 4


def bottlenecks(run: Row, sites: Sequence[Row], sources: Sequence[Row]) -> list[str]:
    if not (run["has_chain"] and run["keeps_rules"]):
        return []
    lines = []
    if full := [site_name(site) for site in sites if (site["capacity_pct"] or 0) >= _FULL_PCT]:
        lines.append(f"{in_prose(full, 2 * _NAMED)} {'are' if full[1:] else 'is'} full.")
    if idle := [site_name(site) for site in sites if site["stores"] and not site["throughput"]]:
        lines.append(
            f"Nothing passes through {in_prose(idle, _NAMED)}, whose stores have no demand. Even "
            "those must be in reach of an open site, or of a lane from a source."
        )
    given = "With these sites" + " and assignments" * ("single_source" in run["settings"])
    scarce = sorted((s for s in sources if s["unit_saving"]), key=lambda s: -s["unit_saving"])
    if scarce:
        savings = [f"{amount(one['unit_saving'])} {_place(one)}" for one in scarce[:_NAMED]]
        told = in_prose(savings, _NAMED)
        lines.append(f"{given}, one more unit of supply would save {told}.")
    elif any(source["supply"] is not None for source in sources):
        is_known = all(source["unit_saving"] is not None for source in sources)
        lines += [f"{given}, more supply at any one source would save nothing."] * is_known
    return lines


def _place(source: Row) -> str:
    return f"for {source['product']} " * bool(source["product"]) + f"at {_name(source)}"


def _name(source: Row) -> str:
    return str(source["name"] or source["source_id"])


def capacity_table(sites: Sequence[Row]) -> Table:
    """The sites that have a capacity, the fullest first."""
    rows = [{**site, "site": site_name(site)} for site in sites if site["capacity"] is not None]
    rows.sort(key=lambda row: -round(row["capacity_pct"] or 0, 6))
    return table(rows, "site size capacity_pct throughput capacity", throughput="ships")


def supply_table(sources: Sequence[Row]) -> Table:
    rows = [
        {**source, "source": _name(source), "ships": source["quantity"]}
        | {"fixed_cost": source["fixed_cost"] or None}
        | ({"unit_saving": None} if source["supply"] is None else {})
        for source in sources
    ]
    columns = "source product supply_pct ships supply unit_saving fixed_cost"
    return table(rows, columns, unit_saving="one more unit saves")


def leg_table(run: Row, legs: Sequence[Row]) -> Table:
    """`legs` are the run's flows, summed for each kind of leg and each product."""
    rows = [
        {**leg, "leg": f"{leg['from_kind']} to {leg['to_kind']}"}
        | {"per_unit": leg["cost"] / leg["quantity"]}
        for leg in legs
    ]
    return table(rows, "leg product quantity mean_km cost per_unit", run, quantity="units")
