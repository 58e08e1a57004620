"""The few parts of QGIS's style format that LeakMap uses, in the form that QGIS 3.22 and later all read."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405 # only writes

Class = tuple[str, str, Element]
"""A legend label, the expression that selects its features, and their symbol."""
_SELECTED = "coalesce(CASE WHEN @qgis_version_no < 33000 AND @layout_name IS NULL THEN is_selected() END, FALSE)"
"""From QGIS 3.30, `is_selected` waits for the main thread, and so hangs whatever waits there for a map. Those versions
get `_selection` instead. A layout draws no selection."""
_FILL_OPACITY, _CLEAR = 0.55, "#00000000"
_CASING, _CASING_MM, _CORE_MM = "#111111ff", 1.3, 0.5


@dataclass(frozen=True)
class Look:
    classes: Sequence[Class] = ()
    """Later ones are drawn on top."""
    label: str | None = None
    label_beside: bool = False
    """Above a line feature, and not within a polygon."""
    label_priority: str = "8"
    """An expression from 0 to 10. Where labels collide, the higher stays."""
    title: str | None = None
    """Names a feature in lists."""
    from_scale: int = 0
    """The layer shows only when zoomed in beyond this."""
    date_field: str | None = None
    """For the time slider."""
    unticked: bool = False
    """A class is drawn only once it is ticked in the legend."""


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
    """Translucent, unless the colour has an opacity of its own. Selected, it keeps its colour and gains an outline."""
    colour = colour + f"{round(255 * _FILL_OPACITY):02x}" * (len(colour) == 7)
    plain = {"color": colour, "outline_color": "#5a4a3a", "outline_width": 0.35, "joinstyle": "round"}
    # These have no colour but the selection's, so that a legend does not show them.
    inside = ("SimpleFill", {"color": _CLEAR, "outline_style": "no"})
    symbol = _symbol("fill", ("SimpleFill", plain), inside, *_outline(_CLEAR, _CLEAR))
    _only_if(symbol[0], f"NOT {_SELECTED}")
    for layer in symbol[1:]:
        _only_if(layer, _SELECTED)
    _recolour(symbol[1], colour)
    _recolour(symbol[2], _CASING)
    return symbol


def _outline(casing: str, core: str, inset_mm: float = 0) -> list[tuple[str, Mapping[str, object]]]:
    shared = {"joinstyle": "round", "offset": inset_mm}
    return [
        ("SimpleLine", {"line_color": colour, "line_width": mm, **shared})
        for colour, mm in ((casing, _CASING_MM), (core, _CORE_MM))
    ]


def _selection(areas: Sequence[Class]) -> Element:
    """The symbol of a selected area, from QGIS 3.34. Its outline lies inside, as neighbours are drawn over it."""
    symbol = _symbol("fill", *_outline(_CASING, "#ffff00", _CASING_MM / 2))
    for _, expression, own in reversed(areas):
        symbol.insert(0, layer := deepcopy(own[0]))
        layer[:] = [part for part in layer if part.tag != "data_defined_properties"]
        _only_if(layer, f"coalesce({expression}, FALSE)")
    selection = Element("selection", mode="CustomSymbol")
    SubElement(selection, "selectionSymbol").append(symbol)
    return selection


def _only_if(layer: Element, expression: str) -> None:
    _define(SubElement(layer, "data_defined_properties"), "enabled", expression)


def _define(collection: Element, setting: str, expression: str) -> None:
    options = SubElement(collection, "Option", type="Map")
    SubElement(options, "Option", type="QString", name="type", value="collection")
    properties = SubElement(options, "Option", type="Map", name="properties")
    defined = SubElement(properties, "Option", type="Map", name=setting)
    for name, kind, value in (("active", "bool", "true"), ("expression", "QString", expression), ("type", "int", "3")):
        SubElement(defined, "Option", name=name, type=kind, value=value)


def _recolour(layer: Element, colour: str) -> None:
    """QGIS 3.22 paints all of a selected feature in the selection's colour. Its shadow, drawn alone, can have any."""
    shadow = {"enabled": 1, "draw_mode": 2, "blend_mode": 0, "blur_level": 0, "offset_distance": 0}
    options = SubElement(SubElement(layer, "effect", type="dropShadow"), "Option", type="Map")
    for name, value in (shadow | {"color": _rgba(colour[:7]), "opacity": int(colour[7:], 16) / 255}).items():
        SubElement(options, "Option", type="QString", name=name, value=str(value))


def hatching() -> Element:
    """Fine stripes over whatever lies below. Not while selected, when QGIS would fill the space between them."""
    symbol = _symbol("fill", ("LinePatternFill", {"angle": 45, "distance": 1.8}))
    stripe = line("#70604f88", 0.18)
    stripe.set("name", "@hatching@0")
    symbol[0].append(stripe)
    _only_if(symbol[0], f"NOT {_SELECTED}")
    return symbol


def dots() -> Element:
    """White dots along whatever lies below. A legend, which heeds no condition, gets a line to show them on."""
    below = ("SimpleLine", {"line_color": "#5a4a3a", "line_width": 0.7})
    symbol = _symbol("line", below, ("SimpleLine", {"line_color": "#ffffff", "line_width": 0.35, "line_style": "dot"}))
    _only_if(symbol[0], "FALSE")
    return symbol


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


def document(aliases: Mapping[str, str], look: Look, form: Sequence[Element] = ()) -> str:
    classes, title, from_scale = look.classes, look.title, look.from_scale
    root = Element("qgis", version="3.22.0", labelsEnabled=str(int(bool(look.label))))
    root.attrib |= {
        "hasScaleBasedVisibilityFlag": str(int(bool(from_scale))),
        "minScale": str(from_scale),
        "maxScale": "0",
    }
    if classes:
        renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="1")
        rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
        for index, (text, expression, symbol) in enumerate(classes):
            rule = SubElement(rules, "rule", key=f"class{index}", symbol=str(index), label=text, filter=expression)
            rule.set("checkstate", str(int(not look.unticked)))
            symbol.set("name", str(index))
            for layer in symbol:
                outlines_selection = symbol.get("type") == "fill" and layer.get("class") == "SimpleLine"
                layer.set("pass", str(len(classes) if outlines_selection else index))
            symbols.append(symbol)
    if areas := [each for each in classes if each[2].get("type") == "fill"]:
        root.append(_selection(areas))
    if look.label:
        root.append(_labelling(look.label, look))
    if look.date_field:
        SubElement(
            root, "temporal", enabled="1", mode="1", startField=look.date_field, durationUnit="d", fixedDuration="1"
        )
    root.extend(form)
    names = SubElement(root, "aliases")
    for field, alias in aliases.items():
        SubElement(names, "alias", field=field, name=alias)
    if title:
        SubElement(root, "previewExpression").text = title
    return tostring(root, encoding="unicode")


def _labelling(label: str, look: Look) -> Element:
    labelling = Element("labeling", type="simple")
    settings = SubElement(labelling, "settings")
    font = {"fontSize": "9", "fontWeight": "75", "textColor": _rgba("#1a1a1a")}
    text = SubElement(settings, "text-style", font, fieldName=label, isExpression="1")
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.9", bufferColor=_rgba("#ffffff"))
    SubElement(settings, "text-format", multilineAlign="1")
    far_above = "translate(centroid($geometry), 0, 10 * length($geometry))"
    above = {
        "geometryGenerator": f"closest_point($geometry, {far_above})",
        "geometryGeneratorEnabled": "1",
        "geometryGeneratorType": "PointGeometry",
        "placement": "1",
        "quadOffset": "1",
        "yOffset": "-2",
        "offsetUnits": "MM",
    }
    SubElement(settings, "placement", above if look.label_beside else {"placement": "4"})
    SubElement(settings, "rendering", drawLabels="1", obstacle="0", labelPerPart="0")
    _define(SubElement(settings, "dd_properties"), "Priority", look.label_priority)
    return labelling
