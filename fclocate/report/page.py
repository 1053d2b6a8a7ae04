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
from fclocate.frames import records
from fclocate.progress import counted
from fclocate.report import wording
from fclocate.report.contents import (
    DELTA_COLOURS,
    Contents,
    RunContents,
    delta_classes,
    delta_labels,
    site_colours,
)

_MOST_OUTLINE_POINTS = 110_000


def write_page(contents: Contents, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    folder = resources.files(__package__) / "assets"
    own = {name: (folder / f"report.{name}").read_text("utf-8") for name in ("html", "css")}
    scripts = [(folder / f"{name}.js").read_text("utf-8") for name in ("common", "maps", "report")]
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
        "areas": _columns(_placed(contents, contents.municipalities.drop(columns="shape"))),
        "map": _map(contents) if contents.has_map else None,
        "deltaColours": DELTA_COLOURS,
        "deltaLabels": delta_labels(),
        "gapsByK": records(contents.gaps_by_k),
        "alternatives": records(contents.alternatives),
        "planRegrets": records(contents.plan_regrets),
        "siteFrequencies": records(contents.site_frequencies),
        "siteChoices": records(contents.site_choices),
    }


def _detail(
    contents: Contents, run: RunContents, site_number: dict[str, int], area_number: dict[str, int]
) -> dict[str, Any]:
    main = dict(zip(run.main_sites["store_id"], run.main_sites["candidate_id"], strict=True))
    sites = run.open_sites.assign(
        site=run.open_sites["candidate_id"].map(site_number), colour=site_colours(run.open_sites)
    )
    deltas = (
        run.deltas[["stores", "misallocated_stores", "delta", "delta_pct"]].astype(float).round(4)
    )
    deltas["area"] = run.deltas["municipality_code"].map(area_number)
    return {
        "sites": records(sites.drop(columns=["lat", "lon"])),
        "servedBy": [site_number[main[store]] for store in contents.markers["store_id"]],
        "bands": records(run.distance_bands),
        "deltas": _columns(deltas.assign(step=delta_classes(run.deltas))),
        "misallocated": _columns(_placed(contents, run.misallocated)),
    }


def _map(contents: Contents) -> dict[str, Any]:
    west, south, east, north = contents.extent
    shapes = contents.municipalities["shape"].to_numpy()
    tolerance = max(east - west, north - south) / 20_000
    for _ in range(12):
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_OUTLINE_POINTS:
            break
        tolerance *= 1.6
    digits = int(2 - np.log10(tolerance * 3))
    markers = contents.markers[["store_id", "stores", "demand", "lat", "lon"]]
    return {
        "extent": contents.extent,
        "aspect": contents.aspect,
        "markers": _columns(_placed(contents, markers)),
        "outlines": [_path(contents.rings([shape], tolerance), digits) for shape in shapes],
    }


def _path(rings: list[Floats], digits: int) -> list[list[float | None]]:
    """x and y, with a gap after each ring."""
    return [
        [v for ring in rings for v in [*ring[:, axis].round(digits).tolist(), None]]
        for axis in (0, 1)
    ]
