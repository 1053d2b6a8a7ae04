"""Draws and labels one map of a PNG or PDF figure."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from rich.cells import cell_len

from fclocate.atlas.outlines import Box
from fclocate.findings.aggregation import moved_areas
from fclocate.findings.rows import MunicipalityDeltaRow
from fclocate.geometry import KM_PER_DEGREE
from fclocate.network.units import Unit
from fclocate.report import basemap
from fclocate.report.colours import DELTA_COLOURS, DIRECT_COLOUR, delta_classes
from fclocate.report.contents import Contents, RunContents, marker_sizes
from fclocate.words import printable

MOVED_COLOUR, CLOSED_COLOUR = "#005A8C", "#B2182B"
SOURCE_COLOUR, INBOUND_COLOUR = "#F5C400", "#3D4752"
_OPEN: dict[str, Any] = {"marker": "s", "facecolors": "black", "edgecolors": "white"}
_LOST: dict[str, Any] = {"marker": "s", "facecolors": "white", "edgecolors": "black"}
_SITE_LABEL = {"size": 8, "weight": "bold", "color": "#1d2733"}
_TOWN_LABEL = {"size": 6.5, "color": "#5b6673"}
_TOWN_SPACING = 22  # points around a town's name
_LONGEST_LABEL, _MOST_SITES_NAMED = 28, 25


def draw_map(
    axes: Any,
    contents: Contents,
    detail: RunContents,
    baseline: RunContents | None,
    box: Box,
    zoom: float,
) -> None:
    """Draw a map of a run's sites and stores within `box`. `zoom` enlarges markers, for an inset.

    Without a `baseline`, the unaggregated run to compare with, each store has its site's colour.
    With one, the map shows the misallocated stores and each municipality's change in cost.
    """
    west, south, east, north = box
    shapes = contents.municipalities.set_index("municipality_code")["shape"]
    tolerance, frame = (east - west) / 1500, shapely.box(*box)
    _land(
        axes, basemap.basemap(basemap.widened(box, 0.05), tolerance, contents.xy(contents.markers))
    )
    visible = shapes[shapely.intersects(shapes.to_numpy(), frame) | (contents.lon_start > -180)]
    rings = contents.rings(visible.to_numpy(), tolerance)
    axes.add_collection(PolyCollection(rings, fc="none", ec="#C4C4C0", lw=0.1 * zoom**2))

    def dots(points: pd.DataFrame, size: Any, layer: int, **style: Any) -> None:
        """Draw a marker at each row's position. Higher layers are drawn on top."""
        axes.scatter(
            contents.x(points["lon"]), points["lat"], size * zoom**2, zorder=layer, **style
        )

    if baseline is None:
        colours = np.array([*contents.site_colours(detail), DIRECT_COLOUR])[
            contents.served_by(detail)
        ]
        sizes = 0.6 * marker_sizes(detail.markers) ** 2
        dots(detail.markers, sizes, 3, c=colours, alpha=0.8, lw=0)
    else:
        changed = pd.DataFrame(
            moved_municipalities(detail), columns=["municipality_code", "delta_pct"]
        )
        changed["step"] = delta_classes(changed)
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
        dots(detail.misallocated, 1.2, 4, c=MOVED_COLOUR, linewidths=0)
        lost = ~baseline.open_sites["candidate_id"].isin(detail.open_sites["candidate_id"])
        dots(baseline.open_sites[lost], 9, 5, linewidths=0.4 * zoom, **_LOST)
    size, sites = 9 if baseline else 30, detail.open_sites
    is_new = sites["candidate_id"].isin(detail.changed("opened")["candidate_id"])
    dots(sites[~is_new], size, 6, linewidths=0.3 * zoom, **_OPEN)
    dots(sites[is_new], 4 * size, 6, linewidths=0.3 * zoom, **_OPEN | {"marker": "*"})
    dots(detail.changed("closed"), 2 * size, 6, marker="X", c=CLOSED_COLOUR, ec="white", lw=0.3)
    if baseline is None and contents.draws_inbound(detail):
        _inbound(axes, contents, detail)
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
    axes.set_aspect(basemap.aspect(box))
    _scale_bar(axes, box, detail.unit)


def moved_municipalities(detail: RunContents) -> list[MunicipalityDeltaRow]:
    """Return the municipalities whose cost or store assignments changed by clustering stores."""
    return [area for area in moved_areas(detail.deltas) if area["municipality_code"] is not None]


def _inbound(axes: Any, contents: Contents, detail: RunContents) -> None:
    """Draw the sources, and a dashed line from each to the sites that it supplies."""
    flows, sites = detail.inbound_flows, detail.open_sites.set_index("candidate_id")
    source = pd.Index(contents.sources["source_id"]).get_indexer(pd.Index(flows["source_id"]))
    ends = contents.sources_xy[source], contents.xy(sites.loc[flows["candidate_id"]])
    lines = list(np.stack(ends, axis=1))
    axes.add_collection(LineCollection(lines, colors=INBOUND_COLOUR, lw=0.7, ls="--", zorder=4))
    axes.scatter(*contents.sources_xy.T, s=90, c=SOURCE_COLOUR, marker="^", ec="black", zorder=5)


def _scale_bar(axes: Any, box: Box, unit: Unit) -> None:
    """Draw a scale bar of a round length in `unit`, at most a quarter of the map's width."""
    west, south, east, north = box
    across = (east - west) * KM_PER_DEGREE * math.cos(math.radians((south + north) / 2)) / unit.km
    power = 10 ** math.floor(math.log10(across / 4))
    length = power * max(step for step in (1, 2, 5) if step * power <= across / 4)
    where = {"transform": axes.transAxes, "color": "black", "zorder": 9}
    axes.plot([0.04, 0.04 + length / across], [0.03, 0.03], lw=2, **where)
    axes.text(0.04, 0.045, f"{length:,g} {unit.one if length == 1 else unit.many}", size=8, **where)


def _land(axes: Any, land: basemap.Basemap) -> None:
    """Draw the sea, the countries, the borders of states and the lakes."""
    colours = basemap.COLOURS
    axes.set_facecolor(colours["sea"])
    axes.add_collection(PolyCollection(land.home, fc=colours["land"], ec=colours["border"], lw=0.5))
    axes.add_collection(LineCollection(land.states, colors=colours["states"], lw=0.5, zorder=1))
    for rings, fill in ((land.abroad, "abroad"), (land.lakes, "sea")):
        axes.add_collection(PolyCollection(rings, fc=colours[fill], ec=colours["border"], lw=0.4))


def label_map(axes: Any, contents: Contents, detail: RunContents, box: Box) -> None:
    """Write the names of the sites, and of the largest towns that there is room for, on a map.

    Call it once the page is laid out.
    """
    per_point, frame = axes.figure.dpi / 72, shapely.box(*axes.bbox.extents)
    named = [detail.open_sites, detail.changed("closed")]
    xy, towns = np.vstack([contents.xy(some) for some in named]), basemap.towns_in(box, 100)
    if contents.draws_inbound(detail) and not detail.deltas:
        named.append(contents.sources.rename(columns={"source_id": "candidate_id"}))
        xy = np.vstack([xy, contents.sources_xy])
    sites = pd.concat([some[["name", "candidate_id"]].astype(object) for some in named])
    marks = axes.transData.transform(xy)
    taken = list(shapely.buffer(shapely.points(marks), 4 * per_point, cap_style="square"))
    taken += [shapely.box(*text.get_window_extent().extents) for text in axes.texts]

    def place(text: str, at: Any, style: dict[str, Any], margin: float) -> bool:
        """Write a label beside a map point if a side is free, and return whether it was written.

        Its area, plus `margin` points, is then reserved, so that later labels avoid it.
        """
        text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
        half = np.array([0.33 * cell_len(printable(text)), 0.6]) * style["size"]
        gap = 2 if margin else 6
        for side in ([1, 0], [-1, 0], [0, 1], [0, -1]):
            offset = (half + gap) * side
            centre = axes.transData.transform(at) + offset * per_point
            own = shapely.box(*(centre - half * per_point), *(centre + half * per_point))
            if frame.contains(own) and not shapely.intersects(taken, own).any():
                taken.append(own.buffer(margin * per_point, 1))
                halo = [withStroke(linewidth=2, foreground="white")]
                where = {"textcoords": "offset points", "ha": "center", "va": "center"}
                axes.annotate(text, at, offset, path_effects=halo, zorder=8, **where, **style)
                return True
        return False

    names = sites["name"].fillna(sites["candidate_id"]).astype(str).tolist()
    in_view = np.flatnonzero(shapely.contains_xy(frame, marks))
    for site in in_view[:_MOST_SITES_NAMED]:
        place(names[site], xy[site], _SITE_LABEL, 0)
    for name, *at in towns[~towns["name"].isin(names)].itertuples(index=False):
        if place(name, at, _TOWN_LABEL, _TOWN_SPACING):
            axes.plot(*at, ".", ms=2.5, color=_TOWN_LABEL["color"], zorder=7)
