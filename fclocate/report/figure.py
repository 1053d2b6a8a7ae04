"""Draws runs as PNG or PDF maps, like the paper's Figures 1-4, with insets on the worst areas."""

import math
import string
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from fclocate.atlas.outlines import Box
from fclocate.findings import aggregation, saving, sites
from fclocate.findings import run as told
from fclocate.findings.rows import RunRow
from fclocate.frames import records
from fclocate.report.colours import DELTA_COLOURS, delta_labels
from fclocate.report.contents import Contents, RunContents
from fclocate.report.figure_map import (
    CLOSED_COLOUR,
    INBOUND_COLOUR,
    MOVED_COLOUR,
    SOURCE_COLOUR,
    draw_map,
    label_map,
    moved_municipalities,
)
from fclocate.report.joints import JointContents, RoadmapContents
from fclocate.report.lettering import Lettering, lettering
from fclocate.words import counted, printable

_A4_LANDSCAPE = 11.69, 8.27
_PRINTABLE = 0.03, 0.0, 0.94, 1.0
_INSETS, _TITLE_WIDTH = 4, 130
_Map = tuple[Any, RunContents, Box]


def write_figure(contents: Contents, run_ids: list[int], path: Path) -> None:
    """Draw these runs to `path`: an A4 page each in a PDF, or one below the other in a PNG."""
    # A name with two $ signs is no formula.
    style: dict[Any, Any] = {"text.parse_math": False, "font.size": 9, "pdf.fonttype": 42}
    with matplotlib.rc_context(style), lettering() as fonts:
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pdf:
                for run_id in run_ids:
                    page = Figure(_A4_LANDSCAPE, layout=ConstrainedLayoutEngine(rect=_PRINTABLE))
                    _label(page, contents, _draw(page, contents, run_id), fonts)
                    pdf.savefig(page)
            return
        sheet = Figure((_A4_LANDSCAPE[0], _A4_LANDSCAPE[1] * len(run_ids)), layout="constrained")
        parts = sheet.subfigures(len(run_ids), squeeze=False)[:, 0]
        maps = [_draw(part, contents, run) for part, run in zip(parts, run_ids, strict=True)]
        _label(sheet, contents, [one for some in maps for one in some], fonts)
        sheet.savefig(path, dpi=200, format="png")


def _label(page: Figure, contents: Contents, maps: list[_Map], fonts: Lettering) -> None:
    """Freeze a page's layout, and then write the names of sites and towns on its maps.

    The names come last, because where they fit depends on the final size of each map.
    """
    fonts.fit(page)
    page.draw_without_rendering()
    page.set_layout_engine("none")
    for axes, detail, box in maps:
        label_map(axes, contents, detail, box)
    fonts.fit(page)


def _draw(page: Any, contents: Contents, run_id: int) -> list[_Map]:
    """Draw one run's title, map, insets and legend on a page, and return its maps to be labelled.

    A dataset without positions gets a bar chart of the sites' costs instead.
    """
    run, detail = contents.runs[run_id], contents.details[run_id]
    is_compared = run["baseline_run_id"] is not None
    lines = [f"{run['dataset']}: {told.question(run)}, {told.grouping(run)}"]
    lines.append(f"{counted(run['open_sites'], 'site')}. {' '.join(told.figures(run))}")
    if is_compared:
        lines.append(aggregation.against_baseline(run))
    elif detail.saving:
        lines.append(saving.against_today(run, detail.saving)[0][0])
    if joint := contents.joint_of(run_id):
        lines = _of_a_case(joint, run, lines[1])
    title = "\n".join(textwrap.fill(line, _TITLE_WIDTH, max_lines=2) for line in lines)
    page.suptitle(f"\n{title}", fontsize=11)  # The empty line is a margin.
    if not contents.has_map:
        _site_costs(page.subplots(), detail)
        return []
    baseline = None if run["baseline_run_id"] is None else contents.details[run["baseline_run_id"]]
    areas = _worst_areas(contents, detail)
    grid = page.add_gridspec(2, 3 if areas else 1, width_ratios=[2.6, 1, 1] if areas else None)
    whole = page.add_subplot(grid[:, 0])
    draw_map(whole, contents, detail, baseline, contents.extent, zoom=1.0)
    maps = [(whole, detail, contents.extent)]
    for place, (name, box) in enumerate(areas):
        letter, (west, south, east, north) = f"({string.ascii_lowercase[place]})", box
        whole.add_patch(Rectangle((west, south), east - west, north - south, fill=False, zorder=9))
        whole.annotate(
            letter, (east, south), (5, -9), textcoords="offset points", weight="bold", zorder=9
        )
        inset = page.add_subplot(grid[place // 2, 1 + place % 2])
        draw_map(inset, contents, detail, baseline, box, zoom=2.2)
        inset.set_title(textwrap.fill(f"{letter} {name}", 34, max_lines=2), loc="left")
        maps.append((inset, detail, box))
    _legend(page, contents, detail, is_compared)
    return maps


def _of_a_case(joint: JointContents, run: RunRow, figures: str) -> list[str]:
    """Return the lines that head the figure of a period or a future, given that on its figures."""
    which = f"{joint.noun.capitalize()} {run['case_name']}"
    lines = [joint.title, f"{which} alone: {figures}"]
    if isinstance(joint, RoadmapContents):
        return [*lines, *joint.changes_in(run["run_id"])]
    return [*lines, "The design was chosen for all the futures together."]


def _worst_areas(contents: Contents, detail: RunContents) -> list[tuple[str, Box]]:
    """Return a title and a box for each inset, around the municipalities whose cost moved most.

    A municipality that lies close to an earlier inset is skipped.
    """
    places = {area["municipality_code"]: area for area in records(contents.municipalities)}
    west, south, east, north = contents.extent
    half = min(0.4, max(east - west, north - south) / 10)
    areas: list[tuple[str, Box]] = []
    centres: list[tuple[float, float]] = []
    for row in moved_municipalities(detail):
        place = places[row["municipality_code"]]
        x, y = float(contents.x(place["lon"])), float(place["lat"])
        if all(math.dist((x, y), centre) > 4 * half for centre in centres):
            change = "" if row["delta_pct"] is None else f", {row['delta_pct']:+.1f}%"
            wide = half / max(0.2, math.cos(math.radians(y)))  # every inset has the same km
            box = x - wide, y - 1.2 * half, x + wide, y + 1.2 * half
            areas.append((sites.municipality_name(row) + change, box))
            centres.append((x, y))
        if len(areas) == _INSETS:
            break
    return areas


def _legend(page: Any, contents: Contents, detail: RunContents, is_compared: bool) -> None:
    """Add the legend below a page's maps.

    If `is_compared`, it explains the differences from the unaggregated run.
    """

    def marker(label: str, shape: str, fill: str, edge: str) -> Line2D:
        """Return a legend entry that shows one marker."""
        return Line2D([], [], ls="", marker=shape, mfc=fill, mec=edge, label=label)

    handles: list[Any] = [marker("open site", "s", "black", "white")]
    if len(detail.marked_changes):
        marks = {"kept": ("s", "black"), "opened": ("*", "black"), "closed": ("X", CLOSED_COLOUR)}
        changes = set(detail.marked_changes["change"].replace("resized", "kept"))
        handles = [marker(name, *mark, mark[1]) for name, mark in marks.items() if name in changes]
    if not is_compared:
        if contents.draws_inbound(detail):
            handles.append(marker("source", "^", SOURCE_COLOUR, "black"))
            handles.append(Line2D([], [], ls="--", lw=0.7, c=INBOUND_COLOUR, label="inbound"))
        page.legend(
            handles=[
                *handles,
                marker("store, in its site's colour and sized by demand", ".", "grey", "grey"),
            ],
            loc="outside lower center",
            ncols=6,
            frameon=False,
        )
        return
    handles += [
        marker("open only without aggregation", "s", "white", "black"),
        marker("misallocated store", ".", MOVED_COLOUR, MOVED_COLOUR),
        marker("other store", ".", "#8A8A8A", "#8A8A8A"),
    ]
    steps = zip(DELTA_COLOURS, delta_labels(), strict=True)
    handles = [
        *(Patch(fc=colour, ec="#555555", lw=0.4, label=label) for colour, label in steps),
        *handles,
    ]
    title = "A municipality's variable cost, against the unaggregated plan"
    page.legend(
        handles=handles,
        loc="outside lower center",
        ncols=6,
        title=title,
        frameon=False,
        borderpad=2,
    )


def _site_costs(axes: Any, detail: RunContents) -> None:
    """Draw the sites' costs as bars, for a dataset that has no positions for a map."""
    busiest = detail.open_sites.head(40)[::-1]
    places, fixed = np.arange(len(busiest)), busiest["fixed_cost"]
    axes.barh(places, fixed, color="#0072B2", label="fixed")
    axes.barh(places, busiest["transport_cost"], left=fixed, color="#E69F00", label="variable")
    names = [printable(sites.site_name(site))[:40] for site in detail.site_rows[: len(busiest)]]
    axes.set_yticks(places, names[::-1])
    cut = " (the 40 busiest)" if len(detail.open_sites) > len(busiest) else ""
    axes.set_xlabel(f"Cost of each open site{cut}")
    axes.legend(frameon=False)
