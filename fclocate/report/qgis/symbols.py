"""Builds QGIS's XML for symbols, legend entries and labels."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from fclocate.words import printable

INK = "#1d2733"
_LAYER_CLASSES = {"marker": "SimpleMarker", "line": "SimpleLine", "fill": "SimpleFill"}
_NOT_IN_XML = re.compile("[\ufffe\uffff]")  # beside those that `printable` escapes
# Qt 5 counts weights to 99 and Qt 6 to 1000. Only this one is the normal weight in both.
_DEFAULT_WEIGHT = -1


class LegendEntry(NamedTuple):
    """One entry of a legend: the features that pass a `test`, and how they are drawn."""

    label: str
    test: str
    symbol: Element


def element(tag: str, /, *children: Element, text: str | None = None, **values: Any) -> Element:
    """Return an XML element with these children, text and attributes, control codes escaped."""
    made = Element(tag, {name: _escaped(str(value)) for name, value in values.items()})
    made.extend(children)
    made.text = text and _escaped(text)
    return made


def _escaped(text: str) -> str:
    """Return the text with control codes, and all else that XML cannot hold, as escapes."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], printable(text))


def literal(text: str) -> str:
    """Return a QGIS expression whose value is exactly this text.

    A character that the file cannot hold is given by its number.
    """
    quoted = text.replace("\\", "\\\\").replace("'", "''")
    signs = (sign if _escaped(sign) == sign else f"' || char({ord(sign)}) || '" for sign in quoted)
    return f"'{''.join(signs)}'"


def mapping(pairs: Mapping[Any, Any]) -> str:
    """Return a QGIS expression for a map of these keys and values, all as text."""
    return f"map({', '.join(literal(str(side)) for pair in pairs.items() for side in pair)})"


def options(values: Mapping[str, Any], **named: str) -> Element:
    """Return a dict, which may be nested, as QGIS's tree of Option elements."""

    def option(name: str, value: Any) -> Element:
        """Return the Option element for one value, or for a nested dict."""
        if isinstance(value, dict):
            return options(value, name=name)
        return element("Option", name=name, type="QString", value=value)

    return element("Option", *(option(*pair) for pair in values.items()), type="Map", **named)


def _formulas(computed: Mapping[str, str]) -> Element:
    """Return the XML of properties whose values come from these QGIS expressions."""
    formulas = {
        name: {"active": "true", "type": 3, "expression": text} for name, text in computed.items()
    }
    return options({"name": "", "type": "collection", "properties": formulas})


def symbol(kind: str, computed: Mapping[str, str] = {}, alpha: float = 1, **fixed: Any) -> Element:
    """Return the XML of a symbol whose `kind` is "marker", "line" or "fill".

    The `computed` properties are QGIS expressions, and the `fixed` ones constants. Sizes are in mm.
    """
    drawn = options(fixed), element("data_defined_properties", _formulas(computed))
    layer = element("layer", *drawn, enabled=1, **{"class": _LAYER_CLASSES[kind]})
    return element("symbol", layer, type=kind, alpha=alpha, clip_to_extent=1)


def renderer(rules: Sequence[LegendEntry], test: str) -> Element:
    """Return the XML of a renderer that draws features by these legend entries.

    Features that fail the expression `test` are not drawn, and not even fetched.
    """
    entries = []
    for number, rule in enumerate(rules):
        rule.symbol.set("name", str(number))
        entry = element("rule", key=f"rule{number}", symbol=number, label=rule.label)
        if tests := [f"({one})" for one in (test, rule.test) if one]:
            entry.set("filter", _escaped(" AND ".join(tests)))
        entries.append(entry)
    symbols = element("symbols", *(rule.symbol for rule in rules))
    return element(
        "renderer-v2", element("rules", *entries, key="all"), symbols, type="RuleRenderer"
    )


def labels(text: str, size: float, colour: str = INK, *, is_bold: bool = False) -> Element:
    """Return the XML that labels each feature with the expression `text`, in a white halo.

    Labels are plain text, never HTML. Bold ones win where labels collide.
    """
    halo = element("text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor="255,255,255,255")
    red_green_blue = ",".join(str(part) for part in bytes.fromhex(colour[1:]))
    style = element(
        "text-style",
        halo,
        fieldName=text,
        isExpression=1,
        allowHtml=0,
        fontSize=size,
        fontSizeUnit="Point",
        fontWeight=_DEFAULT_WEIGHT,
        textColor=f"{red_green_blue},255",
        textOpacity=1,
    )
    place = element("placement", placement=6, dist=1, offsetType=1, priority=10 if is_bold else 2)
    shown = element("rendering", drawLabels=1, obstacle=int(is_bold))
    weight = element("dd_properties", _formulas({"Bold": "true"} if is_bold else {}))
    return element("labeling", element("settings", style, place, shown, weight), type="simple")


def corner_label(text: str) -> Element:
    """Return the XML that writes the expression `text` in a box, at the map's lower left corner."""
    box = element(
        "background",
        shapeDraw=1,
        shapeType=0,
        shapeSizeType=0,
        shapeSizeX=2,
        shapeSizeY=2,
        shapeSizeUnit="MM",
        shapeFillColor="255,255,255,255",
        shapeOpacity=0.9,
    )
    labelling = labels(text, 9)
    style, place, shown, _ = labelling[0]
    style[:] = [box]
    corner = "make_point(x_min(@map_extent), y_min(@map_extent))"
    inside = f"translate({corner}, @map_extent_width / 50, @map_extent_width / 50)"
    place.attrib = {
        "placement": "1",  # over the point
        "quadOffset": "2",  # above and to the right
        "priority": "10",
        "geometryGeneratorEnabled": "1",
        "geometryGeneratorType": "PointGeometry",
        "geometryGenerator": f"transform({inside}, @map_crs, 'EPSG:4326')",
    }
    shown.attrib |= {"displayAll": "1", "zIndex": "1"}
    labelling[0].append(element("text-format", multilineAlign=0))
    return labelling
