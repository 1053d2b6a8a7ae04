"""Exports, the reader login, and the views as GDAL and QGIS see them."""

import json
import os
import re
import shutil
import subprocess

import openpyxl
import pandas as pd
import psycopg
import pyogrio
import pytest
from support import ROOT, VIEWS, cli, query

import fclocate
from fclocate.report import exports

SHAPES = "SELECT f_table_name, type FROM geometry_columns WHERE f_table_schema = 'fclocate'"


def count(view, url):
    return query(f"SELECT count(*) FROM fclocate.{view}", url=url)[0]["count"]


def test_a_geopackage_has_a_layer_for_each_view(full, tmp_path):
    path = tmp_path / "d.gpkg"
    cli("export", "d", "-o", path, "--database", full)
    layers = dict(pyogrio.list_layers(path))
    assert sorted(layers) == sorted([*VIEWS, "layer_styles"])
    assert {view: pyogrio.read_info(path, view)["features"] for view in VIEWS} == {
        view: count(view, full) for view in VIEWS
    }
    assert (layers["assignments"], layers["runs"]) == ("LineString", None)
    assert list(pyogrio.read_info(path, "stores")["total_bounds"]) == [10, 0, 19, 0.5]
    assert "--overwrite" in cli("export", "d", "-o", path, "--database", full, status=2).stderr


@pytest.mark.slow
def test_a_workbook_keeps_text_and_cuts_no_rows(full, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "EXCEL_ROWS", 15)
    said = cli("export", "d", "-o", tmp_path / "d.xlsx", "--database", full).stderr
    assert "goes on in sheet assignments (2)" in said
    book = openpyxl.load_workbook(tmp_path / "d.xlsx")
    sheets = [sheet for sheet in book if sheet.title.startswith("assignments")]
    assert sum(sheet.max_row - 1 for sheet in sheets) == count("assignments", full)
    formula = book["candidates"]["C2"]
    assert (formula.value, formula.data_type, book["stores"]["B6"].value) == ("=1+1", "s", "007")


def test_folders_of_csv_and_parquet(full, tmp_path):
    fclocate.export("d", tmp_path / "csv", runs=[2], database=full)
    assert pd.read_csv(tmp_path / "csv" / "candidates.csv")["name"][0] == "'=1+1"
    assert set(pd.read_csv(tmp_path / "csv" / "assignments.csv")["run_id"]) == {2}
    assert pd.read_csv(tmp_path / "csv" / "stores.csv")["geom"][0] == "POINT (10 0)"
    fclocate.export("d", tmp_path / "pq", format="parquet", views=["candidates"], database=full)
    (file,) = (tmp_path / "pq").iterdir()
    options = fclocate.ReadOptions(columns={"status": ""})
    fclocate.load_candidates("copy", file, options=options, database=full)
    copied = query("SELECT name, lon FROM fclocate.candidates WHERE dataset = 'copy'", url=full)
    assert copied[0] == {"name": "=1+1", "lon": 10}


@pytest.mark.slow
def test_a_reader_reads_every_view_and_nothing_else(full, name, tmp_path):
    reader = cli("db", "reader", f"{name} 'x%", "--database", full).stdout.strip()
    assert [count(view, reader) for view in VIEWS] == [count(view, full) for view in VIEWS]
    fclocate.write_report("d", tmp_path / "report.html", database=reader)
    for statement in (
        "SELECT FROM fclocate_data.runs",
        "DELETE FROM fclocate.density_curve",
        "UPDATE fclocate_data.runs SET status = 'optimal'",
        "DELETE FROM spatial_ref_sys",
        "DROP VIEW fclocate.runs",
        "CREATE TABLE fclocate.mine ()",
    ):
        with psycopg.connect(reader, autocommit=True) as db:
            db.execute("SET default_transaction_read_only = off")
            with pytest.raises(
                (psycopg.errors.InsufficientPrivilege, psycopg.errors.ObjectNotInPrerequisiteState)
            ):
                db.execute(statement)

    # What an upgrade does: make a view anew.
    definition = (ROOT / "sql" / "views" / "stores.sql").read_text()
    query(f"DROP VIEW fclocate.stores; {definition}", url=full)
    assert count("stores", reader) == 5
    assert "exists already" in cli("db", "reader", "fclocate", "--database", full, status=2).stderr


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="GDAL's programs are not installed")
def test_gdal_opens_every_spatial_view(full, name):
    fclocate.roadmap("d", fclocate.Scenario(rate=1, inbound_rate=0.1), periods=2, database=full)
    reader = fclocate.db_reader(name, database=full)
    shapes = {row["f_table_name"]: row["type"] for row in query(SHAPES, url=reader)}
    layers = [f"fclocate.{view}" for view in shapes]
    command = ["ogrinfo", "-ro", "-geom=NO", "-oo", "ACTIVE_SCHEMA=public", f"PG:{reader}", *layers]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for view, part in zip(shapes, printed.split("Layer name: ")[1:], strict=True):
        keys = [row["ogc_fid"] for row in query(f"SELECT ogc_fid FROM fclocate.{view}", url=full)]
        assert re.search(r"Geometry: (.*)", part)[1].replace(" ", "").upper() == shapes[view]
        assert f"Feature Count: {len(keys)}\n" in part
        assert 'ID["EPSG",4326]' in part
        assert keys, f"{view} is empty"
        assert sorted(map(int, re.findall(r"OGRFeature\(.*\):(\d+)", part))) == sorted(keys)
    write = ["ogrinfo", f"PG:{reader}", "-sql", "DELETE FROM fclocate_data.runs"]
    assert "ERROR" in subprocess.run(write, capture_output=True, text=True).stderr


@pytest.mark.slow
@pytest.mark.skipif(
    not os.environ.get("FCLOCATE_TEST_QGIS"),
    reason="FCLOCATE_TEST_QGIS does not name a Python that has QGIS",
)
def test_qgis_opens_every_spatial_view(full, name):
    reader = fclocate.db_reader(name, database=full)
    shapes = {row["f_table_name"]: row["type"] for row in query(SHAPES, url=reader)}
    login = json.dumps(psycopg.conninfo.conninfo_to_dict(reader))
    command = [
        os.environ["FCLOCATE_TEST_QGIS"],
        ROOT / "tests" / "report" / "qgis_probe.py",
        *shapes,
    ]
    printed = subprocess.run(
        command, input=login, capture_output=True, text=True, check=True
    ).stdout
    for view, seen in json.loads(printed).items():
        keys = [row["ogc_fid"] for row in query(f"SELECT ogc_fid FROM fclocate.{view}", url=full)]
        assert seen == {
            "key": ["ogc_fid"],
            "shape": shapes.pop(view),
            "crs": "EPSG:4326",
            "count": len(keys),
            "keys": sorted(keys),
            "deleted": False,
        }
    assert shapes == {}
