"""Adds the project and its styles to a GeoPackage, in the tables where QGIS looks for them."""

import io
import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from fclocate.atlas.outlines import Box
from fclocate.report.qgis.layers import PackagedViews
from fclocate.report.qgis.project import style_text, write_project
from fclocate.report.qgis.styles import Subject, styled_views

PROJECT_NAME = "fclocate"
_LARGE_VIEWS = "cost_to_serve", "flows"  # that are drawn, and have a row for each store in each run


def add_styles(path: Path, subject: Subject, views: list[str]) -> None:
    """Store the QGIS style of each of these views in a GeoPackage, as its layer's default."""
    import pyogrio

    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": styled.view,
            "f_geometry_column": "geom",
            "styleName": styled.title,
            "styleQML": style_text(styled),
            "styleSLD": "",
            "useAsDefault": True,
            "description": styled.title,
            "owner": "",
            "ui": "",
            "update_time": "",
        }
        for styled in styled_views(subject)
        if styled.view in views
    ]
    if rows:
        pyogrio.write_arrow(pa.Table.from_pylist(rows), path, layer="layer_styles", driver="GPKG")


def add_project(
    path: Path, dataset: str, subject: Subject, shapes: Mapping[str, str | None], frame: Box
) -> None:
    """Store a QGIS project in a GeoPackage of all views, with indexes for reading one run."""
    project = io.BytesIO()
    write_project(project, dataset, PackagedViews(path.name), subject, shapes, frame)
    saved = {"last_modified_time": datetime.now().isoformat(timespec="seconds")}
    try:
        with closing(sqlite3.connect(path)) as package, package:
            package.execute(
                "CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, metadata BLOB, content BLOB)"
            )
            row = PROJECT_NAME, json.dumps(saved), project.getvalue().hex()
            package.execute("INSERT INTO qgis_projects VALUES (?, ?, ?)", row)
            for view in _LARGE_VIEWS:
                package.execute(f"CREATE INDEX {view}_run_id ON {view} (run_id)")
    except sqlite3.OperationalError as error:  # such as a full disk
        raise OSError(str(error)) from error
