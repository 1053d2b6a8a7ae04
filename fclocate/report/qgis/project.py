"""Writes a .qgz: the views as live layers, over a base map that is packed inside it."""

import json
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

import shapely

from fclocate.atlas.outlines import Box, within
from fclocate.report.basemap import COLOURS, towns_in, widened
from fclocate.report.qgis.styles import RUN_VARIABLE, RUNS_LAYER, Styled, Subject, styled_views
from fclocate.report.qgis.symbols import Rule, element, labels, renderer, symbol

VERSION = "3.22.0"  # the first that reads files from inside a project
_TOWNS, _MARGIN = 400, 1  # The base map reaches so many frames beyond the stores.
_MERCATOR_RADIUS, _MERCATOR_LIMIT = 6_378_137, 85.0
_QGIS_NUMBERS = {3857: 3857, 4326: 3452}
_GEOMETRY = {"Point": "Point", "LineString": "Line", "MultiPolygon": "Polygon", None: "No geometry"}


class _Layer(NamedTuple):
    id: str  # QGIS ignores one of ten characters or fewer.
    styled: Styled
    provider: str
    source: str
    shape: str | None


def write_project(
    path: Path,
    dataset: str,
    login: Mapping[str, Any],
    subject: Subject,
    shapes: Mapping[str, str | None],
    frame: Box,
) -> None:
    """`login` has libpq's settings, without a password; `shapes` each view's kind of geometry."""
    views = [*styled_views(subject), Styled("runs", "Runs", [])]
    layers = [
        _Layer(
            RUNS_LAYER if one.view == "runs" else f"fclocate_{one.view}",
            one,
            "postgres",
            _source(login, one.view, shapes[one.view], dataset),
            shapes[one.view],
        )
        for one in views
    ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        base = []
        for styled, shape, features in _base_map(widened(frame, _MARGIN), frame):
            name = f"{styled.view}.geojson"
            archive.writestr(name, json.dumps({"type": "FeatureCollection", "features": features}))
            source = f"attachment:{name}|geometrytype={shape}"
            base.append(_Layer(f"base_map_{styled.view}", styled, "ogr", source, shape))
        project = _project(dataset, subject, layers, base, frame)
        archive.writestr(f"{path.stem}.qgs", tostring(project, "utf-8", xml_declaration=True))


def style_text(styled: Styled) -> str:
    """The style alone, as a GeoPackage keeps it."""
    has_labels = any(part.tag == "labeling" for part in styled.parts)
    style = element("qgis", *styled.parts, version=VERSION, labelsEnabled=int(has_labels))
    return tostring(style, "unicode")


def _source(login: Mapping[str, Any], view: str, shape: str | None, dataset: str) -> str:
    def quoted(value: Any) -> str:
        return "'" + str(value).replace("\\", "\\\\").replace("'", "\\'") + "'"

    known = ("dbname", "host", "port", "user", "sslmode")
    said = [f"{name}={quoted(login[name])}" for name in known if name in login]
    said += ["key='ogc_fid' checkPrimaryKeyUnicity='0'"]
    said += [f"srid=4326 type={shape}"] * bool(shape) + [f'table="fclocate"."{view}"']
    # Any sign that could mean something to QGIS, XML or SQL goes by its number.
    name = "".join(c if c.isalnum() or c in " _-" else f"\\+{ord(c):06X}" for c in dataset)
    return " ".join([*said, *["(geom)"] * bool(shape), f"sql=dataset = U&'{name}'"])


def _base_map(box: Box, frame: Box) -> Iterator[tuple[Styled, str, list[dict[str, Any]]]]:
    def features(shapes: Any, names: Any) -> list[dict[str, Any]]:
        written = map(json.loads, shapely.to_geojson(shapes))
        return [
            {"type": "Feature", "properties": {"name": name}, "geometry": shape}
            for name, shape in zip(names, written, strict=True)
        ]

    towns, grey = towns_in(widened(frame, 0.3), _TOWNS), "#66707a"
    dot = renderer([Rule("", "", symbol("marker", size=0.8, color=grey, outline_style="no"))], "")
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
        styled = Styled(layer, title, [renderer([Rule("", "", drawn)], "")])
        yield styled, shape, features(outlines.shapes, outlines.names.tolist())


def _project(
    dataset: str, subject: Subject, layers: list[_Layer], base: list[_Layer], frame: Box
) -> Element:
    def entry(layer: _Layer) -> Element:
        state = "Qt::Checked" if layer.styled.is_shown else "Qt::Unchecked"
        named = {"name": layer.styled.title, "source": layer.source, "providerKey": layer.provider}
        return element("layer-tree-layer", id=layer.id, checked=state, expanded=1, **named)

    def setting(name: str, kind: str, value: Any) -> Element:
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
    group = element("layer-tree-group", *map(entry, base), name="Base map", checked="Qt::Checked")
    corners = _corners(_in_mercator(frame))
    extent = _extent(corners)
    return element(
        "qgis",
        element("title", text=dataset),
        element("trust", active=1),  # QGIS then takes the layers' extents from this file.
        element("projectCrs", _system(3857)),
        element("layer-tree-group", *map(entry, layers), group),
        element("mapcanvas", extent, element("destinationsrs", _system(3857)), name="theMapCanvas"),
        element("projectlayers", *(_map_layer(layer, frame) for layer in [*layers, *base])),
        element("properties", *settings),
        element("ProjectViewSettings", element("DefaultViewExtent", _system(3857), **corners)),
        version=VERSION,
    )


def _map_layer(layer: _Layer, frame: Box) -> Element:
    is_view, parts = layer.provider == "postgres", layer.styled.parts
    return element(
        "maplayer",
        *[_extent(_corners(frame))] * bool(is_view and layer.shape),
        element("id", text=layer.id),
        element("datasource", text=layer.source),
        element("layername", text=layer.styled.title),
        *[element("srs", _system(4326))] * bool(layer.shape),
        element("provider", text=layer.provider, encoding="UTF-8"),
        *parts,
        type="vector",
        geometry=_GEOMETRY[layer.shape],
        readOnly=1,
        labelsEnabled=int(any(part.tag == "labeling" for part in parts)),
    )


def _corners(box: Iterable[float]) -> dict[str, str]:
    return dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, box), strict=True))


def _extent(corners: Mapping[str, str]) -> Element:
    return element("extent", *(element(name, text=value) for name, value in corners.items()))


def _system(code: int) -> Element:
    """QGIS heeds the EPSG code only beside its own number for the system."""
    own = element("srsid", text=str(_QGIS_NUMBERS[code]))
    return element("spatialrefsys", own, element("authid", text=f"EPSG:{code}"))


def _in_mercator(box: Box) -> list[float]:
    def north(lat: float) -> float:
        return math.asinh(math.tan(math.radians(max(-_MERCATOR_LIMIT, min(lat, _MERCATOR_LIMIT)))))

    west, south, east, top = box
    corners = math.radians(west), north(south), math.radians(east), north(top)
    return [_MERCATOR_RADIUS * side for side in corners]
