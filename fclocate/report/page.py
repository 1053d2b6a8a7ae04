"""The report as one HTML file that needs no network."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import shapely

from fclocate.arrays import Floats
from fclocate.atlas.outlines import within
from fclocate.frames import records
from fclocate.progress import counted
from fclocate.report import basemap, wording
from fclocate.report.colours import DELTA_COLOURS, delta_classes, delta_labels
from fclocate.report.contents import AgainstToday, Contents, RunContents
from fclocate.report.savings import saving_in_words

_MOST_OUTLINE_POINTS, _MOST_BASEMAP_POINTS = 110_000, 60_000
_TOWNS_IN_FRAME, _TOWNS_AROUND = 3000, 1000
_SURROUNDINGS = 1.2  # how many frames' widths of land lie around the frame


def write_page(contents: Contents, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    folder = resources.files(__package__) / "assets"
    own = {name: (folder / f"report.{name}").read_text("utf-8") for name in ("html", "css")}
    names = "common", "labels", "maps", "frontier", "today", "report"
    scripts = [(folder / f"{name}.js").read_text("utf-8") for name in names]
    template = jinja2.Template(own["html"], autoescape=True, undefined=jinja2.StrictUndefined)
    # No "<" is left in the data, so no text in it can close the script.
    data = json.dumps(_data(contents), allow_nan=False, separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    page = template.render(
        dataset=contents.dataset,
        answer=wording.answer(contents),
        doubts=contents.doubts,
        doubt_count=counted(sum(doubt.count for doubt in contents.doubts), "doubt"),
        cautions=wording.cautions(contents),
        style=own["css"],
        scripts=[get_plotlyjs(), *scripts],
        data=data,
    )
    path.write_text(page, encoding="utf-8")


def _columns(frame: pd.DataFrame) -> dict[Any, Any]:
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def _placed(contents: Contents, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(
        lon=contents.x(frame["lon"]).round(5), lat=frame["lat"].astype(float).round(5)
    )


def _data(contents: Contents) -> dict[str, Any]:
    runs = contents.runs.assign(grouping=contents.runs.apply(wording.grouping_name, axis=1))
    site_number = {id: n for n, id in enumerate(contents.candidates["candidate_id"])}
    area_number = {code: n for n, code in enumerate(contents.municipalities["municipality_code"])}
    return {
        "runs": records(runs),
        "lead": contents.lead_run_id,
        "details": {
            run_id: _detail(contents, run, site_number, area_number)
            for run_id, run in contents.details.items()
        },
        "candidates": records(_placed(contents, contents.candidates)),
        "sources": records(contents.sources.assign(lon=contents.sources_xy[:, 0])),
        "areas": _columns(_placed(contents, contents.municipalities.drop(columns="shape"))),
        "map": _map(contents) if contents.has_map else None,
        "deltaColours": DELTA_COLOURS,
        "deltaLabels": delta_labels(),
        "frontier": records(contents.frontier),
        "gapsByK": records(contents.gaps_by_k),
        "alternatives": records(contents.alternatives),
        "planRegrets": records(contents.plan_regrets),
        "siteFrequencies": records(contents.site_frequencies),
        "siteChoices": records(contents.site_choices),
    }


def _detail(
    contents: Contents, run: RunContents, site_number: dict[str, int], area_number: dict[str, int]
) -> dict[str, Any]:
    sites = run.open_sites.assign(
        site=run.open_sites["candidate_id"].map(site_number), colour=contents.site_colours(run)
    )
    deltas = (
        run.deltas[["stores", "misallocated_stores", "delta", "delta_pct"]].astype(float).round(4)
    )
    deltas["area"] = run.deltas["municipality_code"].map(area_number)
    return {
        "sites": records(sites.drop(columns=["lat", "lon"])),
        "servedBy": contents.served_by(run).tolist(),
        "bands": records(run.distance_bands),
        "deltas": _columns(deltas.assign(step=delta_classes(run.deltas))),
        "misallocated": _columns(_placed(contents, run.misallocated)),
        "inbound": _columns(
            run.inbound_flows.assign(site=run.inbound_flows["candidate_id"].map(site_number))
            .drop(columns="candidate_id")
            .round(4)
        ),
        "today": _today(run.today, site_number, area_number),
    }


def _today(
    today: AgainstToday, site_number: dict[str, int], area_number: dict[str, int]
) -> dict[str, Any]:
    changes, areas = today.changes, today.municipalities
    amounts = areas.drop(columns=["municipality_code", "name", "state", "cost"]).astype(float)
    amounts["area"] = areas["municipality_code"].map(area_number)
    steps = delta_classes(pd.DataFrame({"delta_pct": -amounts["saving_pct"]}))
    sites = changes.assign(site=changes["candidate_id"].map(site_number))
    return {
        "words": saving_in_words(today.saving) if today.saving else [],
        "saving": today.saving or None,
        "changes": records(sites.drop(columns=["lat", "lon"])),
        "areas": _columns(amounts.round(2).assign(step=steps)),
        "isWhole": today.is_whole,
    }


def _map(contents: Contents) -> dict[str, Any]:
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
    markers = contents.markers[["store_id", "stores", "demand", "lat", "lon"]]
    return {
        "extent": frame,
        "aspect": basemap.aspect(frame),
        "unit": finest,
        "colours": basemap.COLOURS,
        "markers": _columns(_placed(contents, markers).assign(size=contents.marker_sizes.round(1))),
        "outlines": [_steps(contents.rings([shape], tolerance), finest) for shape in shapes],
        "towns": _columns(named[~named.index.duplicated()].round(4)),
        **{layer: _steps(paths, finest) for layer, paths in vars(land).items()},
    }


def _tolerance_for(shapes: Any, finest: float, most_points: int) -> float:
    tolerance = finest
    while tolerance < 300 * finest and shapely.get_num_coordinates(shapes).sum() > most_points:
        tolerance *= 1.6
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
    return tolerance


def _steps(paths: list[Floats], unit: float) -> list[list[int]]:
    """Each path as x and y in turn, in whole units from the point before, which is short."""
    rounded = ((path / unit).round().astype(np.int64) for path in paths)
    return [np.diff(path, axis=0, prepend=0).ravel().tolist() for path in rounded]
