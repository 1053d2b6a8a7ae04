"""Writes the zip of YAML files that Superset's "Import dashboards" takes."""

import json
import uuid
import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from fclocate.report.superset.charts import CHARTS, LABEL_COLOURS, TABS

PASSWORD_MASK = "X" * 10  # Superset asks for the password where it finds this.
_VERSION = {"version": "1.0.0"}
_TYPES = {"text": "TEXT", "bool": "BOOLEAN", "int4": "INTEGER", "int8": "BIGINT"}
# The metrics by which the filters sort their choices, for each table that has any.
_FILTER_ORDERS = {
    "totals": [{"metric_name": "latest", "expression": "max(recency)"}],
    "periods": [{"metric_name": "place", "expression": "min(period_number)"}],
}


class Table(NamedTuple):
    """A query that the dashboard's charts read, with the columns that it returns."""

    statement: str
    columns: Mapping[str, str]  # each one's SQL type


def write_bundle(
    path: Path, dataset: str, url: str, place: str, tables: Mapping[str, Table]
) -> None:
    """Write the dashboard, its charts, their queries and the database's `url` as a zip to import.

    The objects' ids are derived from `place`, which names the database and its login, so a second
    import finds what the first made, and only renews its URL and password. The dashboard opens on
    `dataset`.
    """
    key = partial(_key, place)
    # Superset never replaces a chart or a table, so one that differs must have another key.
    content = uuid.uuid5(uuid.NAMESPACE_URL, repr([place, tables, CHARTS])).hex[:6]
    # It keeps the password of a database whose key it knows. Given a new key and a known name, it
    # asks for the password and updates that database in place.
    database_key = str(uuid.uuid4())
    files: dict[str, dict[str, Any]] = {
        "metadata": {"type": "Dashboard"},
        "databases/fclocate": {
            "database_name": f"fclocate ({place})",
            "sqlalchemy_uri": url,
            "expose_in_sqllab": True,
            "allow_dml": False,
            "allow_file_upload": False,
            "extra": {},
            "uuid": database_key,
        },
    }
    for name, table in tables.items():
        files[f"datasets/fclocate/{name}"] = {
            "table_name": f"fclocate_{name}_{content}",
            "schema": "fclocate",
            "sql": table.statement,
            "cache_timeout": -1,  # so that a new run shows at once
            "columns": [
                {"column_name": column, "type": _TYPES.get(kind, "DOUBLE PRECISION")}
                for column, kind in table.columns.items()
            ],
            "metrics": _FILTER_ORDERS.get(name, []),
            "uuid": key(content, name),
            "database_uuid": database_key,
        }
    for number, chart in enumerate(CHARTS, 1):
        files[f"charts/{number}"] = {
            "slice_name": chart.title,
            "viz_type": chart.kind,
            "params": {"viz_type": chart.kind, "adhoc_filters": []} | chart.settings,
            "uuid": key(content, chart.title),
            "dataset_uuid": key(content, chart.table),
        }
    files["dashboards/fclocate"] = {
        "dashboard_title": "fclocate",
        "published": True,
        "uuid": key("dashboard"),
        "position": _layout({chart.title: key(content, chart.title) for chart in CHARTS}),
        "metadata": {
            "native_filter_configuration": _filters(
                dataset, key(content, "totals"), key(content, "periods")
            ),
            "label_colors": LABEL_COLOURS,
            "cross_filters_enabled": False,
        },
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, values in files.items():
            archive.writestr(f"fclocate/{name}.yaml", _as_yaml(values | _VERSION))


def _key(*names: str) -> str:
    """Return a UUID that is always the same for these names."""
    return str(uuid.uuid5(uuid.NAMESPACE_URL, json.dumps(["fclocate", *names])))


def _as_yaml(values: Mapping[str, Any]) -> str:
    """Return the values as YAML, written as JSON with each non-ASCII character as one escape.

    JSON's own surrogate pairs, two escapes for one character, are not valid YAML.
    """
    text = json.dumps(values, ensure_ascii=False, indent=1)
    return "".join(sign if sign <= "~" else f"\\U{ord(sign):08X}" for sign in text)


def _layout(keys: Mapping[str, str]) -> dict[str, Any]:
    """Return Superset's tree of the tabs, rows and charts. `keys` maps titles to UUIDs."""

    def part(id: str, kind: str, children: list[str], parents: list[str], **meta: Any) -> Any:
        """Return {id: node} for one node of Superset's dashboard layout tree."""
        return {
            id: {"id": id, "type": kind, "children": children, "parents": parents, "meta": meta}
        }

    tabs = [f"TAB-{number}" for number in range(len(TABS))]
    layout = {"DASHBOARD_VERSION_KEY": "v2"} | part("ROOT_ID", "ROOT", ["TABS-0"], [])
    layout |= part("GRID_ID", "GRID", [], ["ROOT_ID"]) | part("TABS-0", "TABS", tabs, ["ROOT_ID"])
    for tab, (title, own_rows) in zip(tabs, TABS.items(), strict=True):
        rows = [f"ROW-{tab}-{number}" for number in range(len(own_rows))]
        layout |= part(tab, "TAB", rows, ["ROOT_ID", "TABS-0"], text=title)
        for row, (height, charts) in zip(rows, own_rows, strict=True):
            numbers = [CHARTS.index(chart) + 1 for chart in charts]
            above, cells = ["ROOT_ID", "TABS-0", tab], [f"CHART-{number}" for number in numbers]
            layout |= part(row, "ROW", cells, above, background="BACKGROUND_TRANSPARENT")
            for cell, number, chart in zip(cells, numbers, charts, strict=True):
                own = {"uuid": keys[chart.title], "width": chart.width, "height": height}
                layout |= part(cell, "CHART", [], [*above, row], chartId=number, **own)
    return dict(layout)


def _filters(dataset: str, totals_key: str, periods_key: str) -> list[dict[str, Any]]:
    """Return the dashboard's filters, preset to `dataset`, its latest run and the first period."""

    def choice(column: str, table_key: str, control: dict[str, Any], **more: Any) -> Any:
        """Return a drop-down filter on one column, for the charts that follow it."""
        excluded = [
            number
            for number, chart in enumerate(CHARTS, 1)
            if column not in ("dataset", chart.follows)
        ]
        return {
            "id": f"NATIVE_FILTER-{column}",
            "type": "NATIVE_FILTER",
            "name": column.capitalize(),
            "filterType": "filter_select",
            "targets": [{"column": {"name": column}, "datasetUuid": table_key}],
            "controlValues": {"enableEmptyFilter": True, "multiSelect": False} | control,
            "scope": {"rootPath": ["ROOT_ID"], "excluded": excluded},
            "cascadeParentIds": [],
            "defaultDataMask": {"extraFormData": {}, "filterState": {}},
        } | more

    chosen = {
        "extraFormData": {"filters": [{"col": "dataset", "op": "IN", "val": [dataset]}]},
        "filterState": {"value": [dataset]},
    }
    return [
        choice("dataset", totals_key, {}, defaultDataMask=chosen),
        choice(
            "run",
            totals_key,
            {"defaultToFirstItem": True, "sortAscending": False},
            cascadeParentIds=["NATIVE_FILTER-dataset"],
            sortMetric="latest",
            requiredFirst=True,
        ),
        choice(
            "period",
            periods_key,
            {"defaultToFirstItem": True, "sortAscending": True},
            cascadeParentIds=["NATIVE_FILTER-dataset"],
            sortMetric="place",
            requiredFirst=True,
        ),
    ]
