"""What merging the stores costs in the three Brazilian supply chains."""

from pathlib import Path

import pandas as pd
from households import RATE, data
from measuring import table

import fclocate

CASES = {
    "sizes": ["sizes"],
    "limited sources": ["sources_limited"],
    "sizes, sources and products": ["sizes", "sources_by_product", "demand_by_product"],
}
INBOUND_RATE = 0.0004
CLUSTERS = 10, 25, 50, 100
SECONDS = 60


def load_case(name: str, files: list[str]) -> fclocate.Scenario:
    brazil = data() / "brazil"
    fclocate.load_stores(name, brazil / "set1_stores.csv")
    fclocate.load_candidates(name, brazil / "candidates.csv")
    for file in files:
        load = getattr(fclocate, f"load_{file.partition('_')[0]}")
        load(name, data() / "network" / "brazil" / f"{file}.csv")
    has_sources = any(file.startswith("sources") for file in files)
    return fclocate.Scenario(rate=RATE, inbound_rate=INBOUND_RATE if has_sources else None)


def merging(folder: Path) -> str:
    known = pd.read_csv(data() / "network" / "expected.csv").set_index("load")["total_cost"]
    options, rows = fclocate.SolverOptions(solver="highs", time_limit=SECONDS), []
    for name, files in CASES.items():
        scenario = load_case(name, files)
        runs = [
            fclocate.solve(name, scenario, aggregation="kmeans", clusters=k, options=options)
            for k in CLUSTERS
        ]
        best = min(known[" ".join(files)], *(run.total_cost for run in runs))
        rows += [
            (
                name,
                run.k,
                run.open_sites,
                f"{run.total_cost:,.0f}",
                f"{100 * (run.total_cost / best - 1):.2f}",
                f"{100 * (1 - run.model_cost / run.total_cost):.1f}",
                f"{100 * (1 - run.lower_bound / run.model_cost):z.2f}",
            )
            for run in runs
        ]
    header = ["case", "clusters", "sites", "true cost", "over the best known, %"]
    return table([*header, "model too low by, %", "model's own gap, %"], rows)
