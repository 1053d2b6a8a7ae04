"""Writes a .qgz: the views as layers, over a base map that is packed inside it."""

import json
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, tostring

import shapely

from fclocate.atlas.outlines import Box, within
from fclocate.report.basemap import COLOURS, towns_in, widened
from fclocate.report.qgis.layers import WORLD_FILE, Group, Layer, Views, layers_in, legend
from fclocate.report.qgis.styles import RUN_VARIABLE, Styled, Subject
from fclocate.report.qgis.symbols import LegendEntry, element, labels, renderer, symbol

VERSION = "3.22.0"  # the first that reads files from inside a project
_TOWNS, _MARGIN = 400, 1  # The base map reaches so many frames beyond the stores.
_MERCATOR_RADIUS, _MERCATOR_LIMIT = 6_378_137, 85.0
_WORLD = shapely.MultiPolygon([shapely.box(-180, -_MERCATOR_LIMIT, 180, _MERCATOR_LIMIT)])
_QGIS_NUMBERS = {3857: 3857, 4326: 3452}
_GEOMETRY = {"Point": "Point", "LineString": "Line", "MultiPolygon": "Polygon", None: "No geometry"}


def write_project(
    target: Path | IO[bytes],
    dataset: str,
    views: Views,
    subject: Subject,
    shapes: Mapping[str, str | None],
    frame: Box,
) -> None:
    """Write a QGIS project (.qgz) that shows a dataset's views over a base map, within `frame`.

    `shapes` has each view's kind of geometry.
    """
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        base = []
        for styled, shape, features in _base_map(widened(frame, _MARGIN), frame):
            name = f"{styled.view}.geojson"
            archive.writestr(name, json.dumps({"type": "FeatureCollection", "features": features}))
            source = f"attachment:{name}|geometrytype={shape}"
            base.append(Layer(f"base_map_{styled.view}", styled, "ogr", source, shape))
        archive.writestr(WORLD_FILE, shapely.to_geojson(_WORLD))
        members = [*legend(views, subject, shapes), Group("Base map", base)]
        project = _project(dataset, subject, members, frame)
        stem = target.stem if isinstance(target, Path) else "project"
        archive.writestr(f"{stem}.qgs", tostring(project, "utf-8", xml_declaration=True))


def style_text(styled: Styled) -> str:
    """Return a layer's style as QML text, the form in which a GeoPackage keeps it."""
    has_labels = any(part.tag == "labeling" for part in styled.parts)
    style = element("qgis", *styled.parts, version=VERSION, labelsEnabled=int(has_labels))
    return tostring(style, "unicode")


def _base_map(box: Box, frame: Box) -> Iterator[tuple[Styled, str, list[dict[str, Any]]]]:
    """Yield each layer of the base map as its style, kind of geometry and GeoJSON features.

    Land, lakes and borders fill `box`. Towns are taken from near `frame`.
    """

    def features(shapes: Any, names: Any) -> list[dict[str, Any]]:
        """Return these shapes as GeoJSON features, each with its name."""
        written = map(json.loads, shapely.to_geojson(shapes))
        return [
            {"type": "Feature", "properties": {"name": name}, "geometry": shape}
            for name, shape in zip(names, written, strict=True)
        ]

    towns, grey = towns_in(widened(frame, 0.3), _TOWNS), "#66707a"
    dot = renderer(
        [LegendEntry("", "", symbol("marker", size=0.8, color=grey, outline_style="no"))], ""
    )
    styled = Styled("towns", "Towns (GeoNames)", [dot, labels('"name"', 7.5, grey)], False)
    yield styled, "Point", features(shapely.points(towns[["lon", "lat"]]), towns["name"])
    land = symbol("fill", color=COLOURS["land"], outline_color=COLOURS["border"], outline_width=0.2)
    for layer, title, drawn in (
        (
            "states",
            "Borders of states",
            symbol("line", line_color=COLOURS["states"], line_width=0.2),
        ),
        ("lakes", "Lakes", symbol("fill", color=COLOURS["sea"], outline_style="no")),
        ("countries", "Land (Natural Earth)", land),
    ):
        outlines = within(layer, box)  # type: ignore[arg-type]
        shape = "LineString" if layer == "states" else "MultiPolygon"
        styled = Styled(layer, title, [renderer([LegendEntry("", "", drawn)], "")])
        yield styled, shape, features(outlines.shapes, outlines.names.tolist())


def _legend_entry(member: Layer | Group) -> Element:
    """Return the XML of a layer's or a group's entry in the legend."""
    is_shown = member.is_shown if isinstance(member, Group) else member.styled.is_shown
    state = "Qt::Checked" if is_shown else "Qt::Unchecked"
    if isinstance(member, Layer):
        named = {"name": member.styled.title, "source": member.source}
        return element(
            "layer-tree-layer",
            id=member.id,
            checked=state,
            expanded=1,
            providerKey=member.provider,
            **named,
        )
    entries = [_legend_entry(one) for one in member.members]
    group = element(
        "layer-tree-group", *entries, name=member.title, checked=state, expanded=int(is_shown)
    )
    if member.is_exclusive:
        ticked = [entry.get("checked") for entry in entries].index("Qt::Checked")
        group.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": str(ticked)}
    return group


def _project(dataset: str, subject: Subject, members: list[Layer | Group], frame: Box) -> Element:
    """Return the XML of a whole project: its legend, layers, first view and chosen run."""

    def setting(name: str, kind: str, value: Any) -> Element:
        """Return the XML of one project setting, whose Qt type is `kind`."""
        if kind == "QStringList":
            return element(name, element("value", text=str(value)), type=kind)
        return element(name, text=str(value), type=kind)

    background = zip(("Red", "Green", "Blue"), bytes.fromhex(COLOURS["sea"][1:]), strict=True)
    settings = (
        element("SpatialRefSys", setting("ProjectionsEnabled", "int", 1)),
        element("Gui", *(setting(f"CanvasColor{name}Part", "int", n) for name, n in background)),
        element(
            "Variables",
            setting("variableNames", "QStringList", RUN_VARIABLE),
            setting("variableValues", "QStringList", subject.run_id),
        ),
    )
    corners = _corners(_in_mercator(frame))
    extent = _extent(corners)
    return element(
        "qgis",
        element("title", text=dataset),
        element("trust", active=1),  # QGIS then takes the layers' extents from this file.
        element("projectCrs", _system(3857)),
        element("layer-tree-group", *map(_legend_entry, members)),
        element("mapcanvas", extent, element("destinationsrs", _system(3857)), name="theMapCanvas"),
        element("projectlayers", *(_map_layer(layer, frame) for layer in layers_in(members))),
        element("properties", *settings),
        element("ProjectViewSettings", element("DefaultViewExtent", _system(3857), **corners)),
        version=VERSION,
    )


def _map_layer(layer: Layer, frame: Box) -> Element:
    """Return the XML that defines one layer: its data source, geometry and style."""
    is_view, parts = not layer.source.startswith("attachment:"), layer.styled.parts
    needed = [element("layer", id=layer.needs)] if layer.needs else []
    extent = [_extent(_corners(frame))] if is_view and layer.shape else []
    system = [element("srs", _system(4326))] if layer.shape else []
    return element(
        "maplayer",
        *extent,
        element("id", text=layer.id),
        element("datasource", text=layer.source),
        element("layername", text=layer.styled.title),
        *system,
        element("provider", text=layer.provider, encoding="UTF-8"),
        element("layerDependencies", *needed),
        *parts,
        type="vector",
        geometry=_GEOMETRY[layer.shape],
        readOnly=1,
        labelsEnabled=int(any(part.tag == "labeling" for part in parts)),
    )


def _corners(box: Iterable[float]) -> dict[str, str]:
    """Return a box's four sides as text, under the names xmin, ymin, xmax and ymax."""
    return dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, box), strict=True))


def _extent(corners: Mapping[str, str]) -> Element:
    """Return the XML of an extent with these corners."""
    return element("extent", *(element(name, text=value) for name, value in corners.items()))


def _system(code: int) -> Element:
    """Return the XML of the coordinate system with this EPSG code.

    QGIS heeds the EPSG code only beside its own number for the system.
    """
    own = element("srsid", text=str(_QGIS_NUMBERS[code]))
    return element("spatialrefsys", own, element("authid", text=f"EPSG:{code}"))


def _in_mercator(box: Box) -> list[float]:
    """Convert a box from degrees to Web Mercator metres."""

    def north(lat: float) -> float:
        """Return a latitude's Mercator y on a unit sphere, cut off near the poles."""
        return math.asinh(math.tan(math.radians(max(-_MERCATOR_LIMIT, min(lat, _MERCATOR_LIMIT)))))

    west, south, east, top = box
    corners = math.radians(west), north(south), math.radians(east), north(top)
    return [_MERCATOR_RADIUS * side for side in corners]
