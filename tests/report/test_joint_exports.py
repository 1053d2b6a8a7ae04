"""The views of roadmaps, hedges and their demand, in each form of export."""

import json

import pandas as pd
import pyogrio
import pytest
from support import query

import fclocate
from fclocate import Scenario

VIEWS = ["roadmaps", "roadmap_sites", "hedges", "case_demand"]
IDS = ['a,"b"', "{c} ç"]


@pytest.fixture
def runs(name):
    """The ids of a roadmap's runs and of a hedge's, on sites whose ids are hard to list."""
    places = {"lat": [1, 5], "lon": [1, 5]}
    fclocate.load_stores(name, pd.DataFrame({"id": ["s", "t"], **places}))
    fclocate.load_candidates(name, pd.DataFrame({"id": IDS, "fixed_cost": 1, **places}))
    lines = pd.DataFrame({"store_id": ["s", "t", "s", "t"], "demand": [1, 2, 3, 4]})
    fclocate.load_demand(name, lines.assign(future=["low", "low", "high", "high"]))
    hedge = fclocate.hedge(name, Scenario(rate=1))
    fclocate.load_demand(name, lines.assign(period=["2027", "2027", "2028", "2028"]))
    roadmap = fclocate.roadmap(name, Scenario(rate=1))
    return [run.run_id for run in (*roadmap.runs, *hedge.runs)]


def exported(name, form, folder, runs):
    """Export the views in this form, and read each back as a frame."""
    if form in ("csv", "parquet"):
        fclocate.export(name, folder, format=form, views=VIEWS, runs=runs)
        read = pd.read_csv if form == "csv" else pd.read_parquet
        return {view: read(folder / f"{view}.{form}") for view in VIEWS}
    path = fclocate.export(name, folder / f"d.{form}", views=VIEWS, runs=runs)
    if form == "xlsx":
        return pd.read_excel(path, sheet_name=None, engine="openpyxl")
    return {view: pyogrio.read_arrow(path, layer=view)[1].to_pandas() for view in VIEWS}


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "gpkg"])
def test_each_form_has_the_views_rows_and_their_arrays_as_json(name, runs, form, tmp_path):
    for folder, wanted in (("all", []), ("some", runs[1:3])):
        (tmp_path / folder).mkdir()
        for view, frame in exported(name, form, tmp_path / folder, wanted).items():
            rows = query(f"SELECT * FROM fclocate.{view} WHERE dataset = %s ORDER BY ogc_fid", name)
            if wanted and view != "case_demand":
                rows = [row for row in rows if row["run_id"] in wanted]
            assert len(frame) == len(rows) > 0, view
            for row, written in zip(rows, frame.to_dict("records"), strict=True):
                for column, value in row.items():
                    if isinstance(value, list):
                        assert json.loads(written[column]) == value, column
                    elif isinstance(value, float | bool):
                        assert written[column] == pytest.approx(value), column
                    elif value is None:
                        assert pd.isna(written[column]), column
