"""Benchmarks queries on the views of a million stores, in a database that a team has filled."""

import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import psycopg
import scale
import team
from households import RATE, data
from measuring import call, fclocate, private_server, seconds, table
from paper import HIGHS
from psycopg import sql
from release import ROOT, checkout, code_of

from fclocate.db.dashboard import dashboard_table
from fclocate.report.superset.charts import CHARTS, TABLES

RELEASE = "359318e"
BRAZILS_TOWNS = 5564
SCAN = "SELECT count(*), sum(cost) FROM plain.cost_to_serve"
WINDOW = "geom && ST_MakeEnvelope(-50, -20, -49.5, -19.5, 4326)"
LOOK_UPS = {
    "one store": ("assignments cost_to_serve", "store_id = '777777'"),
    "one town": ("assignments cost_to_serve", "municipality_code = '{town}'"),
    "one key": ("assignments cost_to_serve", "ogc_fid = {key}"),
    "the smallest site": ("assignments", "candidate_id = '{site}'"),
    "a map window": ("cost_to_serve", WINDOW),
}
INDEXED = "ogc_fid", "run_id", "store_id", "municipality_code", "candidate_id"


def connected() -> psycopg.Connection:
    """Open an autocommit connection to the benchmark's database server."""
    url = subprocess.check_output([sys.executable, "-m", "fclocate", "db", "url"], text=True)
    return psycopg.connect(url.strip(), autocommit=True)


def size() -> int:
    """Return the size of the database in bytes."""
    with connected() as db:
        return db.execute("SELECT pg_database_size(current_database())").fetchone()[0]


def fill_with_others() -> None:
    """Fill the database with many small datasets and runs, as other users would."""
    brazil = data() / "brazil"
    call(team.fill, brazil / "set1_stores.csv", brazil / "candidates.csv", RATE)


def timed(db: psycopg.Connection, statement: str) -> tuple[float, int]:
    """Run a query at least three times, and return its median seconds and its number of rows.

    The time includes planning.
    """
    times = []
    while len(times) < 3 or (sum(times) < 1 and len(times) < 25):
        started = time.perf_counter()
        rows = db.execute(statement, prepare=False).rowcount
        times.append(time.perf_counter() - started)
    return statistics.median(times), rows


def questions(db: psycopg.Connection, true: int, merged: int) -> dict[str, str]:
    """Return the SQL to time, by title: the `LOOK_UPS`, and the recipes of docs/recipes.md.

    `true` is the id of the unaggregated run, and `merged` that of the aggregated one.
    """
    town, site = db.execute(
        f"""SELECT
            (SELECT municipality_code FROM fclocate.municipalities WHERE dataset = 'million'
                ORDER BY stores OFFSET {BRAZILS_TOWNS // 2} LIMIT 1),
            (SELECT candidate_id FROM fclocate.open_sites WHERE run_id = {true}
                ORDER BY stores LIMIT 1)"""
    ).fetchone()
    names = {"town": town, "site": site, "key": true << 32 | 777_777}
    asked = {
        f"{name}, in `{view}`": f"SELECT * FROM fclocate.{view} WHERE run_id = {true} AND "
        + condition.format(**names)
        for name, (views, condition) in LOOK_UPS.items()
        for view in views.split()
    }
    asked["one town, by a join to `stores`"] = (
        "SELECT sum(transport_cost) FROM fclocate.assignments JOIN fclocate.stores AS s "
        f"USING (dataset, store_id) WHERE run_id = {true} AND s.municipality_code = '{{town}}'"
    ).format(**names)
    asked["a sum over `assignments`"] = (
        f"SELECT sum(quantity * distance_km) FROM fclocate.assignments WHERE run_id = {true}"
    )
    ours = {"'shop'": "'million'", "'S01'": "'777777'", "'3448439'": f"'{names['town']}'"}
    ours |= {"run_id = 1": f"run_id = {true}", "run_id = 2": f"run_id = {merged}"}
    page = (ROOT / "docs" / "recipes.md").read_text()
    for title, text in re.findall(r"(?ms)^## (.*?)\n\n```sql\n(.*?)^```", page):
        asked[title] = re.sub("|".join(ours), lambda found: ours[found[0]], text)
    return asked


def copy_to_plain_tables(db: psycopg.Connection, views: set[str], run: int) -> None:
    """Copy views into indexed tables in the schema "plain", as a baseline for query times."""
    db.execute("CREATE SCHEMA plain")
    for view in views:
        which = f"run_id = {run}" if view in ("assignments", "cost_to_serve") else "true"
        copied = f"SELECT * FROM fclocate.{view} WHERE dataset = 'million' AND {which}"
        db.execute(f"CREATE TABLE plain.{view} AS {copied}")
        columns = {column.name for column in db.execute(f"TABLE plain.{view} LIMIT 0").description}
        for column in columns.intersection(INDEXED):
            db.execute(f"CREATE INDEX ON plain.{view} ({column})")
        db.execute(f"VACUUM ANALYZE plain.{view}")
    db.execute("CREATE INDEX ON plain.cost_to_serve USING gist (geom)")


def lookups(folder: Path) -> str:
    """Time queries on the views beside plain indexed tables, and measure `drop` and `prune`."""
    fill_with_others()
    without, one_scale = size(), ["--scales", 1, "--aggregations", "municipality"]
    files = scale.inputs(folder, scale.MILLION)
    true, merged = (
        run["run_id"] for run in fclocate("study", "million", *files, *one_scale, *HIGHS).result
    )
    full, rows = size(), []
    with connected() as db:
        asked = questions(db, true, merged)
        views = set(re.findall(r"fclocate\.(\w+)", " ".join(asked.values())))
        copy_to_plain_tables(db, views, true)
        db.execute("CHECKPOINT")

        def measure(name: str, statement: str) -> None:
            """Time one query on the views and on the plain tables, and add its row to the table."""
            (took, count), (scan, _) = timed(db, statement), timed(db, SCAN)
            floor, same = timed(db, statement.replace("fclocate.", "plain."))
            assert count == same or "dataset =" in statement, name  # the copy has one run
            ratios = (f"{value / scan:.{3 if value < scan else 1}f}" for value in (took, floor))
            rows.append([name, f"{count:,}", f"{1000 * took:,.0f} ms", *ratios])

        for name, statement in asked.items():
            measure(name, statement)
        db.execute("CREATE INDEX stores_by_place ON fclocate_data.stores USING gist (geom)")
        db.execute("ANALYZE fclocate_data.stores")
        measure(
            "that map window, with `stores_by_place`", asked["a map window, in `cost_to_serve`"]
        )
        db.execute("DROP INDEX fclocate_data.stores_by_place; DROP SCHEMA plain CASCADE")
    fclocate("load", "stores", "million", data() / "brazil" / "set1_stores.csv")
    pruned = fclocate("prune", "million", "--old", "--yes"), size()
    fclocate("study", "million", *files, *one_scale, *HIGHS)
    dropped = fclocate("drop", "million", "--yes"), size()
    return (
        table(["query", "rows", "time", "scans", "on indexed plain tables"], rows)
        + f"\n\nThe database has {without / 1e6:.0f} MB without the million, and "
        f"{full / 1e6:.0f} MB with it. `drop` takes {seconds(dropped[0].seconds)}\n"
        f"and leaves {dropped[1] / 1e6:.0f} MB. After a load of other stores, `prune --old` takes "
        f"{seconds(pruned[0].seconds)} and leaves\n"
        f"{pruned[1] / 1e6:.0f} MB, with those stores and the polygons."
    )


def dashboard(folder: Path) -> str:
    """Time each dashboard chart's query on a 27-run study of a million stores."""
    fill_with_others()
    files = scale.inputs(folder, scale.MILLION)
    runs = fclocate("study", "million", *files, *HIGHS).result
    rows = []
    with connected() as db:
        copy_to_plain_tables(db, {"cost_to_serve"}, runs[0]["run_id"])
        db.execute("CHECKPOINT")
        ours = {
            name: f"FROM ({dashboard_table(db, name)[0]}) AS t WHERE dataset = 'million'"
            for name in TABLES
        }
        labelled = f"SELECT run {ours['totals']}"
        labels = [sql.Literal(label).as_string() for (label,) in db.execute(labelled)]
        for chart in CHARTS:
            asked = f"SELECT * {ours[chart.table]}"
            filters = (
                [f" AND run IN ({label})" for label in labels] if chart.follows == "run" else [""]
            )
            took, count = max(timed(db, asked + own) for own in filters)
            scan, _ = timed(db, SCAN)
            rows.append([chart.title, f"{count:,}", f"{1000 * took:,.0f} ms", f"{took / scan:.2f}"])
    return table(["chart, for its slowest run", "rows", "time", "scans"], rows)


def indexing(folder: Path) -> str:
    """Compare the database's size and the time to store a run with release 0.2.0's.

    This shows what fast look-ups cost. The table is printed, and not kept in the docs.
    """
    old, files = checkout(RELEASE, folder), scale.inputs(folder, scale.MILLION)
    homes = {ROOT: os.environ["FCLOCATE_HOME"]}

    def both(work, repeats: int = 1) -> list[float]:
        """Run `work` on the old and the current code in turns, and return the median for each."""
        results = {old: [], ROOT: []}
        for repeat in range(repeats):
            for tree, own in results.items():
                with code_of(tree):
                    os.environ["FCLOCATE_HOME"] = homes[tree]
                    own.append(work(repeat))
        return [statistics.median(own) for own in results.values()]

    def fill(_) -> float:
        """Fill the database, solve a million stores, and return the database's size in MB."""
        fill_with_others()
        fclocate("solve", "million", *files, *HIGHS)
        return size() / 1e6

    def first_run(_) -> float:
        """Drop the dataset, and return the seconds to load and solve it again from its files."""
        fclocate("drop", "million", "--yes")
        return fclocate("solve", "million", *files, *HIGHS).seconds

    def store(repeat: int) -> float:
        """Solve at a new freight rate, and return the seconds taken to store the run."""
        return call(team.store_a_run, "million", RATE * (2 + repeat)).result["seconds"]

    with code_of(old), private_server():
        homes[old] = os.environ["FCLOCATE_HOME"]
        figures = {"the database with one run, MB": both(fill)}
        figures["storing a run, s"] = both(store, 5)
        figures["the database with six runs, MB"] = both(lambda _: size() / 1e6)
        figures["from the files to a stored run, s"] = both(first_run, 5)
    rows = [[k, f"{a:.3g}", f"{b:.3g}", f"{b / a - 1:+.0%}"] for k, (a, b) in figures.items()]
    return table(["a million stores", "0.2.0", "now", "change"], rows)
