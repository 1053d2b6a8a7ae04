"""Writes the report as one HTML file that needs no network."""

import json
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import shapely

from fclocate.arrays import Floats
from fclocate.atlas.outlines import within
from fclocate.findings import aggregation, costs, proof, side_by_side, sites, units
from fclocate.findings.rows import ComparedRunRow, MunicipalityRow
from fclocate.findings.supply import tells_of_legs
from fclocate.findings.tables import TextTable, worded
from fclocate.findings.wording import Wording
from fclocate.frames import records
from fclocate.network.scenario import OF_CASES
from fclocate.network.units import unit_of
from fclocate.report import basemap, joint_sections, menus, sections
from fclocate.report.colours import (
    DELTA_COLOURS,
    DIRECT_COLOUR,
    SITE_COLOURS,
    delta_classes,
    delta_labels,
)
from fclocate.report.contents import Contents, marker_sizes
from fclocate.words import counted

_SCRIPTS = ["common", "tables", "labels", "gestures", "maps", "legs", "network", "areas", "charts"]
_SCRIPTS += ["books", "comparison", "choice", "joints", "report"]
_PLACE = ["candidate_id", "name", "lat", "lon"]
_OF_A_SITE = [*_PLACE, "region", "landmark", "colour", "size", "stores", "demand", "throughput"]
_OF_A_SITE += ["capacity", "mean_distance_km", "fixed_cost", "transport_cost"]
_OF_A_MOVE = ["store_id", "today_supplier", "supplier", "was_direct", "is_direct", "lat", "lon"]
_MOST_OUTLINE_POINTS, _MOST_BASEMAP_POINTS = 110_000, 60_000
_TOWNS_IN_FRAME, _TOWNS_AROUND = 3000, 1000
_SURROUNDINGS = 1.2  # how many frames' widths of land lie around the frame


def write_page(contents: Contents, path: Path) -> None:
    """Write the report to `path` as HTML, with its data, styles and scripts inside the file."""
    from plotly.offline import get_plotlyjs

    folder = resources.files(__package__) / "assets"
    own = {name: (folder / f"report.{name}").read_text("utf-8") for name in ("html", "css")}
    scripts = [(folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS]
    template = jinja2.Template(own["html"], autoescape=True, undefined=jinja2.StrictUndefined)
    # No "<" is left in the data, so no text in it can close the script.
    data = json.dumps(_data(contents), allow_nan=False, separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    lead, warnings = contents.runs[contents.lead_run_id], sections.input_warnings(contents)
    is_compared = len(contents.columns) > 1
    page = template.render(
        **warnings._asdict(),
        title=contents.title,
        answer=sections.answer(contents, lead, menus.scenario_names(contents)),
        verdict=side_by_side.verdict(contents.columns) if is_compared else [],
        provisos=side_by_side.cautions(contents.columns) if is_compared else [],
        dataset=contents.dataset,
        demand=contents.wording.quantity(contents.dataset["demand"] or 0),
        is_summed=any(
            name in run["settings"] for run in contents.runs.values() for name in OF_CASES
        ),
        is_merged=any(run["k"] for run in contents.runs.values()),
        doubt_count=counted(sum(doubt.count for doubt in warnings.doubts), "doubt"),
        style=own["css"],
        scripts=[get_plotlyjs(), *scripts],
        data=data,
    )
    path.write_text(page, encoding="utf-8")


def _columns(frame: pd.DataFrame) -> dict[Any, Any]:
    """Return a frame as a dict of lists, one for each column, with None for missing values."""
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def _placed(contents: Contents, frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of a frame with `lon` wrapped into the map's range, and positions rounded."""
    return frame.assign(
        lon=contents.x(frame["lon"]).round(5), lat=frame["lat"].astype(float).round(5)
    )


def _data(contents: Contents) -> dict[str, Any]:
    """Return all the data that the page's scripts read, ready to be written as JSON."""
    pool: dict[str, int] = {}  # Many runs share a part, such as the table of their study.
    scenarios = menus.scenario_names(contents)

    def pooled(values: Mapping[str, Any], wording: Wording) -> dict[str, int]:
        """Put each value in a shared list, unless it is there, and return their places."""
        places = {}
        for name, value in values.items():
            plain = _table(value, wording) if isinstance(value, TextTable) else value
            places[name] = pool.setdefault(json.dumps(plain, allow_nan=False), len(pool))
        return places

    details = {}
    for run_id in contents.details:
        run = contents.runs[run_id]
        parts = sections.of_run(contents, run) | sections.answer(contents, run, scenarios)
        wording = units.wording_of(run)
        details[run_id] = pooled(_detail(contents, run), wording) | {
            "parts": pooled(parts, wording)
        }
    lead = contents.runs[contents.lead_run_id]
    return {
        "runs": _runs(contents, scenarios),
        "lead": contents.lead_run_id,
        "scenarios": sorted(set(scenarios.values()), key=menus.in_natural_order),
        "siteColours": SITE_COLOURS,
        "menus": menus.menus(contents),
        "columns": [[one.run["run_id"], one.label] for one in contents.columns],
        "joints": list(map(joint_sections.for_scripts, contents.joints)),
        "details": details,
        "commonParts": pooled(sections.of_dataset(contents), units.wording_of(lead)),
        "parts": list(map(json.loads, pool)),
        "currency": contents.wording.currency,
        "currencyPrefix": contents.wording.prefix,
        "demandUnit": contents.wording.demand_unit,
        "lineNames": costs.LINES,
        "candidates": records(_placed(contents, contents.candidates.drop(columns="status"))),
        "areas": _columns(_placed(contents, contents.municipalities.drop(columns="shape"))),
        "map": _map(contents) if contents.has_map else None,
        "deltaColours": DELTA_COLOURS,
        "directColour": DIRECT_COLOUR,
        "deltaLabels": delta_labels(),
        "frontier": [point["run_id"] for point in contents.frontier],
        "gapsByK": [{**gap, "marks": aggregation.seed_marks(gap)} for gap in contents.gaps_by_k],
        "calibration": _calibration(contents),
    }


def _calibration(contents: Contents) -> dict[str, Any] | None:
    """Return the lanes that the plots of the last calibration show, or None if there was none."""
    if not contents.calibration:
        return None
    unit = unit_of(contents.calibration[0]["settings"])
    return {"unit": unit._asdict(), "lanes": _columns(contents.checked_lanes.round(4))}


def _table(table: TextTable, wording: Wording) -> dict[str, Any]:
    """Return a table in the reader's wording, with only what the page needs of it."""
    shown = worded(table, wording)._asdict()
    return {name: value for name, value in shown.items() if name not in ("sums", "quantities")}


def _runs(contents: Contents, scenarios: Mapping[int, str]) -> list[dict[str, Any]]:
    """Return each run's figures and labels, for the page's charts and menus."""
    runs = []
    for run in contents.runs.values():
        words = {"scenarioName": scenarios[run["run_id"]], "standing": proof.standing(run)}
        words |= {"reach": units.service_reach(run) if run["covered_pct"] is not None else ""}
        words |= {"variableName": costs.variable_cost_name(run)}
        unit = {"unit": unit_of(run["settings"])._asdict()}
        own = {key: value for key, value in run.items() if not key.endswith(("_at", "wording"))}
        runs.append(own | words | unit)
    return runs


def _detail(contents: Contents, run: ComparedRunRow) -> dict[str, Any]:
    """Return the JSON-ready data that the page's maps and charts need for one run.

    Municipalities are given as indices into the page's list of them.
    """
    detail = contents.details[run["run_id"]]
    codes = pd.Index(contents.municipalities["municipality_code"])

    def of_areas(rows: Sequence[MunicipalityRow], *names: str, sign: int = 1) -> dict[str, Any]:
        """Return the municipalities' changes in cost as columns, with the colour class of each.

        `names` are the columns of the change, its percentage, the moved stores and all stores.
        `sign` is -1 if the change is a saving, so that a rise in cost is always positive.
        """
        frame = pd.DataFrame(rows, columns=["municipality_code", *names])
        amounts = frame.iloc[:, 1:].astype(float).round(4)
        amounts.columns = pd.Index(["delta", "delta_pct", "moved", "stores"])
        amounts[["delta", "delta_pct"]] *= sign
        area = codes.get_indexer(pd.Index(frame["municipality_code"]))
        return _columns(amounts.assign(area=area, step=delta_classes(amounts)))

    moved = aggregation.moved_areas(detail.deltas)
    where = [sites.landmark(run, site) for site in detail.site_rows]
    open_sites = detail.open_sites.assign(colour=contents.site_colours(detail), landmark=where)
    sources = detail.sources.assign(lon=contents.xy_beside_stores(detail.sources)[:, 0])
    today, stores = sections.today_beside(contents, run), detail.moved_stores.dropna(subset="lat")
    return {
        "sites": records(_placed(contents, open_sites).filter(_OF_A_SITE).round(5)),
        "markerSet": contents.marker_set(detail),
        "servedBy": contents.served_by(detail).tolist(),
        "todayId": today.column.run["run_id"] if today else None,
        "moved": _columns(_placed(contents, stores.filter(_OF_A_MOVE))),
        "names": [[*key, name] for key, name in detail.names.items()],
        "co2Curve": [[point["run_id"], point["cost"]] for point in contents.co2_curve(run)],
        "bands": detail.distance_bands,
        "bookBands": [
            {name: value for name, value in row.items() if name.endswith(("_km", "_cost"))}
            for row in detail.book_checks
            if row["grouped_by"] == "distance"
        ],
        "misallocated": _columns(_placed(contents, detail.misallocated)),
        "short": _columns(_placed(contents, detail.shortages)),
        "sources": records(sources.dropna(subset="lat")),
        "legs": _legs(contents, detail.legs.dropna(subset="lat")),
        "isByLeg": tells_of_legs(run),
        "changes": records(_placed(contents, detail.marked_changes).filter([*_PLACE, "change"])),
        "hasChangesFromToday": not detail.changes.empty,
        "sourceChanges": joint_sections.source_changes(
            contents.joint_of(run["run_id"]), run["run_id"]
        ),
        "deltas": of_areas(moved, "delta", "delta_pct", "misallocated_stores", "stores"),
        "savings": of_areas(
            detail.savings, "saving", "saving_pct", "moved_stores", "stores", sign=-1
        ),
        "compared": [
            other["run_id"] if other else None for other in sections.compared(contents, run)
        ],
    }


def _legs(contents: Contents, legs: pd.DataFrame) -> dict[Any, Any]:
    """Return the shipment lines to draw as a dict of columns, with longitudes in the map's range.

    A line's start is shifted with its end, so that it still goes the short way round.
    """
    placed = _placed(contents, legs)
    start = legs["from_lon"] + placed["lon"] - legs["lon"]
    return _columns(placed.assign(from_lon=start).round(4))


def _map(contents: Contents) -> dict[str, Any]:
    """Return the JSON-ready data that all maps share: extent, land, towns, outlines and stores."""
    frame = west, south, east, north = contents.extent
    finest = max(east - west, north - south) / 20_000
    shapes = contents.municipalities["shape"].to_numpy()
    tolerance = _tolerance_for(shapes, finest, _MOST_OUTLINE_POINTS)
    window = basemap.widened(frame, _SURROUNDINGS)
    lines = np.concatenate([within(layer, window).shapes for layer in ("countries", "states")])
    coarsest = _tolerance_for(lines, finest, _MOST_BASEMAP_POINTS)
    land = basemap.basemap(window, coarsest, contents.xy(contents.markers))
    towns = [basemap.towns_in(window, _TOWNS_AROUND), basemap.towns_in(frame, _TOWNS_IN_FRAME)]
    named = pd.concat(towns).sort_index()
    markers = [
        own[["store_id", "stores", "demand", "lat", "lon"]].assign(size=marker_sizes(own).round(1))
        for own in contents.marker_sets
    ]
    return {
        "extent": frame,
        "aspect": basemap.aspect(frame),
        "unit": finest,
        "colours": basemap.COLOURS,
        "markers": [_columns(_placed(contents, own)) for own in markers],
        "outlines": [_steps(contents.rings([shape], tolerance), finest) for shape in shapes],
        "towns": _columns(named[~named.index.duplicated()].round(4)),
        **{layer: _steps(paths, finest) for layer, paths in vars(land).items()},
    }


def _tolerance_for(shapes: Any, finest: float, most_points: int) -> float:
    """Return a tolerance that simplifies the shapes to at most `most_points` points.

    It starts at `finest`, and stops growing at about 300 times that.
    """
    tolerance = finest
    while tolerance < 300 * finest and shapely.get_num_coordinates(shapes).sum() > most_points:
        tolerance *= 1.6
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
    return tolerance


def _steps(paths: list[Floats], unit: float) -> list[list[int]]:
    """Delta-encode each path as a flat list of integer x and y steps, in multiples of `unit`.

    The first step is from the origin. This keeps the file small.
    """
    rounded = ((path / unit).round().astype(np.int64) for path in paths)
    return [np.diff(path, axis=0, prepend=0).ravel().tolist() for path in rounded]
