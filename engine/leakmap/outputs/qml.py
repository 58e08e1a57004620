"""The few parts of QGIS's style format that LeakMap uses, in the form that QGIS 3.22 and later all read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405 # only writes

Class = tuple[str, str, Element]
"""A legend label, the expression that selects its features, and their symbol."""


@dataclass(frozen=True)
class Look:
    classes: Sequence[Class] = ()
    """Later ones are drawn on top."""
    label: str | None = None
    label_beside: bool = False
    """Above a line feature, and not within a polygon."""
    title: str | None = None
    """Names a feature in lists."""
    from_scale: int = 0
    """The layer shows only when zoomed in beyond this."""
    date_field: str | None = None
    """For the time slider."""


def _rgba(colour: str) -> str:
    return ",".join(str(byte) for byte in bytes.fromhex(colour[1:].ljust(8, "f")))


def _symbol(kind: str, *layers: tuple[str, Mapping[str, object]]) -> Element:
    symbol = Element("symbol", type=kind, alpha="1")
    for name, properties in layers:
        options = SubElement(SubElement(symbol, "layer", {"class": name, "enabled": "1"}), "Option", type="Map")
        for key, value in properties.items():
            SubElement(
                options, "Option", type="QString", name=key, value=_rgba(str(value)) if "color" in key else str(value)
            )
    return symbol


def fill(colour: str) -> Element:
    return _symbol(
        "fill",
        ("SimpleFill", {"color": colour, "outline_color": "#6b5b4b", "outline_width": 0.3, "joinstyle": "round"}),
    )


def hatching() -> Element:
    """Fine stripes over whatever lies below."""
    symbol = _symbol("fill", ("LinePatternFill", {"angle": 45, "distance": 1.3}))
    stripe = line("#7a5c3c55", 0.18)
    stripe.set("name", "@hatching@0")
    symbol[0].append(stripe)
    symbol.extend(fill("#ffffff00"))
    return symbol


def dots() -> Element:
    """White dots along whatever lies below."""
    return _symbol("line", ("SimpleLine", {"line_color": "#ffffff", "line_width": 0.35, "line_style": "dot"}))


def line(colour: str, width_mm: float) -> Element:
    return _symbol(
        "line",
        ("SimpleLine", {"line_color": colour, "line_width": width_mm, "capstyle": "round", "joinstyle": "round"}),
    )


def marker(colour: str, size_mm: float, shape: str = "circle", outline: str = "#ffffff") -> Element:
    properties = {"name": shape, "color": colour, "size": size_mm, "outline_color": outline, "outline_width": 0.2}
    return _symbol("marker", ("SimpleMarker", properties))


def at_centre(colour: str, size_mm: float, shape: str) -> Element:
    """A marker inside a polygon, above its label."""
    symbol = _symbol("fill", ("CentroidFill", {"point_on_surface": 1, "point_on_all_parts": 0}))
    properties = {"name": shape, "color": colour, "size": size_mm, "outline_color": "#ffffff", "outline_width": 0.4}
    mark = _symbol("marker", ("SimpleMarker", properties | {"offset": f"0,{-size_mm - 6}"}))
    mark.set("name", "@centre@0")
    symbol[0].append(mark)
    return symbol


def document(aliases: Mapping[str, str], look: Look) -> str:
    classes, label, title, from_scale = look.classes, look.label, look.title, look.from_scale
    root = Element("qgis", version="3.22.0", labelsEnabled=str(int(bool(label))))
    root.attrib |= {
        "hasScaleBasedVisibilityFlag": str(int(bool(from_scale))),
        "minScale": str(from_scale),
        "maxScale": "0",
    }
    if classes:
        renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="1")
        rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
        for index, (text, expression, symbol) in enumerate(classes):
            SubElement(rules, "rule", key=f"class{index}", symbol=str(index), label=text, filter=expression)
            symbol.set("name", str(index))
            for layer in symbol:
                layer.set("pass", str(index))
            symbols.append(symbol)
    if label:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        text_style = {
            "fieldName": label,
            "isExpression": "1",
            "fontSize": "9",
            "fontWeight": "75",
            "textColor": _rgba("#1a1a1a"),
        }
        SubElement(
            SubElement(settings, "text-style", text_style),
            "text-buffer",
            bufferDraw="1",
            bufferSize="0.9",
            bufferColor=_rgba("#ffffff"),
        )
        SubElement(settings, "text-format", multilineAlign="1")
        above = {"geometryGenerator": "make_point(x(centroid($geometry)), y_max($geometry))", "placement": "1"}
        above |= {
            "geometryGeneratorEnabled": "1",
            "geometryGeneratorType": "PointGeometry",
            "quadOffset": "1",
            "yOffset": "-2",
            "offsetUnits": "MM",
        }
        SubElement(settings, "placement", above if look.label_beside else {"placement": "4"}, priority="8")
        SubElement(settings, "rendering", drawLabels="1", obstacle="0")
    if look.date_field:
        SubElement(
            root, "temporal", enabled="1", mode="1", startField=look.date_field, durationUnit="d", fixedDuration="1"
        )
    names = SubElement(root, "aliases")
    for field, alias in aliases.items():
        SubElement(names, "alias", field=field, name=alias)
    if title:
        SubElement(root, "previewExpression").text = title
    return tostring(root, encoding="unicode")
