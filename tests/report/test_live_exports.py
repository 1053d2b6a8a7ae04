"""The QGIS project and the Superset dashboard, which read the database as a reader."""

import json
import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import psycopg
import pyogrio
import pytest
import real_superset
from playwright.sync_api import sync_playwright
from support import ROOT, cli, query

import fclocate
from fclocate import Scenario
from fclocate.db.programs import run_as_server_user
from fclocate.report.colours import SITE_COLOURS
from fclocate.report.superset.charts import CHARTS, TABS

DATASET = 'it\'s "d" \\ <b> | {{ 7*7 }} %s :x ção'
SITE = "<img src=x onerror=alert(1)> [% 1+1 %] 'a' \\"
ODD_NAME = "d\ufffe"
AS_SHOWN = str.maketrans("<\\", "\N{FULLWIDTH LESS-THAN SIGN}\N{FULLWIDTH REVERSE SOLIDUS}")
QGIS, SUPERSET = (os.environ.get(f"FCLOCATE_TEST_{tool}") for tool in ("QGIS", "SUPERSET"))
needs_qgis = pytest.mark.skipif(not QGIS, reason="FCLOCATE_TEST_QGIS names no Python with QGIS")


@pytest.fixture
def shop(migrated_database, name):
    """A study whose names would break any file that took them for code, beside another dataset."""
    url, examples = migrated_database(), ROOT / "examples"
    sites = pd.read_csv(examples / "candidates.csv")
    sites = sites.assign(id=SITE + sites["id"], name=SITE + sites["name"], existing="no")
    sites.loc[[0, 5], "existing"] = "yes"
    stores, towns = examples / "stores.csv", examples / "municipalities.geojson"
    fclocate.load_sources(DATASET, pd.DataFrame({"lat": [-23], "lon": [-47]}), database=url)
    inputs = {"stores": stores, "candidates": sites, "municipalities": towns}
    scenario = Scenario(rate=0.001, inbound_rate=0.0001)
    fclocate.study(DATASET, scenario, scales=[0.001, 0.01], database=url, **inputs)
    fclocate.solve("other", Scenario(rate=0.001), stores=stores, candidates=sites, database=url)
    return url, fclocate.db_reader(name, database=url)


def plan_ahead(url):
    """Add a hedge to the shop, and a roadmap in which sites open as demand grows."""
    futures = [Scenario(rate=0.001, name="low"), Scenario(rate=0.01, name="high")]
    hedge = fclocate.hedge(DATASET, futures, database=url)
    scenario = Scenario(rate=0.001, inbound_rate=0.0001, demand_growth=2)
    return fclocate.roadmap(DATASET, scenario, periods=3, database=url), hedge


def password_of(reader):
    return psycopg.conninfo.conninfo_to_dict(reader)["password"]


def texts_in(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def keys(view, condition, url):
    rows = query(f"SELECT ogc_fid FROM fclocate.{view} WHERE {condition}", url=url)
    return {str(row["ogc_fid"]) for row in rows}


def worst(url):
    return query("SELECT * FROM fclocate.comparisons ORDER BY gap_pct DESC, run_id", url=url)[0]


def test_a_projects_layers_select_its_dataset_and_hold_no_password(shop, name, tmp_path):
    url, reader = shop
    assert (
        f"as '{name}'" in cli("export", DATASET, "-o", tmp_path / "d.qgz", "--database", url).stderr
    )
    text = texts_in(tmp_path / "d.qgz")["d.qgs"]
    assert [word for word in ("password", *map(password_of, shop)) if word in text] == []
    sources = [one.text for one in ElementTree.fromstring(text).iter("datasource")]
    live = [one.split("table=")[1] for one in sources if f"user='{name}'" in one]
    assert len(live) == 9
    # Qt 5 and Qt 6 read every other weight differently.
    weights = {style.get("fontWeight") for style in ElementTree.fromstring(text).iter("text-style")}
    assert weights == {"-1"}
    for source in live:
        view, condition = source.split()[0], source.partition("sql=")[2]
        found = query(f"SELECT DISTINCT dataset FROM {view} WHERE {condition}", url=reader)
        assert found == [{"dataset": DATASET}], view


def dashboard_files(url, folder):
    cli("export", DATASET, "-o", folder / "d.zip", "--format", "superset", "--database", url)
    return texts_in(folder / "d.zip")


def table_rows(files, table, condition, reader):
    text = files[f"fclocate/datasets/fclocate/{table}.yaml"]
    statement = json.loads(text.replace("\\U0000", "\\u"))["sql"]
    return pd.DataFrame(query(f"SELECT * FROM ({statement}) AS t WHERE {condition}", url=reader))


@pytest.mark.slow
def test_no_two_runs_add_up_in_one_bar(shop, tmp_path):
    url, reader = shop
    for scenario in (Scenario(rate=1, name="long " * 20 + end) for end in "ab"):
        solved = fclocate.solve(DATASET, scenario, database=url)
        fclocate.evaluate(DATASET, solved.sites[:1], scenario, database=url)
    bars = table_rows(dashboard_files(url, tmp_path), "totals", "is_answer", reader)["scenario"]
    assert bars.str.contains("long").sum() == 4
    assert bars.is_unique


@pytest.mark.slow
def test_a_plan_that_breaks_a_rule_is_marked_and_has_no_gap(shop, tmp_path):
    url, reader = shop
    scenario = Scenario(rate=0.001, max_km=150)
    runs = fclocate.study(DATASET, scenario, scales=[1], clusters=[1], database=url).runs
    (broken,) = (run for run in runs if run.keeps_rules is False)
    files, own = dashboard_files(url, tmp_path), f"run ~ '^{broken.run_id}:'"
    assert table_rows(files, "totals", own, reader)["run"].item().endswith(", breaks a rule")
    assert list(table_rows(files, "gaps", own, reader)["aggregation"]) == ["municipality"]
    assert "kmeans" not in table_rows(files, "municipalities", own, reader).to_csv()


def test_a_dashboards_tables_add_up_for_the_reader(shop, tmp_path):
    url, reader = shop
    files = dashboard_files(url, tmp_path)
    assert not any(password_of(one) in "".join(files.values()) for one in shop)

    def rows(table, run_id):
        return table_rows(files, table, f"run ~ '^{run_id}:'", reader)

    lost = worst(url)
    for run_id in (lost["run_id"], lost["baseline_run_id"]):
        sites = query(f"SELECT * FROM fclocate.open_sites WHERE run_id = {run_id}", url=url)
        (run,) = query(f"SELECT * FROM fclocate.runs WHERE run_id = {run_id}", url=url)
        assert rows("totals", run_id)["total_cost"].item() == run["total_cost"]
        assert rows("totals", run_id)["dataset"].item() == DATASET.translate(AS_SHOWN)
        assert set(rows("sites", run_id)["candidate_id"]) == {
            site["candidate_id"].translate(AS_SHOWN) for site in sites
        }
        assert rows("service", run_id)["demand_pct"].sum() == pytest.approx(100)
        assert rows("service", run_id).sort_values("km")["from_km"].is_monotonic_increasing
        assert rows("gaps", run_id)["gap_pct"].max() == lost["gap_pct"] > 0
        losers = keys("municipality_deltas", f"run_id = {lost['run_id']} AND delta > 0", url)
        assert len(rows("municipalities", run_id)) == len(losers) > 0


def test_a_dashboard_shows_the_latest_roadmap_and_hedge(shop, tmp_path):
    url, reader = shop
    files = dashboard_files(url, tmp_path)
    fclocate.roadmap(DATASET, Scenario(rate=0.002), periods=2, database=url)
    roadmap, hedge = plan_ahead(url)

    def rows(table, condition="true"):
        return table_rows(files, table, condition, reader)

    costs = rows("period_costs").sort_values("period")
    totals = costs["running_cost"] + costs["change_cost"]
    assert list(totals) == pytest.approx(list(roadmap.periods["total_cost"]))
    assert len(rows("period_changes")) == (roadmap.sites["change"] != "kept").sum() > 0
    assert rows("period_map")["sites"].sum() == len(roadmap.sites)
    assert set(rows("periods", "dataset <> 'other'")["period"]) == set(costs["period"])
    assert set(rows("periods", "dataset = 'other'")["period"]) == {"no roadmap"}
    assert set(rows("futures")["total_cost"]) == set(hedge.futures["total_cost"])
    for run, label in (
        (roadmap.runs[0], f"roadmap {roadmap.roadmap_id}, period 1,"),
        (hedge.runs[0], f"hedge {hedge.hedge_id}, future low,"),
    ):
        own = f"run ~ '^{run.run_id}: {label}'"
        assert rows("cost_lines", own)["amount"].sum() == pytest.approx(run.total_cost)
        assert not rows("totals", own)["is_answer"].item()
        assert rows("gaps", own).empty
        assert rows("municipalities", own).empty


def ticked_periods(text):
    """Whether each group of a project's exclusive group is ticked, by its name."""
    steps = ElementTree.fromstring(text).find(".//*[@mutually-exclusive='1']")
    return {group.get("name"): group.get("checked") == "Qt::Checked" for group in steps}


def test_a_project_has_a_group_for_each_period(shop, tmp_path):
    url, _ = shop
    earlier = fclocate.roadmap(DATASET, Scenario(rate=0.002), periods=2, database=url)
    plan_ahead(url)

    def ticked(*runs):
        path = fclocate.export(DATASET, tmp_path / "d.qgz", runs=runs, overwrite=True, database=url)
        return list(ticked_periods(texts_in(path)["d.qgs"]).values())

    assert ticked() == [True, False, False, False]
    assert ticked(earlier.runs[1].run_id) == [False, True, False]
    fclocate.solve(DATASET, Scenario(rate=0.003), database=url)
    assert ticked() == [False, False, False, True]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["-o", "d.zip"], "--format superset"),
        (["-o", "d.qgz", "--format", "superset"], "FILE.zip"),
        (["-o", "d.qgz", "--views", "runs"], "its own views"),
        (["-o", "d.gpkg", "--reader", "ana"], "--reader goes with"),
        (["-o", "d.qgz"], "has no run"),
    ],
)
def test_what_cannot_be_exported_is_refused(arguments, said, name, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fclocate.load_stores(name, files["stores"])
    assert said in cli("export", name, *arguments, status=2).stderr
    assert list(tmp_path.glob("d.*")) == []


def assert_shows_costs(seen, run_id, url):
    """Check the table of cost lines and the box on the map, and return the box's text."""
    lines = query("SELECT * FROM fclocate.cost_lines WHERE run_id = %s", run_id, url=url)
    amounts = {row["line"]: row["amount"] for row in lines}
    assert seen["layers"]["Cost lines"]["rows"] == pytest.approx(amounts)
    (box,) = (label["text"] for label in seen["labels"] if label["layer"] == "Costs on the map")
    assert box.startswith(f"Run {run_id}: ")
    assert f"outbound freight: {amounts['outbound']:,.0f}\n" in box
    return box


def seen_in_qgis(path, reader, *run, is_packed=False, **variables):
    probe = ROOT / "tests" / "report" / "qgis_project_probe.py"
    opened = f"geopackage:{path}?projectName=fclocate" if is_packed else path
    command = [QGIS, probe, opened, path.with_suffix(".png"), *map(str, run)]
    own = os.environ | {"PGPASSWORD": password_of(reader)} | variables
    return json.loads(subprocess.run(command, env=own, capture_output=True, check=True).stdout)


@pytest.mark.slow
@needs_qgis
def test_qgis_draws_the_run_that_the_variable_names(shop, tmp_path):
    url, reader = shop
    path = fclocate.export(DATASET, tmp_path / "d.qgz", database=url)
    later = fclocate.solve(DATASET, Scenario(rate=0.002), database=url).run_id
    lost = worst(url)
    for run_id in (later, lost["baseline_run_id"], lost["run_id"]):
        seen = seen_in_qgis(path, reader, run_id)
        assert all(layer["is_valid"] for layer in seen["layers"].values())
        drawn = {title: layer["drawn"] for title, layer in seen["layers"].items()}
        for title, view in (
            ("Open sites", "open_sites"),
            ("Stores by their site", "cost_to_serve"),
            ("Flows", "flows"),
            ("Changes from today", "changes_from_today"),
        ):
            assert set(drawn[title]) == keys(view, f"run_id = {run_id}", url) != set(), title
        assert set(drawn["Stores by their site"].values()) == set(drawn["Open sites"].values())
        assert all(drawn[title] for title in ("Land (Natural Earth)", "Sources"))
        assert (
            bool(drawn["Clusters"])
            == bool(drawn["Change in cost by aggregating"])
            == (run_id != later)
        )
        assert seen["title"] == DATASET
        assert_shows_costs(seen, run_id, url)
        weights = {(label["layer"] == "Open sites", label["weight"]) for label in seen["labels"]}
        assert weights == {(True, "bold"), (False, "normal")}
        assert any(label["text"].startswith(SITE) for label in seen["labels"])


@pytest.mark.slow
@needs_qgis
def test_a_geopackage_opens_with_the_projects_styles(shop, tmp_path):
    url, reader = shop
    project, package = (
        seen_in_qgis(fclocate.export(DATASET, tmp_path / file, database=url), reader)["layers"]
        for file in ("d.qgz", "d.gpkg")
    )
    assert len(package) == 7
    assert package["open_sites"] == project["Open sites"]
    assert [view for view, layer in package.items() if layer not in project.values()] == []


@pytest.mark.slow
@needs_qgis
@pytest.mark.parametrize("file", ["d.qgz", "d.gpkg"])
def test_qgis_steps_through_the_periods(shop, file, tmp_path):
    url, reader = shop
    roadmap, _ = plan_ahead(url)
    path = fclocate.export(DATASET, tmp_path / file, database=url)
    for number in (1, 3):
        run_id = roadmap.runs[number - 1].run_id
        seen = seen_in_qgis(path, reader, f"Period {number}", is_packed=file == "d.gpkg")
        assert all(layer["is_valid"] for layer in seen["layers"].values())
        assert "Open sites" not in seen["layers"]
        for title, view in (
            ("Sites", "roadmap_sites"),
            ("Stores by their site", "cost_to_serve"),
            ("Flows", "flows"),
        ):
            assert set(seen["layers"][title]["drawn"]) == keys(view, f"run_id = {run_id}", url)
        assert f", period {number}\n" in assert_shows_costs(seen, run_id, url)


@pytest.fixture
def odd_ids(migrated_database, files):
    """The URL of a database with a solved dataset, whose name and site ids XML cannot hold."""
    url, sites = migrated_database(), pd.read_csv(files["candidates"])
    sites["id"] = sites["id"] + ["\ufffe", "\uffff'", "", "\x01\\b"]
    fclocate.solve(
        ODD_NAME, Scenario(rate=1), stores=files["stores"], candidates=sites, database=url
    )
    return url


@pytest.mark.slow
def test_exports_are_valid_xml_whatever_the_ids(odd_ids, tmp_path):
    project, workbook, package = (
        fclocate.export(ODD_NAME, tmp_path / f"d.{ending}", database=odd_ids)
        for ending in ("qgz", "xlsx", "gpkg")
    )
    styles = pyogrio.read_arrow(package, layer="layer_styles")[1]["styleQML"].to_pylist()
    texts = [texts_in(project)["d.qgs"], *styles, *texts_in(workbook).values()]
    roots = [ElementTree.fromstring(text) for text in texts]
    assert roots[0].findtext("title") == "d\\ufffe"


@pytest.mark.slow
@needs_qgis
def test_qgis_colours_sites_whose_ids_xml_cannot_hold(odd_ids, name, tmp_path):
    reader = fclocate.db_reader(name, database=odd_ids)
    path = fclocate.export(ODD_NAME, tmp_path / "d.qgz", database=odd_ids)
    drawn = seen_in_qgis(path, reader)["layers"]["Open sites"]["drawn"]
    assert len(drawn) == 3
    assert set(drawn.values()) <= {colour.lower() for colour in SITE_COLOURS}


@pytest.fixture
def verified(configured_server, home, files, monkeypatch):
    """The URL of a server with TLS and a solved dataset, which names its certificate relatively."""
    fclocate.solve("d", Scenario(rate=1), **files)
    monkeypatch.chdir(home / "server")
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    written = ["-keyout", home / "server/data/server.key", "-out", home / "server/data/server.crt"]
    made = run_as_server_user(["openssl", "req", "-x509", "-nodes", "-new", *subject, *written])
    assert made.returncode == 0, made.stderr
    return configured_server(ssl="on") + "?sslmode=verify-full&sslrootcert=data/server.crt"


@pytest.mark.slow
@pytest.mark.parametrize("has_qgis", [False, pytest.param(True, marks=needs_qgis)])
def test_the_export_says_how_qgis_finds_the_root_certificate(
    verified, has_qgis, tmp_path, monkeypatch
):
    reader, path = fclocate.db_reader("analyst", database=verified), tmp_path / "d.qgz"
    said = cli("export", "d", "-o", path, "--database", verified).stderr
    certificate = str(Path("data/server.crt").absolute())
    assert f"PGSSLROOTCERT={certificate}" in said
    assert "sslmode='verify-full'" in texts_in(path)["d.qgs"]
    monkeypatch.chdir(tmp_path)
    assert query("SELECT dataset FROM fclocate.datasets", url=reader) == [{"dataset": "d"}]
    if has_qgis:
        assert not seen_in_qgis(path, reader)["layers"]["Runs"]["is_valid"]
        layers = seen_in_qgis(path, reader, PGSSLROOTCERT=certificate)["layers"]
        assert len(layers["Open sites"]["drawn"]) == 3


@pytest.mark.slow
@pytest.mark.skipif(not SUPERSET, reason="FCLOCATE_TEST_SUPERSET names no `superset` program")
def test_superset_opens_on_the_latest_run_with_rows_in_every_chart(shop, name, tmp_path):
    url, reader = shop
    bundle = fclocate.export(DATASET, tmp_path / "d.zip", format="superset", database=url)
    *_, latest = query(
        "SELECT * FROM fclocate.runs WHERE dataset <> 'other' ORDER BY asked_at", url=url
    )
    with real_superset.running(SUPERSET, tmp_path) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1500, "height": 1600})
        real_superset.log_in(page, address)
        for _ in range(2):  # A second import must find what the first made.
            real_superset.import_bundle(page, address, bundle, password_of(reader))
        renewed = fclocate.db_reader(name, database=url)
        fclocate.export(DATASET, bundle, format="superset", overwrite=True, database=url)
        real_superset.import_bundle(page, address, bundle, password_of(renewed))
        kinds = ("database", "dashboard", "chart")
        assert [real_superset.count(page, address, kind) for kind in kinds] == [1, 1, len(CHARTS)]

        rows = real_superset.open_dashboard(page, address)
        assert all(rows[chart.title] for _, charts in TABS["Run"] for chart in charts)
        assert rows["Cost by period"] == rows["The design in each future"] == []
        assert rows["Total cost"] == [{"Total cost": latest["total_cost"]}]
        page.get_by_text(SITE.translate(AS_SHOWN)).first.wait_for()
        assert page.locator("img[src=x]").count() == 0
        bands = query(
            "SELECT from_km FROM fclocate.distance_bands WHERE run_id = %s ORDER BY from_km",
            latest["run_id"],
            url=url,
        )
        labels = real_superset.drawn_labels(page, r"^ *(\d+ to|over) \d+$", len(bands))
        assert [int(re.search(r"\d+", label)[0]) for label in labels] == [
            band["from_km"] for band in bands
        ]

        roadmap, _ = plan_ahead(url)
        rows = real_superset.open_dashboard(page, address)
        assert [
            row["running"] + row["one-off"]
            for row in sorted(rows["Cost by period"], key=lambda row: row["period"])
        ] == pytest.approx(list(roadmap.periods["total_cost"]))
        assert [row["future"] for row in rows["The design in each future"]] == ["low", "high"]
        points = real_superset.choose_period(page, "3")
        assert sorted(row["shown_as"] for row in points if row["sites"]) == sorted(
            roadmap.sites.query("period_number == 3")["change"]
        )
