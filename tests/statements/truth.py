"""Every figure of a plan on the small map, worked out with no code of the product."""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import milp
from support import great_circle_km
from tables import IDS, SECOND_SHARE

INF = np.inf
BY_DISTANCE = {"rate", "inbound_rate", "transfer_rate", "direct_rate", "shipment_rate", "co2"}
PRICES = {*BY_DISTANCE, "shipment_cost", "min_charge", "handling", "miles"}
LIMITS = {"max_km", "max_distance", "max_minutes", "capacity", "min_throughput", "service_share"}
LIMITS |= {"single_source", "objective", "max_co2"}


@dataclass
class Plan:
    """Each open site's size, the units on each leg, and the sources whose fixed cost is paid.

    A leg is its start, its end and its product.
    """

    sizes: dict
    legs: dict
    paid: set

    def sent(self, place):
        return sum(units for leg, units in self.legs.items() if leg[0] == place)

    def to_stores(self):
        sums = Counter()
        for (start, end, _), units in self.legs.items():
            sums[start, end] += units * (end[0] == "s")
        return +sums


def width_km(stores):
    return max(_km(*pair) for pair in itertools.product(_rows(stores), repeat=2))


def _km(start, end):
    return float(great_circle_km(start["lat"], start["lon"], end["lat"], end["lon"]))


def _rows(table):
    """Each row as a dict of its filled cells."""
    rows = [] if table is None else table.to_dict("records")
    return [{name: cell for name, cell in row.items() if not pd.isna(cell)} for row in rows]


class Truth:
    """One question on those tables. An id's first letter tells a plant, candidate or store."""

    def __init__(self, inputs, flags, keeps_modes=False):
        """Under `keeps_modes`, a trip pays the price of CO2 but takes its rate regardless."""
        self._inputs, self._given, self._keeps_modes = inputs, flags, keeps_modes
        self.unit_km, flags = 1.609344 if "miles" in flags else 1, dict(flags)
        for name in flags.keys() & BY_DISTANCE:
            flags[name] /= self.unit_km
        for name in flags.keys() & {"max_distance", "service_distance"}:
            flags[name.replace("distance", "km")] = flags[name] * self.unit_km
        times = _rows(inputs.get("distances"))
        self.times = {
            (row["candidate_id"], row["store_id"]): row["minutes"]
            for row in times
            if "minutes" in row
        }
        self.flags, self.stores, get = flags, inputs["stores"], flags.get
        self.objective = get("objective", "cost")
        self.is_priced = bool({*flags, *inputs} & {"rate", "shipment_rate", "rates", "costs"})
        self.scale = get("fixed_cost_scale", get("scales", 1))
        stores, sites = _rows(self.stores), _rows(inputs["candidates"])
        self.offers = _rows(inputs.get("sources")) * self.is_priced
        self.places = {row["id"]: row for row in [*stores, *sites, *self.offers]}
        lines = _rows(inputs.get("demand", self.stores.rename(columns={"id": "store_id"})))
        self.demand = {(r["store_id"], r.get("product")): self._grown(r) for r in lines}
        self.total, self.products = sum(self.demand.values()), {key[1] for key in self.demand}
        sizes = _rows(inputs.get("sizes"))
        own = {
            id: {row["size"]: row for row in sizes if row.get("candidate_id") == id}
            for id in (*IDS, None)
        }
        self.sizes = {site: own[site] or own[None] or {None: {}} for site in IDS}
        lanes = _rows(inputs.get("lanes"))
        self._own_km = {(row["from"], row["to"]): row["km"] for row in lanes if "km" in row}
        self.modes, self.kg, self.carbon = {}, {}, get("carbon_price", 0) / 1000
        self.lanes = dict(self._lanes(lanes))
        self.billed = _rows(inputs.get("shipments"))
        self.supplied = {row["destination_id"] for row in self.billed if row["origin"] == "p2"}
        self.named = Counter()
        for store in stores:
            second = SECOND_SHARE * ("second_site" in store)
            for column, share in ("current_site", 1 - second), ("second_site", second):
                if column in store:
                    self.named[store[column], store["id"]] += share
        self.existing = {site["id"] for site in sites if site.get("existing") == "yes"}
        self.stated = {site["id"]: site["current_size"] for site in sites if "current_size" in site}
        self.existing |= {*self.stated, *(site for site, _ in self.named if site in IDS)}

    def _grown(self, line):
        """Return the demand of one line of the tables, after its growth."""
        where, _, fraction = self.flags.get("growth_where", "").rpartition(":")
        own = (
            f"municipality={self.places[line['store_id']]['city']}",
            f"product={line.get('product')}",
        )
        growth = float(fraction) if where in own else self.flags.get("demand_growth", 0)
        return line["demand"] * (1 + growth)

    def offer(self, source, product):
        """The number of the sources' row for that product, if there is one."""
        keys = [(row["id"], row.get("product")) for row in self.offers]
        return next((keys.index((source, p)) for p in (product, None) if (source, p) in keys), None)

    def _lanes(self, loaded):
        """Each leg that may be used, with the cost of a unit but for the handling of sizes."""
        costs = {(r["from"], r["to"], r.get("product")): r.get("cost") for r in loaded}
        for row in _rows(self._inputs.get("costs")):
            costs[row["candidate_id"], row["store_id"], None] = row["cost"]
        loaded_legs = {start[0] + end[0] for start, end, _ in costs}
        for leg in itertools.product(self.places, self.places, self.products):
            start, end, product = leg
            key = leg if leg in costs else (start, end, None)
            if start == end or (end[0] == "s" and (end, product) not in self.demand):
                continue
            if start[0] + end[0] in loaded_legs and key not in costs:
                continue
            own = costs.get(key), None, self.flags.get("co2", 0)
            cost, self.modes[leg], co2 = own if costs.get(key) else self._by_rates(leg)
            if cost < INF and (start[0] == "c" or self.offer(start, product) is not None):
                self.kg[leg] = co2 * self.km(leg)
                yield leg, cost * self.flags.get("freight_scale", 1) + self._charge(leg)

    def _by_rates(self, leg):
        """Return the freight of a unit on a leg, its mode, and its kg for a km; or infinity."""
        kind, get, km = leg[0][0] + leg[1][0], self.flags.get, self.km(leg)
        flag = {"cs": "rate", "pc": "inbound_rate", "cc": "transfer_rate", "ps": "direct_rate"}
        rows = [{"rate": get(flag[kind])}] if flag.get(kind) in self.flags else []
        if kind == "cs" and not rows:
            for row in _rows(self._inputs.get("rates")):
                row |= {name: row[name] / self.unit_km for name in row.keys() & BY_DISTANCE}
                rows.append(
                    row | {n: row[n] * self.unit_km for n in row.keys() & {"above", "up_to"}}
                )
            rows = rows or [{"rate": 0 if self.is_priced else 1}]
        end, size, offers = self.places[leg[1]], 1, [(INF, None, 0)]
        if "shipments" in end and end["demand"]:
            size = end["demand"] / end["shipments"]
        for row in rows:
            if kind[1] == "s":
                row |= {
                    n: get(n) for n in ("shipment_cost", "shipment_rate", "min_charge") if get(n)
                }
            fits = row.get("above", -1) < km <= row.get("up_to", INF)
            fits &= row.get("min_size", 0) <= size <= row.get("max_size", INF)
            if fits and row.get("product", leg[2]) == leg[2]:
                bill = row.get("shipment_cost", 0) + row.get("shipment_rate", 0) * km
                bill += size * (row.get("unit_cost", 0) + row.get("rate", 0) * km)
                freight = max(bill, row.get("min_charge", 0)) / size
                offers.append((freight, row.get("mode"), row.get("co2", get("co2", 0))))
        fuel, carbon = get("freight_scale", 1), 0 if self._keeps_modes else self.carbon
        return min(offers, key=lambda offer: (fuel * offer[0] + carbon * offer[2] * km, offer[2]))

    @cached_property
    def as_today(self):
        """The same question for today's network, whose modes do not yield to a price of CO2."""
        if not self.carbon:
            return self
        other = Truth(self._inputs, self._given, keeps_modes=True)
        other._stock_factor = self._stock_factor
        return other

    def _kg_with_source(self, leg):
        """Return the CO2 of a unit on a leg, with that of any source that it starts at."""
        source = self.offers[self.offer(leg[0], leg[2])] if leg[0][0] == "p" else {}
        return self.kg[leg] + source.get("co2", 0)

    def co2(self, plan):
        """Return the plan's kg of CO2, or None if the question states none."""
        if "co2" not in self.flags:
            return None
        of_sites = sum(self.places[site].get("co2", 0) for site in plan.sizes)
        return of_sites + sum(units * self._kg_with_source(leg) for leg, units in plan.legs.items())

    @cached_property
    def _stock_factor(self):
        if "stock_cost_today" not in self.flags:
            return self.flags.get("stock_cost", 0)
        loaded = self.without(self._given.keys() - PRICES)
        today = loaded.today()[0] or loaded.without((), ("capacity", "supply")).today()[0]
        if today is None:  # Its sites cannot be supplied.
            return None
        return self.flags["stock_cost_today"] / sum(
            today.sent(site) ** self.flags["stock_power"] for site in IDS
        )

    def take_factor_of(self, sites):
        """Take the factor of the stock from a run's sites, if today's loads are a matter of choice.

        They are where its sites pass goods on, and cannot keep their limits.
        """
        if (
            "stock_cost_today" in self.flags
            and self.without(self._given.keys() - PRICES).today()[0] is None
        ):
            site = max(sites, key=lambda site: site["throughput"])
            self._stock_factor = (
                site["stock_cost"] / site["throughput"] ** self.flags["stock_power"]
            )

    def stock(self, load):
        return self._stock_factor * load ** self.flags.get("stock_power", 0.5)

    def against_the_books(self):
        """Return the billed and the modelled freight and mean km of the lines that have those."""
        loaded = self.without(self._given.keys() - PRICES)
        sums = np.zeros(5)
        for row in (row for row in self.billed if "km" in row):
            ends, units = (row["origin"], row["destination_id"]), row["quantity"]
            legs = [leg for leg in loaded.lanes if leg[:2] == ends]
            costs = [loaded.lanes[leg] - loaded._charge(leg) for leg in legs]
            freight = units * np.average(costs, weights=[loaded.demand[leg[1:]] for leg in legs])
            sums += row["freight"], freight, units * row["km"], units * self.km(ends), units
        return *sums[:2], *sums[2:4] / sums[4]

    def baseline_gap(self, billed):
        """Return how far today's freight is from the `billed` deliveries, and that of other legs.

        It is None where today's network cannot keep its limits, so that the truth has no plan.
        """
        if not self.today()[0]:
            return None
        loaded, legs = self.without(self._given.keys() - PRICES), ("inbound", "transfer", "direct")
        lines, base = (truth.as_today.lines(truth.today()[0]) for truth in (self, loaded))
        growth = sum(lines[leg] for leg in (*legs, "outbound"))
        growth /= sum(base[leg] for leg in (*legs, "outbound"))
        return growth * abs(base["outbound"] - billed), sum(base[leg] for leg in legs)

    def _charge(self, leg):
        """Return what a leg's start charges for a unit: a source's price, or a site's handling."""
        if leg[0][0] == "p":
            return self.offers[self.offer(leg[0], leg[2])]["unit_cost"]
        handling = self.flags.get("handling", 0) + self.places[leg[0]].get("handling", 0)
        return self.is_priced * handling

    def unmet(self, plan):
        return max(self.total - sum(plan.to_stores().values()), 0)

    def lines(self, plan):
        """Return each line of the plan's cost."""
        lines = Counter(change=sum(map(self._change, self.existing ^ plan.sizes.keys())))
        lines["shortage"] = self.unmet(plan) * self.flags.get("shortage_cost", 0)
        lines["carbon"] = self.carbon * (self.co2(plan) or 0)
        for site, size in plan.sizes.items():
            lines["stock"] += self.stock(plan.sent(site))
            lines["fixed"] += self.scale * self.places[site].get("fixed_cost", 0)
            lines["size"] += self.scale * self.sizes[site][size].get("fixed_cost", 0)
        for source in plan.paid:
            lines["source"] += self.scale * self.places[source]["fixed_cost"]
        freights = {"pc": "inbound", "cc": "transfer", "ps": "direct", "cs": "outbound"}
        for leg, units in plan.legs.items():
            freight = units * (self.lanes[leg] - self._charge(leg))
            lines[freights[leg[0][0] + leg[1][0]]] += freight
            lines["purchase" if leg[0][0] == "p" else "handling"] += (
                self.leg_cost(plan, leg) - freight
            )
        return lines

    def costed_sources(self, legs):
        """Return the sources with a fixed cost that ship on these legs."""
        return {
            leg[0] for leg in legs if leg[0][0] == "p" and self.places[leg[0]].get("fixed_cost")
        }

    def km(self, leg):
        return self._own_km.get(leg[:2]) or _km(self.places[leg[0]], self.places[leg[1]])

    def minutes(self, leg):
        speed = self.flags.get("speed")
        return self.times.get(leg[:2], speed and 60 * self.km(leg) / self.unit_km / speed)

    def _is_late(self, leg, limit):
        return limit in self.flags and self.minutes(leg) > self.flags[limit]

    def leg_cost(self, plan, leg):
        size = self.sizes[leg[0]][plan.sizes[leg[0]]] if leg[0] in IDS else {}
        return plan.legs[leg] * (self.lanes[leg] + size.get("handling", 0))

    def delivered_cost(self, plan, leg):
        """With its part of all the legs that bring that product to its start."""
        before = [one for one in plan.legs if one[1:] == (leg[0], leg[2])]
        cost, units = (
            sum(self.delivered_cost(plan, one) for one in before),
            map(plan.legs.get, before),
        )
        return self.leg_cost(plan, leg) + plan.legs[leg] * cost / (sum(units) or 1)

    def _change(self, site):
        name = "closing_cost" if site in self.existing else "opening_cost"
        return self.flags.get(name, 0) * self.is_priced

    def _running(self, site, size):
        return self.places[site].get("fixed_cost", 0) + self.sizes[site][size].get("fixed_cost", 0)

    def _is_near(self, leg):
        is_near = leg[1][0] == "s" and self.km(leg) <= self.flags.get("service_km", INF)
        return is_near and not self._is_late(leg, "service_minutes")

    def _reaches(self, store):
        own = self.places[store].get("max_km", INF)
        return {"max_km": self.flags.get("max_km", INF), "store_max_km": own}

    def figures(self, plan):
        change = sum(map(self._change, self.existing ^ plan.sizes.keys()))
        running = sum(itertools.starmap(self._running, plan.sizes.items()))
        running += sum(self.places[source].get("fixed_cost", 0) for source in plan.paid)
        costs, last = {leg: self.leg_cost(plan, leg) for leg in plan.legs}, plan.to_stores()
        fixed, transport = self.scale * running + change, sum(costs.values())
        covered = sum(units for leg, units in last.items() if self._is_near(leg))
        lines, delivered = self.lines(plan), sum(last.values())
        other = lines["stock"] + lines["shortage"] + lines["carbon"]
        values = {"cost": fixed + transport + other, "coverage": covered, "sites": len(plan.sizes)}
        minutes, km = list(map(self.minutes, last)), list(map(self.km, last))
        is_timed = last and None not in minutes
        reach = self.flags.keys() & {"service_km", "service_minutes"}
        return SimpleNamespace(
            mean_minutes=np.dot(minutes, list(last.values())) / delivered if is_timed else None,
            longest_minutes=max(minutes) if is_timed else None,
            total_cost=values["cost"],
            other_cost=other,
            co2_kg=self.co2(plan),
            unmet_demand=self.unmet(plan),
            fixed_cost=fixed,
            transport_cost=transport,
            change_cost=change,
            inbound_cost=sum(cost for leg, cost in costs.items() if leg[0][0] + leg[1][0] == "pc"),
            open_sites=len(plan.sizes),
            mean_distance_km=np.dot(km, list(last.values())) / delivered if last else None,
            longest_distance_km=max(km, default=None),
            covered_pct=100 * covered / self.total if reach else None,
            objective_value=values[self.objective],
        )

    def shipped(self, plan):
        """By row of the sources."""
        sums = Counter()
        for (start, _, product), units in plan.legs.items():
            sums[self.offer(start, product)] += units
        return [sums[row] for row in range(len(self.offers))]

    def _counts(self):
        """Each rule on the open sites, with a weight for each site and the bounds of their sum."""
        get, every = self.flags.get, dict.fromkeys(IDS, 1)
        yield "require", {get("require", "c0"): 1}, "require" in self.flags, INF
        yield "forbid", {get("forbid", "c0"): 1}, 0, "forbid" not in self.flags
        yield "min_sites", every, max(get("min_sites", 0), get("site_count", 0)), INF
        yield "max_sites", every, 0, min(get("max_sites", INF), get("site_count", INF))
        changes = every | dict.fromkeys(self.existing, -1)
        for site, size in self.stated.items():
            changes |= {site: 0, ("size", site, size): -1}
        yield "max_changes", changes, -INF, get("max_changes", INF) - len(self.existing)
        if "among" in self.flags:
            assert get("among") == "state:1-2"
            for state in "NS":
                yield "among", {id: self.places[id]["state"] == state for id in IDS}, 1, 2
        for site, needed in [get("only_with").split(":")] if "only_with" in self.flags else ():
            yield "only_with", {site: 1, needed: -1}, -INF, 0

    def broken(self, plan):
        """Each rule that the plan breaks, with the figures that say by how much."""
        get, last, found = self.flags.get, plan.to_stores(), {}
        for rule, weights, least, most in self._counts():
            taken = [*plan.sizes, *(("size", *sized) for sized in plan.sizes.items())]
            count = sum(weights.get(one, 0) for one in taken)
            found[rule] = [found.get(rule, [0])[0] + max(least - count, count - most, 0)]
        for rule in "max_km", "store_max_km":
            if far := [leg for leg in last if self.km(leg) > self._reaches(leg[1])[rule]]:
                farthest = max(map(self.km, far)) / self.unit_km
                found[rule] = [sum(map(last.get, far)), len({leg[1] for leg in far}), farthest]
        if late := [leg for leg in last if self._is_late(leg, "max_minutes")]:
            stores, longest = {leg[1] for leg in late}, max(map(self.minutes, late))
            found["max_minutes"] = [sum(map(last.get, late)), len(stores), longest]
        loads = [(plan.sent(site), self.sizes[site][size]) for site, size in plan.sizes.items()]
        supplies = zip(self.shipped(plan), self.offers, strict=True)
        for rule, excesses in {
            "capacity": [load - get("capacity", INF) for load, _ in loads],
            "min_throughput": [get("min_throughput", 0) - load for load, _ in loads],
            "size_capacity": [load - size.get("capacity", INF) for load, size in loads],
            "size_min_throughput": [size.get("min_throughput", 0) - load for load, size in loads],
            "supply": [units - row.get("supply", INF) for units, row in supplies],
        }.items():
            found[rule] = [
                sum(max(one, 0) for one in excesses),
                sum(one > 1e-4 for one in excesses),
            ]
        covered = sum(units for leg, units in last.items() if self._is_near(leg))
        found["service_share"] = [
            get("service_share", 0) * self.total - covered,
            covered / self.total,
        ]
        if "max_co2" in self.flags:
            found["max_co2"] = [self.co2(plan) - get("max_co2")]
        split = sum(count > 1 for count in Counter(store for _, store in last).values())
        found["single_source"] = [get("single_source", 0) * split]
        return {rule: figures for rule, figures in found.items() if figures[0] > 1e-4}

    def best(self, sites=None, **held):
        """The best plan, or None; see `_best_on_chords`.

        Chords stand in for the curve of the stock, and are cut at a plan's loads until it has no
        others. They never lie above the curve, so that plan is the best.
        """
        if self._stock_factor is None:
            return None
        knots = {site: {0, self.total / 8, self.total / 3, self.total} for site in IDS}
        while (plan := self._best_on_chords(knots, sites, **held)) and self._stock_factor:
            loads = {site: plan.sent(site) for site in IDS}
            new = [j for j in IDS if min(abs(knot - loads[j]) for knot in knots[j]) > 1e-3]
            if not new:
                break
            for site in new:
                knots[site].add(loads[site])
        return plan

    def _add_stock(self, model, knots):
        """Each site pays the lowest of the lines through its chords."""
        for site in IDS if self._stock_factor else ():
            chords = list(itertools.pairwise(sorted(knots[site])))
            for low, high in chords:
                slope = (self.stock(high) - self.stock(low)) / (high - low)
                model.column(("chord", site, low), self.stock(low) - slope * low, is_whole=True)
                model.column(("on", site, low), slope, most=INF)
                model.row({("on", site, low): 1, ("chord", site, low): -high}, -INF, 0)
            leaving = {leg: 1 for leg in self.lanes if leg[0] == site}
            model.row(leaving | {("on", site, low): -1 for low, _ in chords}, 0, 0)
            model.row({("chord", site, low): 1 for low, _ in chords}, 0, 1)

    def _best_on_chords(self, knots, sites=None, **held):
        """The best plan of `model_on_chords`, or None."""
        model, aims = self.model_on_chords(knots, sites, **held)
        values = model.solve(aims)
        return self.plan_of(values, held.get("like")) if values else None

    def model_on_chords(
        self,
        knots,
        sites=None,
        *,
        like=None,
        sizes=None,
        as_named=False,
        more=None,
        lost=None,
        meets_most=False,
        by_direct_rate=True,
    ):
        """The MIP, and the aims that go before its costs. For given `sites` the counts do not hold.

        It may be held to the sizes and sources of a plan that it is `like`, to some `sizes`, or to
        serve the stores `as_named`. The row `more` of the sources has one more unit of supply, and
        the source that is `lost` has none. If it `meets_most`, demand may go unmet at no price.
        """
        get, scale, model = self.flags.get, self.scale, Model()
        may_go_short = meets_most or "shortage_cost" in self.flags
        for leg, cost in self.lanes.items():
            is_far = leg[1][0] == "s" and self.km(leg) > min(self._reaches(leg[1]).values())
            is_far |= leg[1][0] == "s" and self._is_late(leg, "max_minutes")
            is_by_rate = leg[0][0] + leg[1][0] == "ps" and "direct_rate" in self.flags
            is_barred = is_far or leg[0] == lost or (is_by_rate and not by_direct_rate)
            is_barred |= as_named and leg[1] in self.supplied and leg[0] != "p2"
            cost += self.carbon * self._kg_with_source(leg)
            model.column(leg, cost, most=0 if is_barred else INF)
        for key, units in self.demand.items():
            model.column(("unmet", key), get("shortage_cost", 0), most=units * may_go_short)
            legs = [("unmet", key), *(leg for leg in self.lanes if leg[1:] == key)]
            model.row(dict.fromkeys(legs, 1), units, units)
        self._add_sites(model, scale, sites, like.sizes if like else sizes or {})
        self._add_sources(model, scale, like, more)
        self._add_stock(model, knots)
        kg = {leg: self._kg_with_source(leg) for leg in self.lanes}
        kg |= {site: self.places[site].get("co2", 0) for site in IDS}
        model.row(kg, 0, get("max_co2", INF))
        near = {leg: 1 for leg in self.lanes if self._is_near(leg)}
        model.row(near, get("service_share", 0) * self.total, INF)
        for leg in (leg for leg in self.lanes if leg[1][0] == "s"):
            if as_named:
                model.row({leg: 1}, self.named[leg[:2]] * self.demand[leg[1:]], INF)
            elif get("single_source"):
                model.column(leg[:2], is_whole=True)
                model.row({leg: 1, leg[:2]: -self.demand[leg[1:]]}, -INF if may_go_short else 0, 0)
        for store in self.stores["id"] if get("single_source") and not as_named else ():
            model.row({leg[:2]: 1 for leg in self.lanes if leg[1] == store}, 0, 1)
        aims = {"coverage": [dict.fromkeys(near, -1)], "sites": [dict.fromkeys(IDS, 1)]}
        if meets_most and "shortage_cost" not in self.flags:
            aims["cost"] = [{("unmet", key): 1 for key in self.demand}]
        return model, aims.get(self.objective, [])

    def plan_of(self, values, like=None):
        """The plan that these values of the MIP's columns stand for."""
        sizes = {j: size for j in IDS for size in self.sizes[j] if values["size", j, size] > 0.5}
        # A site that is shut within the MIP's tolerance can still ship that share of all demand.
        shut = set(IDS) - set(sizes)
        least = {leg: 2e-6 * self.total if leg[0] in shut else 1e-5 for leg in self.lanes}
        legs = {leg: values[leg] for leg in self.lanes if values[leg] > least[leg]}
        return Plan(sizes, legs, like.paid if like else self.costed_sources(legs))

    def _add_sites(self, model, scale, sites, sizes):
        get = self.flags.get
        for site in IDS:
            change = self._change(site) * (-1 if site in self.existing else 1)
            model.column(site, change + self.carbon * self.places[site].get("co2", 0), True)
            leaving = {leg: 1 for leg in self.lanes if leg[0] == site}
            for name, size in self.sizes[site].items():
                taken, load = ("size", site, name), ("load", site, name)
                model.column(taken, scale * self._running(site, name), is_whole=True)
                model.column(load, size.get("handling", 0), most=INF)
                most = min(size.get("capacity", INF), get("capacity", INF), self.total)
                least = max(size.get("min_throughput", 0), get("min_throughput", 0))
                model.row({load: 1, taken: -most}, -INF, 0)
                model.row({load: 1, taken: -least}, 0, INF)
                if sizes.get(site, "shut") == name:
                    model.row({taken: 1}, 1, 1)
            model.row({site: -1} | {("size", site, name): 1 for name in self.sizes[site]}, 0, 0)
            model.row(leaving | {("load", site, name): -1 for name in self.sizes[site]}, 0, 0)
            if sites is not None:
                model.row({site: 1}, site in sites, site in sites)
        for _, weights, least, most in self._counts() if sites is None else ():
            model.row(weights, least, most)

    def _add_sources(self, model, scale, like, more):
        for number, row in enumerate(self.offers):
            source, cost = row["id"], row.get("fixed_cost", 0)
            is_barred = like and cost and source not in like.paid
            model.column(source, 0 if like else scale * cost, True, most=not is_barred)
            own = [leg for leg in self.lanes if self.offer(leg[0], leg[2]) == number]
            most = row.get("supply", self.total) + (number == more)
            model.row(dict.fromkeys(own, 1) | {source: -most}, -INF, 0)
        for stock in itertools.product(IDS, self.products) if self.offers else ():
            entering = {leg: 1 for leg in self.lanes if leg[1:] == stock}
            model.row(entering | {leg: -1 for leg in self.lanes if leg[::2] == stock}, 0, 0)
            for row in (row for row in self.offers if "share" in row):
                bought = (leg for leg in entering if leg[0][0] == "p")
                model.row({leg: (leg[0] == row["id"]) - row["share"] for leg in bought}, 0, 0)
        has_minimum = "min_throughput" in self.flags or None not in self.sizes["c0"]
        for count, product in itertools.product(range(2, 6), self.products) if has_minimum else ():
            for sites in itertools.permutations(IDS, count):
                circle = [(*ends, product) for ends in itertools.pairwise([*sites, sites[0]])]
                if sites[0] == min(sites) and all(leg in self.lanes for leg in circle):
                    for leg in circle:
                        model.column(("used", leg), is_whole=True)
                        model.row({leg: 1, ("used", leg): -self.total}, -INF, 0)
                    model.row({("used", leg): 1 for leg in circle}, 0, count - 1)

    def without(self, flags=(), columns=()):
        """Return the same question without these flags, and without these columns of any table."""
        tables = {
            kind: table.drop(columns=list(columns), errors="ignore")
            for kind, table in self._inputs.items()
        }
        other = Truth(tables, {name: v for name, v in self._given.items() if name not in flags})
        if "stock_cost_today" in other.flags:
            other._stock_factor = self._stock_factor
        return other

    @property
    def weighed(self):
        """The flags of stock and CO2 to which today's flows do not yield."""
        return self.flags.keys() & {"stock_cost", "stock_cost_today", "carbon_price", "max_co2"}

    def today(self):
        """Return today's plan as it runs, and reassigned. Each is None if it must break a limit.

        Its design is the cheapest for the loaded demand, within the loaded capacities and supplies.
        """
        sites, as_named, columns = self.existing, bool(self.named), ("max_km", "min_throughput")
        loaded = self.without(self._given.keys() - PRICES, columns)
        design = loaded.best(sites, sizes=self.stated, as_named=as_named, by_direct_rate=as_named)
        if design is None:
            return None, None
        limited = self.without(LIMITS, columns)
        unlimited = (*columns, "capacity", "supply")
        free = self.without({*LIMITS, "stock_cost", "stock_cost_today"}, unlimited)

        def reassigned(by_direct_rate):
            held = {"like": design, "by_direct_rate": by_direct_rate}
            eased = self, self.without(["max_co2"]), free
            return next(filter(None, (one.best(sites, **held) for one in eased)))

        if self.weighed:
            return self.without(self.weighed).today()[0], reassigned(True)
        now = limited.best(sites, like=design, as_named=True) if as_named else reassigned(False)
        return now, reassigned(True)

    def after_loss(self, plan, lost):
        """Return the best plan of this one's design without a site or source, or with all."""
        lifted = "min_throughput", "service_share", "objective", "max_co2"
        eased = self.without(lifted, ["min_throughput"])
        sizes = {site: size for site, size in plan.sizes.items() if site != lost}
        return eased.best(sizes, like=Plan(sizes, {}, plan.paid), lost=lost, meets_most=True)


class Model:
    """A MIP whose columns go by names."""

    def __init__(self):
        self.columns, self.rows = {}, []

    def column(self, name, cost=0, is_whole=False, most=1):
        self.columns[name] = cost, is_whole, most

    def row(self, weights, least, most):
        self.rows.append((weights, least, most))

    def solve(self, aims):
        """The least of each aim in turn, and then of the costs."""
        costs, is_whole, most = np.array(list(self.columns.values()), float).T
        place = {name: number for number, name in enumerate(self.columns)}

        def dense(weights):
            row = np.zeros(len(costs))
            row[[place[name] for name in weights]] = list(weights.values())
            return row

        rows = [(dense(weights), *bounds) for weights, *bounds in self.rows]
        for aim in [*map(dense, aims), costs]:
            limits = [np.array(part, float) for part in zip(*rows, strict=True)]
            found = milp(
                aim,
                integrality=is_whole,
                bounds=(0, most),
                constraints=tuple(limits),
                options={"mip_rel_gap": 0},
            )
            assert found.status in (0, 2)
            if found.status == 2:
                return None
            rows.append((aim, -INF, found.fun + 1e-5))
        return dict(zip(self.columns, found.x, strict=True))
