"""How results look. Colours run from light to dark, so they keep their order for the colour-blind; grey is no data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element  # nosec B405 # only writes

import pandas as pd

from leakmap.findings import ERROR, INFO, WARNING
from leakmap.labels import LABELS
from leakmap.outputs import map_labels, qml
from leakmap.outputs.forms import form, from_zero
from leakmap.outputs.map_labels import leading
from leakmap.outputs.qml import Look
from leakmap.units import FOOT_M, MILE_KM, PSI_M, US_GALLON_L
from leakmap.us_labels import US_LABELS

BAND_FILLS = ("#fff7d1", "#fedf9c", "#fcb170", "#e97355")
BAND_LINES = ("#c4a112", "#c8640a", "#a8260f", "#4d0009")
BLUES = ("#6f8fae", "#3a83c2", "#2166ac", "#123a85", "#0b0b3b")
_GREENS = ("#edf8e9", "#bae4b3", "#74c476", "#31a354", "#00582a")
DISTINCT = ("#332288", "#ddcc77", "#117733", "#cc6677", "#88ccee", "#882255", "#44aa99", "#999933", "#aa4499")
GREY, GREY_LINE, _INK = "#d9d9d9", "#858585", "#333333"
VIOLETS = ("#dcc3f7", "#b377ee")
"""For hotspots, which must stand out on every band and beside every blue."""
BURST, MENDED = "#c51b7d", "#4d9221"
CHANGE_FILLS = {"better": "#4393c3", "not clear": "#f7f7f7", "worse": "#d6301d"}
_EXCESS_FILLS = ("#f1f6fb", "#c6dbef", "#9ecae1", "#6baed6")
_EXCESS_EDGES_M3_DAY = (20, 100, 500)
INACTIVE = "#cfc9d6"
RENEWAL_LINES = ("#b83c00", "#f58a2e", "#fdc37a")
"""The first to renew is the darkest."""
_MOST_LABELS = 30
DENSITY_EDGES = (0.13, 0.5, 1, 2)
"""Failures per km and year. The first is the burst rate that the UARL assumes."""
RATE_WIDTHS_MM = (0.2, 0.35, 0.55, 0.9, 1.4)
_PRESSURE_EDGES_M = (20, 40, 60, 80)
_STREET_SCALE = 10_000
_FINDING_TITLE = '"kind" || \': \' || "place"'


@dataclass(frozen=True)
class Style:
    name: str
    qml: str


def styles_for(
    name: str,
    frame: pd.DataFrame,
    band_edges: Sequence[float] = (),
    us: bool = False,
    kinds: pd.DataFrame | None = None,
) -> list[Style]:
    """A layer's styles, the default first. `kinds` are those of the findings, by rank."""
    labels = LABELS | US_LABELS
    aliases = {column: labels[column] for column in frame.columns.tolist() if column in labels}
    aliases |= {shown: aliases[stored] for stored, shown in from_zero(frame).items()}
    looks: dict[str, Callable[[], dict[str, Look]]] = {
        "dmas": lambda: {"ILI band": _dmas(band_edges, frame)} | _today(frame, us),
        "mains": lambda: _density(frame, us) | {"ILI band": _mains_by_band(band_edges, frame)},
        "segments": lambda: {"Expected rate": _expected(us)} | _density(frame, us),
        "hotspots": lambda: {"Hotspots": _hotspots()},
        "renewal": lambda: {"Order of renewal": _renewal(frame, us)},
        "inlets": lambda: {
            "Meters": Look([("Meter", "TRUE", qml.marker("#111111", 2.8, "square"))], title='"meter_id"')
        },
        "nodes": lambda: {"Pressure": _nodes(us)},
        "failures": lambda: {"Failures": _failures(over_map=bool(band_edges))},
        "findings": lambda: {"Kind": _kinds(kinds), "Severity": _findings()},
        "timeline": lambda: {"Field names": Look(), "On the DMAs": _dmas(band_edges, frame)},
        "changes": lambda: {"Field names": Look(), "On the DMAs": _changes(frame)},
    }
    if name in ("dmas", "mains") and "ili" not in frame:
        looks[name] = lambda: {"DMA": _traced(frame, name)}
    chosen = looks[name]() if name in looks else {"Field names": Look()}
    fields = form(name, frame)
    return [Style(title, qml.document(aliases, look, fields)) for title, look in chosen.items()]


def _uncertain(frame: pd.DataFrame, symbol: Element) -> qml.Class:
    return "Band uncertain at 95 %", f"NOT {leading('band_certain', frame)}", symbol


def _dmas(edges: Sequence[float], frame: pd.DataFrame) -> Look:
    classes = _bands(edges, frame, lambda rank: qml.fill(GREY if rank is None else BAND_FILLS[rank]))
    classes += [_uncertain(frame, qml.hatching()), *_running(frame)]
    worst_first = f"coalesce(clamp(4, 4 + {leading('ili', frame)} / 2, 9), 0)"
    return Look(classes, label=map_labels.ili(frame), label_priority=worst_first, title=map_labels.title(frame))


def _changes(frame: pd.DataFrame) -> Look:
    names = {"better": "Better, beyond the limits", "not clear": "Not clear", "worse": "Worse, beyond the limits"}
    classes = [(names[each], f"\"change\" = '{each}'", qml.fill(colour)) for each, colour in CHANGE_FILLS.items()]
    classes.append(("No ILI at one of the dates", '"change" IS NULL', qml.fill("#a6a6a6")))
    return Look(classes, label=map_labels.change(frame), title=map_labels.title(frame))


def _running(frame: pd.DataFrame) -> list[qml.Class]:
    if "running_burst_m3_h" not in frame or frame["running_burst_m3_h"].isna().all():
        return []
    return [("Burst running, by night flow", '"running_burst_m3_h" > 0', qml.at_centre(BURST, 5, "diamond"))]


def _today(frame: pd.DataFrame, us: bool) -> dict[str, Look]:
    """Today's excess and the running bursts, where there is night flow."""
    if "night_date" not in frame or frame["night_date"].isna().all():
        return {}
    unit, factor = ("gal/day above the UARL", 1000 / US_GALLON_L) if us else ("m³/day above the UARL", 1)
    classes = _ranges(
        "excess_now_m3_day", _EXCESS_EDGES_M3_DAY, unit, lambda rank: qml.fill(_EXCESS_FILLS[rank]), factor
    )
    classes.append(("Not known (see notes)", '"excess_now_m3_day" IS NULL', qml.fill(GREY)))
    label = map_labels.night_flow(frame, us)
    return {"Night flow now": Look([*classes, *_running(frame)], label=label, title=map_labels.title(frame))}


def _mains_by_band(edges: Sequence[float], frame: pd.DataFrame) -> Look:
    def line(rank: int | None) -> Element:
        return qml.line(GREY_LINE, 0.3) if rank is None else qml.line(BAND_LINES[rank], 0.5 + 0.1 * rank)

    return Look([*_bands(edges, frame, line), _uncertain(frame, qml.dots())])


def _traced(frame: pd.DataFrame, name: str) -> Look:
    """The colours only tell neighbours apart. A DMA's mains and its polygon share theirs."""
    names = sorted(frame["dma_id"].dropna().unique())
    classes = []
    for rank, colour in enumerate(DISTINCT):
        if some := names[rank :: len(DISTINCT)]:
            quoted = ", ".join("'" + each.replace("\\", "\\\\").replace("'", "''") + "'" for each in some)
            symbol = qml.fill(f"{colour}38") if name == "dmas" else qml.line(colour, 0.45)
            classes.append((", ".join(some[:3]) + ", …" * (len(some) > 3), f'"dma_id" IN ({quoted})', symbol))
    if name == "dmas":
        return Look(classes, label='"dma_id"', title='"dma_id"')
    return Look([*classes, ("Not reached", '"dma_id" IS NULL', qml.line("#111111", 1))])


def _rate_line(rank: int) -> Element:
    return qml.line(BLUES[rank], RATE_WIDTHS_MM[rank])


def _density(frame: pd.DataFrame, us: bool = False) -> dict[str, Look]:
    unknown = frame["failure_density"].isna()
    unit, factor = ("failures per mile and year", MILE_KM) if us else ("failures per km and year", 1)
    classes = _ranges("failure_density", DENSITY_EDGES, unit, _rate_line, factor)
    if unknown.any():
        classes.append(("No data", '"failure_density" IS NULL', qml.line(GREY_LINE, 0.25)))
    return {} if unknown.all() else {"Failure density": Look(classes)}


def _expected(us: bool) -> Look:
    unit, factor = ("expected per mile and year", MILE_KM) if us else ("expected per km and year", 1)
    return Look(_ranges("expected_per_km_year", DENSITY_EDGES, unit, _rate_line, factor), title='"asset_id"')


def _hotspots() -> Look:
    title = """'#' || "hotspot_id" || ': ' || "failures" || ' failures'"""
    classes = [
        ("No longer active", 'NOT "active"', qml.line(INACTIVE, 2.4)),
        ("Failures undated", '"active" IS NULL', qml.line(VIOLETS[0], 3.2)),
        ("Active: failed in the last five years", '"active"', qml.line(VIOLETS[1], 3.6)),
    ]
    label = f'if("hotspot_id" <= {_MOST_LABELS} AND coalesce("active", TRUE), {title}, NULL)'
    return Look(classes, label=label, title=title, label_beside=True, label_priority="10")


def _renewal(frame: pd.DataFrame, us: bool) -> Look:
    steps = renewal_steps(frame["cumulative_km"], us)
    classes = [
        (text, f'"rank" >= {first} AND "rank" <= {last}', qml.line(RENEWAL_LINES[step], 2.8 - 0.4 * step))
        for step, (text, first, last) in enumerate(steps)
    ]
    length = f"""round("length_m" / {FOOT_M}) || ' ft'""" if us else """round("length_m") || ' m'"""
    return Look(classes[::-1], title=f"""'#' || "rank" || ': ' || {length}""")


def renewal_steps(cumulative_km: pd.Series, us: bool) -> list[tuple[str, int, int]]:
    """A plan's first tenth, the rest of its first third, and the remainder: in words, and by first and last rank."""
    unit, at = ("mile", [0, *cumulative_km / MILE_KM]) if us else ("km", [0, *cumulative_km])
    ends = sorted({0, *(sum(each < share * at[-1] for each in at) for share in (0.1, 1 / 3, 1))})
    return [(f"Renew {unit} {at[after]:,.1f} to {at[last]:,.1f}", after + 1, last) for after, last in pairwise(ends)]


def _nodes(us: bool) -> Look:
    unit, factor = ("psi", 1 / PSI_M) if us else ("m", 1)
    classes = _ranges(
        "pressure_m", _PRESSURE_EDGES_M, unit, lambda rank: qml.marker(_GREENS[rank], 1.8, outline=_INK), factor
    )
    classes.append(("Dry or cut off", '"pressure_m" IS NULL', qml.marker(GREY, 2.2, "square", _INK)))
    return Look(classes, title='"node_id"', from_scale=_STREET_SCALE // 2)


def _failures(over_map: bool) -> Look:
    classes = [
        ("Not counted", "\"status\" <> 'counted'", qml.marker(GREY, 1.6, outline=_INK)),
        ("Counted", "\"status\" = 'counted'", qml.marker("#111111", 1.8)),
    ]
    return Look(classes, from_scale=_STREET_SCALE * over_map, date_field="date")


def _finding_mark(severity: str) -> Element:
    marks = {INFO: ("#ffffff", "circle"), WARNING: ("#e78ac3", "triangle"), ERROR: ("#7a0177", "diamond")}
    return qml.marker(marks[severity][0], 2.6, marks[severity][1], _INK)


def _findings() -> Look:
    classes = [(each.capitalize(), f"\"severity\" = '{each}'", _finding_mark(each)) for each in (INFO, WARNING, ERROR)]
    return Look(classes, title=_FINDING_TITLE)


def _kinds(kinds: pd.DataFrame | None) -> Look:
    """The panel finds a kind's class by its expression."""
    classes = [
        (
            f"{each.kind.capitalize()}: {each.input} ({each.findings})".replace("_", " ").replace(" dma", " DMA"),
            f"\"kind\" = '{each.kind}' AND \"input\" = '{each.input}'",
            _finding_mark(each.severity),
        )
        for each in (() if kinds is None else kinds.itertuples())
    ]
    return Look(classes, title=_FINDING_TITLE, unticked=True)


def spans(edges: Sequence[float]) -> list[str]:
    return [f"under {edges[0]:g}", *(f"{low:g} to {high:g}" for low, high in pairwise(edges)), f"{edges[-1]:g} or more"]


def _bands(edges: Sequence[float], frame: pd.DataFrame, symbol: Callable[[int | None], Element]) -> list[qml.Class]:
    column = leading("ili_band", frame)
    classes = [
        (f"{band}: ILI {span}", f"{column} = '{band}'", symbol(rank))
        for rank, (band, span) in enumerate(zip("ABCD", spans(edges), strict=True))
    ]
    return [*classes, ("No band (see notes)", f"{column} IS NULL", symbol(None))]


def _ranges(
    column: str, edges: Sequence[float], unit: str, symbol: Callable[[int], Element], factor: float = 1
) -> list[qml.Class]:
    """The legend gives the edges times `factor`, which turns them into `unit`."""
    shown = [float(f"{edge * factor:.3g}") for edge in edges]
    tests = [f'"{column}" >= {low:g} AND "{column}" < {high:g}' for low, high in pairwise((-1e9, *edges, 1e99))]
    return [
        (f"{span.capitalize()} {unit}", test, symbol(rank))
        for rank, (span, test) in enumerate(zip(spans(shown), tests, strict=True))
    ]
