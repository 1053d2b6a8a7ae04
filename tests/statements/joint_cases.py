"""Seeded roadmaps and hedges on the small map, with every part mixed."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from joint_truth import design_today
from tables import tables
from truth import Truth

import fclocate

PARTS = "sizes supply products inbound_lanes transfers direct_lanes handling"
RULES = [
    {"capacity": 530},
    {"capacity": 400},
    {"min_throughput": 200},
    {"single_source": True},
    {"site_count": 3},
    {"among": "state:1-2"},
    {"only_with": "c0:c3"},
    {"require": "c4"},
    {"forbid": "c1"},
    {"max_km": 620},
    {"service_km": 300, "service_share": 0.4},
    {"shortage_cost": 7},
    {"stock_cost": 25},
    {"co2": 0.02, "carbon_price": 150},
    {"co2": 0.02, "max_co2": 9000},
    {"freight_scale": 1.2},
]
# The settings in which scenarios may differ, beside the growth.
VARIED = "rate", "inbound_rate", "capacity", "shortage_cost", "carbon_price", "closing_cost"
VARIED += "opening_cost", "max_km", "stock_cost", "max_co2"
LISTS = "among", "only_with", "require", "forbid", "growth_where"


@dataclass
class Asked:
    """The tables to load and the function's arguments, with the name and truth of each case."""

    inputs: dict
    flags: dict
    arguments: dict
    names: list = field(default_factory=list)
    truths: list = field(default_factory=list)
    weights: list = field(default_factory=list)
    scenarios: list = field(default_factory=list)
    mean: Truth | None = None

    def add(self, name, weight, demand, flags):
        self.names.append(name)
        self.weights.append(weight)
        self.truths.append(self.truth(demand, flags))

    def truth(self, demand, flags):
        scale = {"fixed_cost_scale": self.arguments["fixed_cost_scale"]}
        return Truth(self.inputs | {"demand": demand}, flags | scale)

    def load(self, dataset):
        for kind, table in self.inputs.items():
            getattr(fclocate, f"load_{kind}")(dataset, table)


def scenario_of(flags):
    return fclocate.Scenario(**flags | {name: (flags[name],) for name in flags.keys() & LISTS})


def _network(random, seed):
    """Return one network with its lines of demand. Half of them have no upstream."""
    parts, flags = [], {"rate": 0.01}
    if random.random() < 0.5:
        parts = ["sources", *(part for part in PARTS.split() if random.random() < 0.45)]
        flags["inbound_rate"] = 0.004
        if random.random() < 0.2 and "direct_lanes" not in parts:
            flags["direct_rate"] = 0.013
    elif random.random() < 0.3:
        parts = ["sizes"]
    for rule in RULES:
        flags |= rule if random.random() < 0.12 else {}
    if random.random() < 0.06:
        parts.append("max_km")
    if "co2" in flags:
        parts += ["site_co2", "own_co2"]
    if "max_co2" in flags and "sources" in parts:
        flags["max_co2"] *= 2.5
    if random.random() < 0.6:
        parts.append(random.choice(["existing", "current_site"]))
        parts += ["current_size"] if "sizes" in parts and random.random() < 0.5 else []
        flags |= (
            {"max_changes": int(random.choice([0, 1, 1, 2, 2]))} if random.random() < 0.4 else {}
        )
        if random.random() < 0.7:
            flags |= {"opening_cost": 150, "closing_cost": 90}
    inputs, arguments = tables(seed, parts), {"fixed_cost_scale": random.choice([1, 1, 0.4, 1.5])}
    if "supply" in parts:
        inputs["sources"]["supply"] = inputs["sources"]["supply"] * 1.5
    if random.random() < 0.2 and not {"single_source", "direct_lanes", "max_km"} & {*flags, *parts}:
        # Where the stores of a zone share one position, merging them changes no optimum.
        stores, arguments["aggregation"] = inputs["stores"], "column:zone"
        stores[["lat", "lon"]] = stores.groupby("zone")[["lat", "lon"]].transform("first")
    own = inputs["stores"][["id", "demand"]].rename(columns={"id": "store_id"})
    return Asked(inputs, flags, arguments), inputs.get("demand", own)


def _shifted(random, asked, lines):
    """Return demand that has moved between the stores, some of which may have none."""
    factors = random.gamma(1.2, 0.8, len(lines)) * (random.random(len(lines)) < 0.9)
    demand = (lines["demand"] * factors).round()
    if "max_km" in {*asked.flags, *asked.inputs["stores"]}:
        demand = demand.clip(lower=1)  # The truth does not keep a store without demand in reach.
    return lines.assign(demand=demand)[demand > 0]


def roadmap_case(seed):
    random = np.random.default_rng([seed, 2])
    asked, lines = _network(random, seed)
    flags, count, discount = asked.flags, int(random.integers(2, 5)), random.choice([0, 0.1, 0.5])
    asked.arguments |= {"discount": discount, "no_closing": random.random() < 0.35}
    if random.random() < 0.4:
        flags |= {"opening_cost": 150}
    if random.random() < 0.6:
        demands = {str(2030 + number): _shifted(random, asked, lines) for number in range(count)}
        asked.inputs["demand"] = pd.concat(one.assign(period=at) for at, one in demands.items())
        for number, (name, demand) in enumerate(demands.items()):
            asked.add(name, (1 + discount) ** -number, demand, flags)
    else:
        asked.arguments["periods"], growth = count, random.choice([-0.35, 0.1, 0.3])
        flags |= {"demand_growth": growth, "growth_where": "municipality=m1:0.4"}
        for number in range(count):
            grown = {
                "demand_growth": (1 + growth) ** number - 1,
                "growth_where": f"municipality=m1:{1.4**number - 1}",
            }
            asked.add(str(number + 1), (1 + discount) ** -number, lines, flags | grown)
    if asked.truths[0].existing and not design_today(asked.truths[0]):
        return roadmap_case(seed + 100_000)  # The truth does not say what is then assumed.
    return asked


def hedge_case(seed):
    random = np.random.default_rng([seed, 3])
    asked, lines = _network(random, seed)
    asked.arguments["minimax"] = random.random() < 0.4
    future_count, scenario_count = [(3, 1), (2, 1), (1, 3), (1, 2), (2, 2)][random.integers(5)]
    futures, scenarios = [(None, 1, lines)], [(None, 1, asked.flags)]
    if future_count > 1:
        chances = random.dirichlet([2] * future_count)
        futures = [(f"f{n}", p, _shifted(random, asked, lines)) for n, p in enumerate(chances)]
        asked.inputs["demand"] = pd.concat(
            demand.assign(future=name, probability=chance) for name, chance, demand in futures
        )
    if scenario_count > 1:
        varied = [name for name in VARIED if name in asked.flags and random.random() < 0.5]
        scenarios = [
            (f"v{number}", chance, asked.flags | _varied(random, asked.flags, varied))
            for number, chance in enumerate(random.dirichlet([2] * scenario_count))
        ]
    for name, chance, flags in scenarios:
        given = {"name": name, "probability": chance} if name else {}
        asked.scenarios.append(scenario_of(flags | given))
    for future, scenario in itertools.product(futures, scenarios):
        name = {future[0], scenario[0]} - {None}
        asked.add(name, future[1] * scenario[1], future[2], scenario[2])
    asked.mean = _mean(asked)
    return asked


def _varied(random, flags, names):
    changes = {name: flags[name] * random.uniform(0.7, 1.6) for name in names}
    return changes | {"demand_growth": random.uniform(-0.5, 0.5)}


def _mean(asked):
    """Return the truth for the mean of the futures' demand, and of their settings."""
    cases = list(zip(asked.weights, asked.truths, strict=True))
    lines = pd.DataFrame(
        [(*key, weight * units) for weight, one in cases for key, units in one.demand.items()],
        columns=["store_id", "product", "demand"],
    )
    means = {
        name: sum(weight * one.flags[name] for weight, one in cases)
        for name in asked.flags.keys() & VARIED
    }
    demand = lines.groupby(["store_id", "product"], dropna=False, as_index=False).sum()
    return asked.truth(demand, asked.flags | means)
