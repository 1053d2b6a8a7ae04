"""Defines the dashboard's charts. Each reads one of the queries in sql/queries/dashboard/."""

import json
from typing import Any, NamedTuple

from fclocate.report.colours import CHANGE_COLOURS


class Chart(NamedTuple):
    """One chart of the dashboard: the query that it reads, and its Superset type and settings."""

    title: str
    table: str
    kind: str
    settings: dict[str, Any]
    width: int  # of 12 columns
    follows: str | None = "run"  # the filter that narrows it, beside that of the dataset


def metric(expression: str, label: str) -> dict[str, Any]:
    """Return a Superset metric that computes this SQL aggregate, under `label`."""
    return {
        "expressionType": "SQL",
        "sqlExpression": expression,
        "label": label,
        "hasCustomLabel": True,
    }


def _number(title: str, column: str, form: str) -> Chart:
    """Return a chart that shows one of a run's totals as a big number, in the d3 format `form`."""
    settings = {"metric": metric(f"max({column})", title), "y_axis_format": form}
    return Chart(title, "totals", "big_number_total", settings | {"header_font_size": 0.5}, 4)


def _bars(x: str, metrics: dict[str, str], **more: Any) -> dict[str, Any]:
    """Return the settings of a bar chart over column `x`. `metrics` maps labels to SQL."""
    return {
        "x_axis": x,
        "xAxisForceCategorical": True,
        "metrics": [metric(expression, label) for label, expression in metrics.items()],
        "groupby": [],
        "row_limit": 1000,
        "show_legend": True,
        "rich_tooltip": True,
        "truncateXAxis": False,
        "x_axis_title_margin": 35,
        "y_axis_title_margin": 45,
        "y_axis_title_position": "Left",
        "color_scheme": "supersetColors",
        **more,
    }


def _rows(
    columns: dict[str, tuple[str, str]], first_by: str, most: int, *, is_rising: bool = False
) -> dict[str, Any]:
    """Return the settings of a table of the `most` rows that are largest in column `first_by`.

    `columns` gives each column's heading and, if it holds numbers, their d3 format. With
    `is_rising`, the smallest come first.
    """
    return {
        "query_mode": "raw",
        "all_columns": list(columns),
        "order_by_cols": [json.dumps([first_by, is_rising])],
        "row_limit": most,
        "show_cell_bars": True,
        "allow_render_html": False,
        "column_config": {
            name: {"customColumnName": heading} | ({"d3NumberFormat": form} if form else {})
            for name, (heading, form) in columns.items()
        },
    }


_SITES = {
    "site": ("site", ""),
    "candidate_id": ("id", ""),
    "size": ("size", ""),
    "stores": ("stores", ",d"),
    "throughput": ("ships", ",.0f"),
    "capacity_pct": ("% full", ".1f"),
    "demand_pct": ("% of demand", ".1f"),
    "mean_distance_km": ("mean km", ",.1f"),
}
_MUNICIPALITIES = {
    "municipality": ("municipality", ""),
    "aggregation": ("aggregation", ""),
    "fixed_cost_scale": ("scale", "~g"),
    "misallocated_stores": ("misallocated", ",d"),
    "delta": ("extra cost", ",.2f"),
    "delta_pct": ("%", ",.1f"),
}
_ANSWERS = {"expressionType": "SQL", "clause": "WHERE", "sqlExpression": "is_answer"}
_MOST_BARS = 20  # More would leave no room for their names.
_COSTS_TITLE = f"Costs by scenario, up to the latest {_MOST_BARS}"
_COSTS = _bars(
    "scenario",
    {"fixed": "sum(fixed_cost)", "variable": "sum(total_cost - fixed_cost)"},
    adhoc_filters=[_ANSWERS],
    row_limit=_MOST_BARS,
    timeseries_limit_metric=metric("max(recency)", "recency"),
    order_desc=True,
    stack="Stack",
    orientation="horizontal",
    x_axis_sort="sum",
    x_axis_sort_asc=False,
    xAxisLabelInterval="0",  # Otherwise only some of the bars are named.
    y_axis_format="~s",
)
_SERVICE = _bars(
    "km",
    {"% of demand": "sum(demand_pct)", "% up to there": "max(cumulative_pct)"},
    timeseries_limit_metric=metric("min(from_km)", "from_km"),
    x_axis_sort="from_km",
    x_axis_sort_asc=True,
    xAxisLabelRotation=45,
    xAxisLabelInterval="0",
    x_axis_title="km from the site",
    x_axis_title_margin=65,
    y_axis_format=".0f",
)
_GAPS = _bars(
    "fixed_cost_scale",
    {"gap": "max(gap_pct)"},
    groupby=["aggregation"],
    truncate_metric=True,
    x_axis_title="fixed-cost scale",
    y_axis_title="gap, %",
    y_axis_format=".3~f",
)
_COST_LINES = _bars(
    "line",
    {"this run": "sum(amount)", "today": "sum(today_amount)"},
    orientation="horizontal",
    x_axis_sort="sum",
    x_axis_sort_asc=True,
    xAxisLabelInterval="0",
    y_axis_format="~s",
)
_PERIOD_COSTS = _bars(
    "period",
    {"running": "sum(running_cost)", "one-off": "sum(change_cost)"},
    stack="Stack",
    x_axis_sort="name",
    x_axis_sort_asc=True,
    x_axis_title="period",
    y_axis_title="cost, not discounted",
    y_axis_format="~s",
)
_CHANGES = {
    "period": ("period", ""),
    "site": ("name", ""),
    "id": ("id", ""),
    "kind": ("kind", ""),
    "change": ("change", ""),
    "previous_size": ("size before", ""),
    "size": ("size", ""),
    "change_cost": ("one-off cost", ",.0f"),
}
# Bubbles over longitude and latitude make a map that needs no tiles.
_MAP = {
    "entity": "place",
    "series": "shown_as",
    "x": metric("avg(lon)", "longitude"),
    "y": metric("avg(lat)", "latitude"),
    "size": metric("sum(sites)", "sites"),
    "orderby": metric("sum(sites)", "sites"),  # The sites are drawn last, over the stores.
    "order_desc": False,
    "max_bubble_size": "8",
    "opacity": 0.9,
    "row_limit": 5000,
    "show_legend": True,
    "truncateXAxis": True,
    "truncateYAxis": True,
    "x_axis_label": "longitude",
    "y_axis_label": "latitude",
    "x_axis_title_margin": 30,
    "y_axis_title_margin": 50,
    "xAxisFormat": ".1f",
    "y_axis_format": ".1f",
    "tooltipSizeFormat": ",.0f",
    "color_scheme": "supersetColors",
}
LABEL_COLOURS = {**CHANGE_COLOURS, "stores": "#d5d9dd"}
_FUTURES = {
    "future": ("future", ""),
    "probability_pct": ("probability, %", ".3~g"),
    "demand": ("demand", ",.0f"),
    "unmet_demand": ("unmet", ",.0f"),
    "total_cost": ("cost", ",.0f"),
    "own_cost": ("cost of its own plan", ",.0f"),
    "regret": ("regret", ",.0f"),
    "mean_plan_cost": ("cost of the plan for mean demand", ",.0f"),
}
_BARS = "echarts_timeseries_bar"
# Each row of a tab, with its height in Superset's units of 8 pixels.
_RUN_ROWS = [
    (
        18,
        [
            _number("Total cost", "total_cost", ",.0f"),
            _number("Open sites", "open_sites", ",d"),
            _number("Mean km to a store", "mean_distance_km", ",.1f"),
        ],
    ),
    (
        50,
        [
            Chart(
                "The sites, and how full they are",
                "sites",
                "table",
                _rows(_SITES, "throughput", 1000),
                7,
            ),
            Chart("Service by distance", "service", _BARS, _SERVICE, 5),
        ],
    ),
    (
        55,
        [
            Chart("Cost lines", "cost_lines", _BARS, _COST_LINES, 4),
            Chart(_COSTS_TITLE, "totals", _BARS, _COSTS, 8, follows=None),
        ],
    ),
    (
        50,
        [
            Chart("Gap by aggregation and scale", "gaps", _BARS, _GAPS, 6),
            Chart(
                "The municipalities that lose most",
                "municipalities",
                "table",
                _rows(_MUNICIPALITIES, "delta", 20),
                6,
            ),
        ],
    ),
]
_ROADMAP_ROWS = [
    (
        70,
        [
            Chart("The sites in the chosen period", "period_map", "bubble_v2", _MAP, 6, "period"),
            Chart("Cost by period", "period_costs", _BARS, _PERIOD_COSTS, 6, follows=None),
        ],
    ),
    (
        50,
        [
            Chart(
                "What opens, closes or changes size",
                "period_changes",
                "table",
                _rows(_CHANGES, "period_number", 5000, is_rising=True),
                12,
                follows=None,
            )
        ],
    ),
]
_HEDGE_ROWS = [
    (
        18,
        [_number("Expected cost", "expected_cost", ",.0f")._replace(table="futures", follows=None)],
    ),
    (
        50,
        [
            Chart(
                "The design in each future",
                "futures",
                "table",
                _rows(_FUTURES, "future_number", 1000, is_rising=True),
                12,
                follows=None,
            )
        ],
    ),
]
TABS = {"Run": _RUN_ROWS, "Latest roadmap": _ROADMAP_ROWS, "Latest hedge": _HEDGE_ROWS}
CHARTS = [chart for rows in TABS.values() for _, charts in rows for chart in charts]
TABLES = [*dict.fromkeys(chart.table for chart in CHARTS), "periods"]  # The last is a filter's.
