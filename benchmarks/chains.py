"""Supply chains: Brazil on its real stores, a million households, and the two-stage instances."""

import gzip
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from households import data, households
from measuring import Measured, fclocate, memory, seconds, table
from paper import HIGHS

from fclocate.geometry import Positions, great_circle_km

CASES = {
    "sizes": ["sizes"],
    "limited sources": ["sources_limited"],
    "sizes, sources and products": ["sizes", "sources_by_product", "demand_by_product"],
}
RULES = [
    "--direct-rate 0.0012",
    "--service-km 200 --service-share 0.85",
    "--single-source",
    "--objective sites --max-km 800",
]
INBOUND = ("--inbound-rate", 0.0004)
SECONDS = 60


def _known() -> pd.DataFrame:
    return pd.read_csv(data() / "network" / "expected.csv")


def _load(name: str, stores: Path, files: list[Path]) -> tuple:
    """Returns the flags of its scenario."""
    fclocate("load", "stores", name, stores)
    fclocate("load", "candidates", name, data() / "brazil" / "candidates.csv")
    for file in files:
        fclocate("load", file.stem.partition("_")[0], name, file)
    return (*HIGHS, *INBOUND * any(file.stem.startswith("sources") for file in files))


def _shared(stems: list[str]) -> list[Path]:
    return [data() / "network" / "brazil" / f"{stem}.csv" for stem in stems]


def _load_case(name: str) -> tuple:
    return _load(name, data() / "brazil" / "set1_stores.csv", _shared(CASES[name]))


def _gap(run: dict) -> str:
    return f"{1 - run['lower_bound'] / run['model_cost']:z.3%}"


def chains(folder: Path) -> str:
    known, rows = _known().set_index("load")["total_cost"], []
    for name, stems in CASES.items():
        solve = "solve", name, *_load_case(name), "--time-limit", SECONDS
        run = fclocate(*solve).result
        cost, reference = f"{run['total_cost']:,.2f}", f"{known[' '.join(stems)]:,.2f}"
        rows.append((name, cost, _gap(run), seconds(run["solve_seconds"]), reference))
    return table(["5,574 × 150", "cost", "gap", "`solve_seconds`", "known value"], rows)


def _railways(folder: Path) -> Path:
    """From the five largest cities to every other site, at half the inbound rate."""
    sites = pd.read_csv(data() / "brazil" / "candidates.csv", dtype={"id": str})
    lanes = sites[:5].merge(sites, how="cross").query("id_x != id_y")
    ends = (
        Positions(lanes[f"lat_{end}"].to_numpy(), lanes[f"lon_{end}"].to_numpy()) for end in "xy"
    )
    costs = great_circle_km(*ends) * INBOUND[1] / 2
    pd.DataFrame({"from": lanes["id_x"], "to": lanes["id_y"], "cost": costs}).to_csv(
        folder / "lanes.csv", index=False
    )
    return folder / "lanes.csv"


def chain_rules(folder: Path) -> str:
    name, rows = "sizes, sources and products", []
    solve = "solve", name, *_load_case(name), "--time-limit", SECONDS

    def measure(label: str, *flags: object) -> None:
        run = fclocate(*solve, *flags).result
        gap = _gap(run) if run["objective"] == "cost" else f"at least {run['objective_bound']:g}"
        cost, time = f"{run['total_cost']:,.0f}", seconds(run["solve_seconds"])
        rows.append((label, run["open_sites"], cost, gap, time))

    for flags in RULES:
        measure(f"`{flags}`", *flags.split())
    fclocate("load", "lanes", name, _railways(folder))
    measure("five hubs, with lanes to every site")
    return table(["with", "sites", "cost", "gap", "`solve_seconds`"], rows)


def _households(folder: Path, count: int) -> Measured:
    stores, lines = households(count), folder / "demand_lines.csv"
    stores.to_csv(folder / "stores.csv")
    shares = np.random.default_rng(0).dirichlet([6, 3, 1], count)
    wanted = pd.DataFrame(shares, stores.index, ["generics", "brands", "cosmetics"])
    wanted = wanted.mul(stores["demand"], axis=0).rename_axis(index="store_id", columns="product")
    wanted.stack().rename("demand").round(6).to_csv(lines)
    files = [lines, *_shared(["sizes", "sources_by_product"])]
    name = f"households{count}"
    flags = _load(name, folder / "stores.csv", files)
    return fclocate("solve", name, *flags, "--mip-gap", 0.02, "--rerun")


def chain_scale(folder: Path) -> str:
    _households(folder, 20_000)  # so that no run below compiles
    runs = {count: _households(folder, count) for count in (100_000, 1_000_000)}
    rows = [
        (
            f"{count:,}",
            _gap(run.result),
            seconds(run.result["solve_seconds"]),
            seconds(run.seconds),
            f"{run.seconds / runs[100_000].seconds:.1f}",
            memory(run),
        )
        for count, run in runs.items()
    ]
    header = ["households", "gap", "`solve_seconds`", "process start to exit", "÷ the first"]
    return table([*header, "peak memory"], rows)


def _load_two_stage(name: str, folder: Path) -> None:
    with gzip.open(data() / "network" / "two_stage" / f"{name}.txt.gz") as file:
        numbers = np.array(file.read().split(), float)
    plants, sites, stores = numbers[:3].astype(int)
    parts = np.split(numbers[3:], np.cumsum([stores, 2 * plants, plants * sites, 2 * sites]))
    p, c, s = (
        [f"{kind}{n}" for n in range(count)]
        for kind, count in zip("PCS", (plants, sites, stores), strict=True)
    )

    def pairs(costs: np.ndarray, **ends: list[str]) -> dict:
        both = pd.MultiIndex.from_product(ends.values(), names=list(ends)).to_frame(index=False)
        return both.assign(cost=costs).to_dict("list")

    for kind, columns in {
        "stores": {"id": s, "demand": parts[0]},
        "candidates": {"id": c, "capacity": parts[3][::2], "fixed_cost": parts[3][1::2]},
        "sources": {"id": p, "supply": parts[1][::2], "fixed_cost": parts[1][1::2]},
        "lanes": pairs(parts[2], source_id=p, candidate_id=c),
        "costs": pairs(parts[4], candidate_id=c, store_id=s),
    }.items():
        pd.DataFrame(columns).to_csv(folder / "input.csv", index=False)
        fclocate("load", kind, name, folder / "input.csv")


def two_stage(folder: Path) -> str:
    """The two methods run side by side, with one core each."""
    known, rows = _known().set_index("case")["total_cost"].filter(like="PSC"), []
    for name, value in known.items():
        _load_two_stage(name, folder)
        solve = "solve", name, "--solver", "highs", "--json", "--threads", 1
        if not rows:  # so that no run below compiles
            fclocate(*solve, "--time-limit", 1)
        solve += "--time-limit", SECONDS, "--rerun", "--formulation"
        with ThreadPoolExecutor(2) as pool:
            started = [pool.submit(fclocate, *solve, way) for way in ("auto", "textbook")]
        runs = [one.result().result for one in started]
        rows.append(
            [name, *(c for r in runs for c in (f"{r['total_cost'] / value - 1:z.3%}", _gap(r)))]
        )
    return table(["instance", "over its value", "gap", "plain MIP: over", "gap"], rows)


def merging(folder: Path) -> str:
    rows = []
    for name in CASES:
        flags = *_load_case(name), "--time-limit", SECONDS
        fclocate("load", "municipalities", name, data() / "brazil" / "municipalities.geojson")
        study = "study", name, *flags, "--scales", "0.1,1", "--clusters", "50,650"
        runs = pd.DataFrame(fclocate(*study).result)
        for scale, same in runs.groupby("fixed_cost_scale"):
            true, *merged = same.to_dict("records")
            unproven = ["" if run["status"] == "optimal" else "*" for run in (true, *merged)]
            losses = [
                f"{100 * (run['total_cost'] / true['total_cost'] - 1):z.3f}" for run in merged
            ]
            cells = [f"{true['total_cost']:,.0f}", *losses]
            rows.append(
                [
                    name,
                    f"{scale:g}",
                    true["open_sites"],
                    *map("".join, zip(cells, unproven, strict=True)),
                ]
            )
    header = ["set 1 with", "scale", "sites", "cost", "M1 %", "M2, K = 50, %", "M2, K = 650, %"]
    return table(header, rows)
