"""Turns a supply chain's tables into arrays, and adds them to the problem of any demand points."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fclocate.arrays import Floats, Ints
from fclocate.geometry import GreatCircles, Positions, great_circle_km, km_between, positions_of
from fclocate.network.chain import Chain, Direct, Lanes, Sizes
from fclocate.network.problem import DemandPoints, Mix, Problem
from fclocate.network.roads import Journeys
from fclocate.network.rules.kinds import for_each_site
from fclocate.network.scenario import Scenario
from fclocate.network.units import km_per_minute, unit_of
from fclocate.runs.chain.tables import DIRECT, INBOUND, TRANSFER, ChainTables

_NO_LIMIT = {"capacity": np.inf, "min_throughput": 0.0}


@dataclass(frozen=True)
class Blueprint:
    """A `chain` that has no demand points yet, and what it takes to give it some."""

    chain: Chain
    limits: dict[str, Any]  # fields of `Rules`
    products: list[str]  # empty if the demand has none
    source_rows: Ints  # the first of each source's rows
    source_row_count: int
    source_places: Positions
    unit_costs: Floats  # sources × products
    circuity: float
    direct_rate: float | None  # for a km
    direct_lanes: Lanes | None  # their ends are stores
    km_per_minute: float | None  # for goods that go direct without a road

    def added_to(self, problem: Problem, points: DemandPoints) -> Problem:
        """The same problem with a demand point for each product of each of its points."""
        assert points.mix
        store, product, share = points.mix
        measure, demand = problem.measure, problem.demand[store] * share
        if isinstance(measure, GreatCircles):
            measure = replace(measure, points=measure.points[store])
        else:
            measure = measure[:, store]
        own_km = None if points.max_km is None else points.max_km[store]
        journeys = self._direct_journeys(points)
        minutes = None if problem.minutes is None else problem.minutes[:, store]
        direct = self._direct(points, demand, journeys.km)
        return replace(
            problem,
            demand=demand,
            measure=measure,
            minutes=None if minutes is None else np.vstack([minutes, journeys.minutes]),
            rules=replace(problem.rules, store_max_km=own_km),
            chain=replace(self.chain, direct=direct, store=store, product=product),
        )

    def _direct_journeys(self, points: DemandPoints) -> Journeys:
        """Sources × demand points, by road where one is known. No rows if nothing goes direct."""
        assert points.mix
        assert points.places
        store = points.mix.point
        if self.direct_rate is None and self.direct_lanes is None:
            return Journeys(*np.empty((2, 0, len(store))))
        km = self.circuity * km_between(self.source_places, points.places[store])
        minutes = (
            km / self.km_per_minute if self.km_per_minute else np.broadcast_to(np.inf, km.shape)
        )
        if points.from_sources is None:
            return Journeys(km, minutes)
        roads = Journeys._make(rows[self.source_rows][:, store] for rows in points.from_sources)
        return Journeys(*np.where(np.isinf(roads.km), [km, minutes], roads))

    def _direct(self, points: DemandPoints, demand: Floats, km: Floats) -> Direct:
        assert points.mix
        store, product, _ = points.mix
        if not len(km):
            return Direct(km, km)
        unit_costs = self.unit_costs[:, product]
        if (lanes := self.direct_lanes) is None:
            costs, any_lane = (
                unit_costs + (self.direct_rate or 0.0) * np.nan_to_num(km),
                np.zeros(km.shape),
            )
        else:
            table = np.full((len(km), len(points.demand), self.unit_costs.shape[1]), np.inf)
            table[lanes.start, lanes.end, lanes.product] = lanes.cost
            costs, any_lane = table[:, store, product], table.min(axis=2)[:, store]
        # A store that wants nothing needs some lane to it, but no particular product.
        return Direct(np.where(demand > 0, costs, any_lane), km)


def merged_mix(stores: DemandPoints, cluster: Ints) -> Mix:
    """Each cluster keeps its stores' demand for each product."""
    assert stores.mix
    store, product, share = stores.mix
    count = int(product.max()) + 1
    keys, number = np.unique(cluster[store] * count + product, return_inverse=True)
    weight = np.where(np.bincount(cluster, stores.demand)[cluster] > 0, stores.demand, 1.0)
    sums = np.bincount(number, weight[store] * share)
    return Mix(keys // count, keys % count, sums / np.bincount(keys // count, sums)[keys // count])


def blueprint_of(tables: ChainTables, sites: pd.DataFrame, scenario: Scenario) -> Blueprint:
    sources, per_km = tables.sources, 1 / unit_of(vars(scenario)).km
    source, source_ids = pd.factorize(sources["source_id"])
    first = np.unique(source, return_index=True)[1]
    rows = pd.DataFrame(
        {"start": source, "end": 0, "row": sources.index, "product": sources["product"]}
    )
    rows = _by_product(rows, tables.products)
    offer = np.full((len(first), len(tables.products) or 1), -1)
    offer[rows["start"], rows["product"]] = rows["row"]
    unit_costs = np.append(_amounts(sources, "unit_cost"), np.inf)[offer]
    fixed_costs = np.zeros(len(first))
    np.maximum.at(fixed_costs, source, _amounts(sources, "fixed_cost"))
    site_places, inbound_km = positions_of(sites), tables.km_to(sites, scenario.circuity)[first]
    ids = {"source": pd.Index(source_ids), "site": pd.Index(sites["candidate_id"])}
    handling = scenario.handling + _amounts(sites, "handling")[:, None] + np.zeros(offer.shape[1])

    def lanes(kind: tuple[str, str], charges: Floats) -> Lanes:
        """The loaded lanes of this kind. `charges` are on a unit, by its start and product."""
        own = tables.lanes_of(kind)
        ends = own["store"].astype(int) if kind == DIRECT else ids["site"].get_indexer(own["to_id"])
        own = own.assign(start=ids[kind[0]].get_indexer(own["from_id"]), end=ends)
        own = _by_product(own, tables.products)
        start, end, product = (own[name].to_numpy(int) for name in ("start", "end", "product"))
        km = np.full(len(own), np.nan)
        if kind == INBOUND:
            km = inbound_km[start, end]
        elif kind == TRANSFER:
            km = scenario.circuity * great_circle_km(site_places[start], site_places[end])
        return _usable(
            Lanes(start, end, product, _amounts(own, "cost") + charges[start, product], km)
        )

    inbound = lanes(INBOUND, unit_costs)
    if scenario.inbound_rate is not None:
        start, end, product = np.indices((len(first), len(sites), offer.shape[1])).reshape(3, -1)
        km = inbound_km[start, end]
        costs = unit_costs[start, product] + scenario.inbound_rate * per_km * np.nan_to_num(km)
        inbound = _usable(Lanes(start, end, product, costs, km))
    sizes, limits = _sizes(tables.sizes, sites, ignores_capacity=scenario.ignore_capacity)
    has_shares, nobody = len(sources) and sources["share"].notna().all(), np.empty(0, np.int64)
    chain = Chain(
        sizes,
        fixed_costs,
        offer,
        _amounts(sources, "share") if has_shares else None,
        inbound,
        lanes(TRANSFER, handling),
        Direct(*np.empty((2, 0, 0))),
        store=nobody,
        product=nobody,
    )
    return Blueprint(
        chain,
        limits | {"supply": for_each_site(sources["supply"], None, np.inf)},
        tables.products,
        first,
        len(sources),
        positions_of(sources)[first],
        unit_costs,
        scenario.circuity,
        None if scenario.direct_rate is None else scenario.direct_rate * per_km,
        lanes(DIRECT, unit_costs) if tables.has(DIRECT) else None,
        km_per_minute(vars(scenario)),
    )


def _sizes(
    loaded: pd.DataFrame, sites: pd.DataFrame, *, ignores_capacity: bool
) -> tuple[Sizes, dict[str, Floats | None]]:
    """Each site's own sizes, or else the common ones; and their limits, as fields of `Rules`."""
    own = loaded.groupby("candidate_id").groups
    common = loaded.index[loaded["candidate_id"].isna()].tolist() or [-1]
    pairs = [(n, row) for n, id in enumerate(sites["candidate_id"]) for row in own.get(id, common)]
    site, row = np.array(pairs).T
    taken = loaded.reindex(row)
    limits = {
        f"size_{name}": for_each_site(taken[name], None, none) for name, none in _NO_LIMIT.items()
    }
    sizes = Sizes(site, row, _amounts(taken, "fixed_cost"), _amounts(taken, "handling"))
    return sizes, limits | ({"size_capacity": None} if ignores_capacity else {})


def _by_product(rows: pd.DataFrame, products: list[str]) -> pd.DataFrame:
    """Number the products. A row without one serves each that has no row of its own."""
    is_named = rows["product"].notna()
    named = rows[is_named].assign(
        product=pd.Index(products).get_indexer(pd.Index(rows["product"][is_named]))
    )
    each = pd.DataFrame({"product": range(len(products) or 1)})
    common = rows[~is_named].drop(columns="product").merge(each, how="cross")
    both = pd.concat([named[named["product"] >= 0], common])
    return both.drop_duplicates(["start", "end", "product"])


def _usable(lanes: Lanes) -> Lanes:
    """A source has no lane for a product that it does not make."""
    return Lanes._make(values[np.isfinite(lanes.cost)] for values in lanes)


def _amounts(table: pd.DataFrame, column: str) -> Floats:
    return np.array(table[column].astype(float).fillna(0.0), float)
