"""How results look. Colours run from light to dark, so they keep their order for the colour-blind; grey is no data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element  # nosec B405: only writes

import pandas as pd

from leakmap.findings import ERROR, INFO, WARNING
from leakmap.labels import LABELS
from leakmap.outputs import qml
from leakmap.outputs.us_units import US_LABELS

_BAND_FILLS = ("#fff7d1", "#fedf9c", "#fcb170", "#e97355")
_BAND_LINES = ("#e3c341", "#f08c2e", "#cc3b1f", "#67000d")
_BLUES = ("#6f8fae", "#3a83c2", "#2166ac", "#123a85", "#0b0b3b")
_GREY = "#c9c9c9"
_DENSITY_EDGES = (0.13, 0.5, 1, 2)
"""Failures per km and year. The first is the burst rate that the UARL assumes."""
_PRESSURE_EDGES_M = (20, 40, 60, 80)
_STREET_SCALE = 10_000

_UNCERTAIN = ("Band uncertain at 95 %", 'NOT "band_certain"')
_DMA_LABEL = (
    """"dma_id" || coalesce('\\nILI ' || format_number("ili", 1) || """
    """' ± ' || format_number("ili_high" - "ili", 1), '')"""
)


@dataclass(frozen=True)
class Style:
    name: str
    qml: str


def styles_for(name: str, frame: pd.DataFrame, band_edges: Sequence[float]) -> list[Style]:
    """A layer's styles, the default first."""
    aliases = {column: label for column, label in (LABELS | US_LABELS).items() if column in frame}
    if name == "dmas":
        classes = _bands(band_edges, lambda rank: qml.fill(_GREY if rank is None else _BAND_FILLS[rank]))
        classes.append((*_UNCERTAIN, qml.hatching()))
        return [Style("ILI band", qml.document(aliases, classes, _DMA_LABEL, '"dma_id"'))]
    if name == "mains":
        bands = _bands(
            band_edges,
            lambda rank: qml.line(_GREY, 0.3) if rank is None else qml.line(_BAND_LINES[rank], 0.5 + 0.1 * rank),
        )
        by_band = Style("ILI band", qml.document(aliases, [*bands, (*_UNCERTAIN, qml.dots())]))
        density = _ranges(
            "failure_density",
            _DENSITY_EDGES,
            "failures per km and year",
            lambda rank: qml.line(_BLUES[rank], (0.2, 0.35, 0.55, 0.9, 1.4)[rank]),
        )
        no_data = ("No data", '"failure_density" IS NULL', qml.line(_GREY, 0.25))
        by_density = Style(
            "Failure density",
            qml.document(aliases, [*density, no_data] if frame["failure_density"].isna().any() else density),
        )
        return [by_density, by_band] if frame["failure_density"].notna().any() else [by_band]
    if name == "nodes":
        classes = _ranges(
            "pressure_m",
            _PRESSURE_EDGES_M,
            "m",
            lambda rank: qml.marker(
                ("#edf8e9", "#bae4b3", "#74c476", "#31a354", "#00582a")[rank], 1.8, outline="#333333"
            ),
        )
        classes.append(("Dry or cut off", '"pressure_m" IS NULL', qml.marker(_GREY, 2.2, "square", "#333333")))
        return [Style("Pressure", qml.document(aliases, classes, title='"node_id"', from_scale=_STREET_SCALE // 2))]
    if name == "failures":
        classes = [
            ("Not counted", "\"status\" <> 'counted'", qml.marker(_GREY, 1.6, outline="#333333")),
            ("Counted", "\"status\" = 'counted'", qml.marker("#111111", 1.8)),
        ]
        return [Style("Failures", qml.document(aliases, classes, from_scale=_STREET_SCALE))]
    if name == "findings":
        looks = {INFO: ("#ffffff", "circle"), WARNING: ("#e78ac3", "triangle"), ERROR: ("#7a0177", "diamond")}
        classes = [
            (level.capitalize(), f"\"severity\" = '{level}'", qml.marker(colour, 3, shape, "#333333"))
            for level, (colour, shape) in looks.items()
        ]
        return [Style("Severity", qml.document(aliases, classes, title='"kind" || \': \' || "place"'))]
    return [Style("Field names", qml.document(aliases))]


def _spans(edges: Sequence[float]) -> list[str]:
    return [f"under {edges[0]:g}", *(f"{low:g} to {high:g}" for low, high in pairwise(edges)), f"{edges[-1]:g} or more"]


def _bands(edges: Sequence[float], symbol: Callable[[int | None], Element]) -> list[qml.Class]:
    classes = [
        (f"{band}: ILI {span}", f"\"ili_band\" = '{band}'", symbol(rank))
        for rank, (band, span) in enumerate(zip("ABCD", _spans(edges), strict=True))
    ]
    return [*classes, ("No band (see notes)", '"ili_band" IS NULL', symbol(None))]


def _ranges(column: str, edges: Sequence[float], unit: str, symbol: Callable[[int], Element]) -> list[qml.Class]:
    tests = [f'"{column}" >= {low:g} AND "{column}" < {high:g}' for low, high in pairwise((-1e9, *edges, 1e99))]
    return [
        (f"{span.capitalize()} {unit}", test, symbol(rank))
        for rank, (span, test) in enumerate(zip(_spans(edges), tests, strict=True))
    ]
