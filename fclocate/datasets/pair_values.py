"""Checks the values of loaded costs against the demand, and of distances against the positions."""

from fclocate.datasets import pulling
from fclocate.datasets.revision import Revision
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.geometry import great_circle_km
from fclocate.inputs.pairs.distances import usual_detour
from fclocate.inputs.pairs.growth import growth_with_demand
from fclocate.inputs.pairs.long_pairs import out_of_line
from fclocate.inputs.pairs.options import STORE_COST, TRUSTED_DISTANCE, UNIT_COST
from fclocate.inputs.summary import pair_in_words
from fclocate.words import counted, in_prose

PER_STORE, LONG_PAIR = "per_store", "long_pair"
_COSTS_SAMPLED, _DISTANCES_SAMPLED = 200_000, 5_000_000
_SHOWN = 3


def roles_of_pairs(db: Database, revision: Revision) -> set[str]:
    """Return the roles that the columns of the loaded costs or distances had, if any are loaded."""
    return set(db.row("get_input", input_id=revision.pairs_input).get("headers") or ())


def has_costs_per_store(db: Database, revision: Revision) -> bool:
    """Return whether costs are loaded that are each for a store's whole demand."""
    return STORE_COST in roles_of_pairs(db, revision.costs_beside or revision)


def about_demand(db: Database, revision: Revision) -> list[str]:
    """Return a list of one warning if the loaded costs do not go with the stores' demand, or [].

    Unit costs must not grow with it, and costs for a whole store need some to be spread over.
    """
    roles = roles_of_pairs(db, revision)
    if STORE_COST in roles:
        ids = db.value("costs_without_demand", **vars(revision))
        said = (
            f"The costs are for each store's whole demand, but that is 0 for {in_prose(ids, 5)}. "
            "Serving such a store costs nothing here. Give it a demand, or costs of 0."
        )
        return [said] if ids else []
    if "cost" not in roles or UNIT_COST in roles:  # A benchmark's costs have no column.
        return []
    layout = {"store": "i4", "demand": "f8", "cost": "f8"}
    step = _step(db, revision, _COSTS_SAMPLED)
    pairs = bulk.records(db, "sampled_costs_packed", layout, step=step, **vars(revision))
    growth = growth_with_demand(pairs["store"], pairs["demand"], pairs["cost"])
    if growth is None:
        return []
    return [
        f"The loaded costs grow with each store's demand: {growth}. They were read as costs of one "
        "unit, and so are multiplied by the demand. If each is for all of a store's demand, load "
        "them again with --per-store; if for one unit, with --no-per-store."
    ]


def long_pairs(db: Database, revision: Revision) -> list[str]:
    """Return a list of one warning if single distances are far too long for the positions, or [].

    Of a very large table, only a sample of the stores is checked.
    """
    is_doubted = db.value("find_doubt", input_id=revision.pairs_input, kind="marker")
    if is_doubted or TRUSTED_DISTANCE in roles_of_pairs(db, revision):
        return []
    step, layout = (
        _step(db, revision, _DISTANCES_SAMPLED),
        {"site": "i4", "store": "i4", "km": "f8"},
    )
    pairs = bulk.records(db, "sampled_pairs_packed", layout, step=step, **vars(revision))
    site, store, km = (pairs[name] for name in layout)
    sites = pulling.site_positions(db, revision)
    stores = pulling.store_points(db, revision.stores_input)[1][::step]
    odd = out_of_line(site, store, km, sites, stores)
    if not len(odd):
        return []
    direct_km = great_circle_km(sites[site], stores[store])
    site_ids, store_ids = (pulling.end_ids(db, revision, end) for end in ("site", "store"))
    examples = "; ".join(
        pair_in_words(site_ids[site[pair]], store_ids[store[pair] * step], km[pair], " km")
        + f", {km[pair] / direct_km[pair]:,.1f} times the great circle"
        for pair in odd[:_SHOWN]
    )
    return [
        f"The loaded distances are typically {usual_detour(km, direct_km):.3g} times the great "
        f"circle, but far longer in {counted(len(odd), 'pair')}: {examples}. Mend that, or confirm "
        "it by loading them again with --trust-values."
    ]


def _step(db: Database, revision: Revision, most_pairs: int) -> int:
    """Return n such that every nth store has about `most_pairs` pairs in all, or fewer."""
    return 1 + int(db.value("count_rows", input_id=revision.pairs_input)) // most_pairs
