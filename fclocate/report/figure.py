"""The paper's Figures 1-4: where aggregation changes the cost, with insets on the worst areas."""

import math
import string
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import shapely
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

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
from fclocate.rules import UNKNOWN, rules_in_words

_A4_LANDSCAPE = 11.69, 8.27
_PRINTABLE = 0.03, 0.0, 0.94, 1.0
_INSETS = 4
_Box = tuple[float, float, float, float]
_OPEN: dict[str, Any] = {"marker": "s", "facecolors": "black", "edgecolors": "white"}
_LOST: dict[str, Any] = {"marker": "s", "facecolors": "white", "edgecolors": "black"}
_MOVED_COLOUR = "#005A8C"


def write_figure(contents: Contents, run_ids: list[int], path: Path) -> None:
    """One A4 page for each run, or in a PNG one below the other."""
    # A name with two $ signs is no formula.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9, "pdf.fonttype": 42}):
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pdf:
                for run_id in run_ids:
                    page = Figure(_A4_LANDSCAPE, layout=ConstrainedLayoutEngine(rect=_PRINTABLE))
                    _draw(page, contents, run_id)
                    pdf.savefig(page)
            return
        sheet = Figure((_A4_LANDSCAPE[0], _A4_LANDSCAPE[1] * len(run_ids)), layout="constrained")
        parts = sheet.subfigures(len(run_ids), squeeze=False)[:, 0]
        for part, run_id in zip(parts, run_ids, strict=True):
            _draw(part, contents, run_id)
        sheet.savefig(path, dpi=200, format="png")


def _draw(page: Any, contents: Contents, run_id: int) -> None:
    run, detail = contents.run(run_id), contents.details[run_id]
    is_compared = pd.notna(run["gap_pct"])
    title = f"{contents.dataset['dataset']}: {wording.grouping_name(run)}"
    title += f", fixed-cost scale {run['fixed_cost_scale']:g}"
    facts = f"{counted(len(detail.open_sites), 'site')}, total cost {run['total_cost']:,.2f}"
    if is_compared:
        facts += f", {run['gap_pct']:+z.2f}% on the unaggregated plan; "
        facts += f"{counted(int(run['misallocated_stores']), 'store')} misallocated"
    if run["violations"]:
        facts += f"; {rules_in_words(None if list(run['violations']) == [UNKNOWN] else False)}"
    page.suptitle(f"\n{title}\n{facts}", fontsize=12)  # the empty line is a margin
    if not contents.has_map:
        _site_costs(page.subplots(), detail)
        return
    baseline = contents.details.get(run["baseline_run_id"]) if is_compared else None
    areas = _worst_areas(contents, detail)
    grid = page.add_gridspec(2, 3 if areas else 1, width_ratios=[2.6, 1, 1] if areas else None)
    whole = page.add_subplot(grid[:, 0])
    _map(whole, contents, detail, baseline, contents.extent, zoom=1.0)
    for place, (name, box) in enumerate(areas):
        letter, (west, south, east, north) = f"({string.ascii_lowercase[place]})", box
        whole.add_patch(Rectangle((west, south), east - west, north - south, fill=False, zorder=9))
        whole.annotate(
            letter, (east, south), (5, -9), textcoords="offset points", weight="bold", zorder=9
        )
        inset = page.add_subplot(grid[place // 2, 1 + place % 2])
        _map(inset, contents, detail, baseline, box, zoom=2.2)
        inset.set_title(textwrap.fill(f"{letter} {name}", 34, max_lines=2), loc="left")
    _legend(page, is_compared)


def _worst_areas(contents: Contents, detail: RunContents) -> list[tuple[str, _Box]]:
    """Boxes around the municipalities whose cost moved most, each far from those before."""
    places = contents.municipalities.set_index("municipality_code")
    west, south, east, north = contents.extent
    half = min(0.4, max(east - west, north - south) / 10)
    areas: list[tuple[str, _Box]] = []
    centres: list[tuple[float, float]] = []
    for row in detail.deltas.dropna(subset="municipality_code").to_dict("records"):
        place = places.loc[row["municipality_code"]]
        x, y = float(contents.x(place["lon"])), float(place["lat"])
        if all(math.dist((x, y), centre) > 4 * half for centre in centres):
            change = "" if pd.isna(row["delta_pct"]) else f", {row['delta_pct']:+.1f}%"
            name = row["municipality_code"] if pd.isna(row["name"]) else row["name"]
            wide = half / max(0.2, math.cos(math.radians(y)))  # every inset has the same km
            areas.append((f"{name}{change}", (x - wide, y - 1.2 * half, x + wide, y + 1.2 * half)))
            centres.append((x, y))
        if len(areas) == _INSETS:
            break
    return areas


def _map(
    axes: Any,
    contents: Contents,
    detail: RunContents,
    baseline: RunContents | None,
    box: _Box,
    zoom: float,
) -> None:
    west, south, east, north = box
    shapes = contents.municipalities.set_index("municipality_code")["shape"]
    tolerance, frame = (east - west) / 1500, shapely.box(*box)
    visible = shapes[shapely.intersects(shapes.to_numpy(), frame) | (contents.lon_start == 0)]
    rings = contents.rings(visible.to_numpy(), tolerance)
    axes.add_collection(PolyCollection(rings, fc="#F4F4F2", ec="#C4C4C0", lw=0.12 * zoom**2))

    def dots(points: pd.DataFrame, size: float, layer: int, **style: Any) -> None:
        axes.scatter(
            contents.x(points["lon"]), points["lat"], size * zoom**2, zorder=layer, **style
        )

    if baseline is None:
        colours = dict(
            zip(detail.open_sites["candidate_id"], site_colours(detail.open_sites), strict=True)
        )
        served = contents.markers.merge(detail.main_sites, on="store_id")
        dots(served, 6, 3, c=served["candidate_id"].map(colours), linewidths=0)
    else:
        changed = detail.deltas.assign(step=delta_classes(detail.deltas)).dropna(
            subset="municipality_code"
        )
        for step, codes in changed.groupby("step")["municipality_code"]:
            colour = DELTA_COLOURS[int(str(step))]
            filled = contents.rings(shapes[codes].to_numpy(), tolerance)
            axes.add_collection(
                PolyCollection(filled, fc=colour, ec="#555555", lw=0.2 * zoom, zorder=2)
            )
            if not filled:
                places = contents.municipalities[
                    contents.municipalities["municipality_code"].isin(codes)
                ]
                dots(places, 90, 2, c=colour, linewidths=0)
        dots(contents.markers, 0.7, 3, c="#8A8A8A", linewidths=0)
        dots(detail.misallocated, 1.2, 4, c=_MOVED_COLOUR, linewidths=0)
        lost = ~baseline.open_sites["candidate_id"].isin(detail.open_sites["candidate_id"])
        dots(baseline.open_sites[lost], 9, 5, linewidths=0.4 * zoom, **_LOST)
    dots(detail.open_sites, 9 if baseline else 30, 6, linewidths=0.3 * zoom, **_OPEN)
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
    axes.set_aspect(1 / max(0.2, math.cos(math.radians((south + north) / 2))))
    _scale_bar(axes, box)


def _scale_bar(axes: Any, box: _Box) -> None:
    west, south, east, north = box
    km_across = (east - west) * 111.2 * math.cos(math.radians((south + north) / 2))
    power = 10 ** math.floor(math.log10(km_across / 4))
    km = power * max(step for step in (1, 2, 5) if step * power <= km_across / 4)
    where = {"transform": axes.transAxes, "color": "black", "zorder": 9}
    axes.plot([0.04, 0.04 + km / km_across], [0.03, 0.03], lw=2, **where)
    axes.text(0.04, 0.045, f"{km:,g} km", size=8, **where)


def _legend(page: Any, is_compared: bool) -> None:
    def marker(label: str, shape: str, fill: str, edge: str) -> Line2D:
        return Line2D([], [], ls="", marker=shape, mfc=fill, mec=edge, label=label)

    handles: list[Any] = [marker("open site", "s", "black", "white")]
    if not is_compared:
        page.legend(
            handles=[*handles, marker("store, in its site's colour", ".", "grey", "grey")],
            loc="outside lower center",
            ncols=2,
            frameon=False,
        )
        return
    handles += [
        marker("open only without aggregation", "s", "white", "black"),
        marker("misallocated store", ".", _MOVED_COLOUR, _MOVED_COLOUR),
        marker("other store", ".", "#8A8A8A", "#8A8A8A"),
    ]
    steps = zip(DELTA_COLOURS, delta_labels(), strict=True)
    handles = [
        *(Patch(fc=colour, ec="#555555", lw=0.4, label=label) for colour, label in steps),
        *handles,
    ]
    title = "A municipality's transport cost, against the unaggregated plan"
    page.legend(
        handles=handles,
        loc="outside lower center",
        ncols=6,
        title=title,
        frameon=False,
        borderpad=2,
    )


def _site_costs(axes: Any, detail: RunContents) -> None:
    """Without positions there is no map."""
    sites = detail.open_sites.head(40)[::-1]
    places = np.arange(len(sites))
    axes.barh(places, sites["fixed_cost"], color="#0072B2", label="fixed")
    axes.barh(
        places,
        sites["transport_cost"],
        left=sites["fixed_cost"],
        color="#E69F00",
        label="transport",
    )
    axes.set_yticks(
        places, [str(name)[:40] for name in sites["name"].fillna(sites["candidate_id"])]
    )
    cut = " (the 40 busiest)" if len(detail.open_sites) > len(sites) else ""
    axes.set_xlabel(f"Cost of each open site{cut}")
    axes.legend(frameon=False)
