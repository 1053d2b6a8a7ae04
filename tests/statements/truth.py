"""A small map, and every figure of a plan on it, worked out with no code of the product."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from support import great_circle_km, scattered

STORES, SITES = 12, 5
SECOND_SHARE = 0.25  # of a store's demand, which its second_site ships today
IDS = np.array([f"c{site}" for site in range(SITES)])


def tables(seed, inputs):
    """The stores, candidates and any sources, with the columns that these inputs name."""
    random = np.random.default_rng(seed)
    demand, fixed = (
        random.multinomial(1000, random.dirichlet([3] * STORES)),
        random.integers(300, 700, SITES),
    )
    current, handling = random.choice(IDS[:3], STORES), random.integers(0, 3, SITES)
    stores = scattered(STORES, seed, "s", demand=demand)
    stores["city"] = stores["zone"] = [
        f"m{3 * rank // STORES}" for rank in stores["lon"].argsort().argsort()
    ]
    sites = scattered(SITES, seed + 1000, "c", name=IDS)
    for wanted, table, column, values in (
        ("current_site" in inputs, stores, "current_site", current),
        ("second_site" in inputs, stores, "second_site", np.roll(current, 1)),
        ("existing" in inputs, sites, "existing", ["yes"] * 3 + ["no"] * 2),
        ("handling" in inputs, sites, "handling", handling),
        ("no_fixed_costs" not in inputs, sites, "fixed_cost", fixed),
    ):
        if wanted:
            table[column] = values
    sources = (
        {"sources": scattered(2, seed + 2000, "p", unit_cost=[1, 2])} if "sources" in inputs else {}
    )
    return {"stores": stores, "candidates": sites} | sources


def shipments(stores):
    """The lines that make these stores."""
    shares = {"current_site": 1 - SECOND_SHARE, "second_site": SECOND_SHARE}
    ends = stores[["id", "lat", "lon", "city"]].add_prefix("destination_")
    return pd.concat(
        ends.assign(origin=stores[site], quantity=share * stores["demand"])
        for site, share in shares.items()
    )


def width_km(stores):
    return _km(stores, stores).max()


def _km(rows: pd.DataFrame, columns: pd.DataFrame):
    ends = rows[["lat"]].to_numpy(), rows[["lon"]].to_numpy()
    return great_circle_km(*ends, columns["lat"].to_numpy(), columns["lon"].to_numpy())


class Truth:
    """One question on those tables. Flows are quantities, sites × stores; sites are masks."""

    def __init__(self, inputs, flags):
        self.unit_km, flags = 1.609344 if "miles" in flags else 1, dict(flags)
        for name in flags.keys() & {"rate", "inbound_rate"}:
            flags[name] /= self.unit_km
        for name in flags.keys() & {"max_distance", "service_distance"}:
            flags[name.replace("distance", "km")] = flags[name] * self.unit_km
        stores, sites, get = inputs["stores"], inputs["candidates"], flags.get
        self.flags, self.stores, self.km = flags, stores, _km(sites, stores)
        self.objective, self.is_priced = get("objective", "cost"), "rate" in flags
        self.demand = stores["demand"].to_numpy() * (1 + get("demand_growth", 0))
        self.scale = get("fixed_cost_scale", get("scales", 1))
        self.fixed = self.scale * np.broadcast_to(sites.get("fixed_cost", 0), SITES)
        self.inbound = np.zeros(SITES)
        if "sources" in inputs and self.is_priced:
            sources = inputs["sources"]
            delivered = (
                flags["inbound_rate"] * _km(sites, sources) + sources["unit_cost"].to_numpy()
            )
            self.inbound = delivered.min(axis=1)
        handling = get("handling", 0) + np.broadcast_to(sites.get("handling", 0), SITES)
        self.unit = get("rate", 1) * self.km + (self.is_priced * handling + self.inbound)[:, None]
        self.named = None
        self.existing = np.asarray(sites.get("existing", pd.Series([""] * SITES)) == "yes")
        if "current_site" in stores:
            self.named = (IDS[:, None] == stores["current_site"].to_numpy(str)) * self.demand
            if "second_site" in stores:
                second = (IDS[:, None] == stores["second_site"].to_numpy(str)) * self.demand
                self.named = (1 - SECOND_SHARE) * self.named + SECOND_SHARE * second
            self.existing = self.existing | self.named.any(axis=1)
        changing = np.where(self.existing, get("closing_cost", 0), get("opening_cost", 0))
        self.changing = changing * self.is_priced
        self.is_near = self.km <= get("service_km", np.inf)

    def figures(self, opened, flows):
        change = self.changing[opened != self.existing].sum()
        fixed, transport = self.fixed[opened].sum() + change, (flows * self.unit).sum()
        covered, total = flows[self.is_near].sum(), self.demand.sum()
        values = {"cost": fixed + transport, "coverage": covered, "sites": opened.sum()}
        return SimpleNamespace(
            total_cost=fixed + transport,
            fixed_cost=fixed,
            transport_cost=transport,
            change_cost=change,
            inbound_cost=flows.sum(axis=1) @ self.inbound,
            open_sites=opened.sum(),
            mean_distance_km=(flows * self.km).sum() / total,
            longest_distance_km=self.km[flows > 1e-9].max(),
            covered_pct=100 * covered / total if "service_km" in self.flags else None,
            objective_value=values[self.objective],
        )

    def broken(self, opened, flows):
        """Each rule that the plan breaks, with the figures that say by how much."""
        get, load, count = self.flags.get, flows.sum(axis=1)[opened], opened.sum()
        far = flows * (self.km > get("max_km", np.inf))
        over, under = load - get("capacity", np.inf), get("min_throughput", 0) - load
        covered, total = flows[self.is_near].sum(), self.demand.sum()
        changes = (opened != self.existing).sum()
        farthest = self.km[flows > 1e-9].max() / self.unit_km
        sizes = {
            "require": [(~opened[get("require") == IDS]).sum()],
            "forbid": [opened[get("forbid") == IDS].sum()],
            "min_sites": [max(get("min_sites", 0), get("site_count", 0)) - count],
            "max_sites": [count - min(get("max_sites", SITES), get("site_count", SITES))],
            "max_changes": [changes - get("max_changes", SITES)],
            "max_km": [far.sum(), far.any(axis=0).sum(), farthest],
            "capacity": [over.clip(min=0).sum(), (over > 1e-4).sum()],
            "min_throughput": [under.clip(min=0).sum(), (under > 1e-4).sum()],
            "service_share": [get("service_share", 0) * total - covered, covered / total],
            "single_source": [get("single_source", 0) * ((flows > 1e-9).sum(axis=0) > 1).sum()],
        }
        return {rule: figures for rule, figures in sizes.items() if figures[0] > 1e-4}

    def best(self, given=None):
        """The best sites and flows, or None. For `given` sites, only the flows have rules."""
        get, one, none = self.flags.get, np.eye(SITES), np.zeros(SITES)
        loads, no_flows = np.kron(one, self.demand), np.zeros(SITES * STORES)
        near = np.r_[none, (self.is_near * self.demand).ravel()]
        count, changes = np.r_[none + 1, no_flows], np.r_[1 - 2 * self.existing, no_flows]
        rows = [
            (np.c_[np.zeros((STORES, SITES)), np.tile(np.eye(STORES), SITES)], 1, 1),
            (np.c_[-one.repeat(STORES, axis=0), np.eye(SITES * STORES)], -np.inf, 0),
            (np.c_[-get("capacity", self.demand.sum()) * one, loads], -np.inf, 0),
            (np.c_[-get("min_throughput", 0) * one, loads], 0, np.inf),
            (near, get("service_share", 0) * self.demand.sum(), np.inf),
        ]
        least = most = given
        if given is None:
            least, most = get("require") == IDS, get("forbid") != IDS
            rows.append((count, get("min_sites", 1), get("max_sites", SITES)))
            rows.append((count, get("site_count", 1), get("site_count", SITES)))
            rows.append((changes, -np.inf, get("max_changes", SITES) - self.existing.sum()))
        reach = (self.km <= get("max_km", np.inf)).ravel()
        bounds = Bounds(np.r_[least, no_flows], 1.0 * np.r_[most, reach])
        whole = np.r_[none + 1, no_flows + get("single_source", 0)]
        cost = np.r_[
            self.fixed + changes[:SITES] * self.changing, (self.unit * self.demand).ravel()
        ]
        for aim in {"cost": [], "coverage": [-near], "sites": [count]}[self.objective] + [cost]:
            limits = [LinearConstraint(*row) for row in rows]
            found = milp(
                aim,
                integrality=whole,
                bounds=bounds,
                constraints=limits,
                options={"mip_rel_gap": 0},
            )
            assert found.status in (0, 2)
            if found.status == 2:
                return None
            rows.append((aim, -np.inf, found.fun + 1e-7))
        shares = found.x[SITES:].reshape(SITES, STORES)
        return found.x[:SITES] > 0.5, np.where(shares > 1e-7, shares, 0) * self.demand

    def today(self):
        """The figures of today's network as it runs, and with its stores reassigned."""
        cheapest = np.where(self.existing[:, None], self.unit, np.inf).argmin(axis=0)
        plain = (np.arange(SITES)[:, None] == cheapest) * self.demand
        reassigned = (self.best(self.existing) or (None, plain))[1]
        flows = reassigned if self.named is None else self.named
        return self.figures(self.existing, flows), self.figures(self.existing, reassigned)
