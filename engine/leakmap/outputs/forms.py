"""A layer's form and attribute table: a few rounded fields first, and the rest in tabs. Stored values stay whole."""

import re
from collections.abc import Collection, Mapping
from xml.etree.ElementTree import Element, SubElement  # nosec B405 # only writes

import numpy as np
import pandas as pd

from leakmap.arrays import Floats
from leakmap.labels import LABELS
from leakmap.us_labels import US_LABELS, conversion

_ILI = ("ili", "ili_low", "ili_high", "ili_band")
_VOLUMES = ("nrw_supplied_pct", "real_losses_m3", "real_losses_l_conn_day", "mains_km", "connections", "pressure_m")
_AUDITS = ("dmas", "periods", "system", "annual", "timeline")
_TABS = {
    "Notes": "notes|^assumptions|^why_",
    "Night flow": "night|burst_|_now_",
    "Failures": "failure",
    "Targets": "target|savings|rating|awwa|value",
    "Components": "^background|reported_|component|lowest_",
    "ILI": "ili|band|uarl|uncertainty|indicative|change|fed_",
    "Losses": "losses|nrw|efficiency|indicator",
    "Balance": "_m3$|_mgal$|authorised|coverage",
    "Network": "",
}
"""A column goes to the first whose pattern it matches."""
_DOUBLE = "6"
"""Qt's number for the type."""


def form(name: str, frame: pd.DataFrame) -> list[Element]:
    columns = [str(column) for column in frame if column != "geometry"]
    ours = [column for column in columns if column in LABELS or column in US_LABELS]
    shown = from_zero(frame)
    parts = [*_rounding(frame, ours, shown), _worked_out(shown)]
    if name in _AUDITS and "ili" in frame:
        tabs = _tabs(_leading(frame), columns)
        parts += [*_tabbed(tabs, shown), _table([column for tab in tabs.values() for column in tab], shown)]
    elif shown:
        parts.append(_table(columns, shown))
    return parts


def from_zero(frame: pd.DataFrame) -> dict[str, str]:
    """Each limit of an ILI that is somewhere negative, and the virtual field that shows that as 0 in its place."""
    limits = [name for name in map(str, frame) if name in LABELS and name.endswith(("ili_low", "ili_high"))]
    return {name: f"{name}_shown" for name in limits if frame[name].dtype.kind == "f" and (frame[name] < 0).any()}


def _worked_out(shown: Mapping[str, str]) -> Element:
    fields = Element("expressionfields")
    for stored, name in shown.items():
        expression = f'if("{stored}" < 0, 0, "{stored}")'
        SubElement(fields, "field", name=name, expression=expression, type=_DOUBLE, typeName="double precision")
    return fields


def has_years(frame: pd.DataFrame) -> bool:
    """Whether some row's twelve months are not its own period."""
    return "annual_ili" in frame and not (frame["annual_ili"].isna() | (frame["annual_ili"] == frame["ili"])).all()


def _leading(frame: pd.DataFrame) -> list[str]:
    years = [f"annual_{name}" for name in _ILI] * has_years(frame)
    named = ["dma_name"] * ("dma_name" in frame and bool(frame["dma_name"].notna().any()))
    volumes = [found[0] if (found := conversion(name)) and found[0] in frame else name for name in _VOLUMES]
    own = ("ili",) if years else (*_ILI, "band_certain")
    names = ["dma_id", *named, *years, "period_start", "period_end", *own, *volumes, "why_no_result"]
    return [name for name in names if name in frame]


def _tabs(leading: list[str], columns: list[str]) -> dict[str, list[str]]:
    tabs: dict[str, list[str]] = {"Summary": leading} | {title: [] for title in reversed(_TABS)}
    for column in columns:
        if column not in leading:
            tabs[next(title for title, pattern in _TABS.items() if re.search(pattern, column))].append(column)
    return {title: names for title, names in tabs.items() if names}


def _tabbed(tabs: dict[str, list[str]], shown: Mapping[str, str]) -> tuple[Element, Element]:
    layout, whole = Element("editorlayout"), Element("attributeEditorForm")
    layout.text = "tablayout"
    for title, names in tabs.items():
        tab = SubElement(whole, "attributeEditorContainer", name=title, groupBox="0", columnCount="1", showLabel="1")
        for name in names:
            SubElement(tab, "attributeEditorField", name=shown.get(name, name), showLabel="1")
    return layout, whole


def _table(order: list[str], shown: Mapping[str, str]) -> Element:
    table = Element("attributetableconfig")
    columns = SubElement(table, "columns")
    for name in (*order, "fid"):
        SubElement(columns, "column", type="field", name=shown.get(name, name), hidden="0", width=str(_pixels(name)))
    for name in shown:
        SubElement(columns, "column", type="field", name=name, hidden="1", width=str(_pixels(name)))
    return table


def _pixels(name: str) -> int:
    """Enough for its heading."""
    return max(7 * len(LABELS.get(name) or US_LABELS.get(name, name)) + 20, 110 if name.startswith("dma_") else 70)


def _rounding(frame: pd.DataFrame, columns: Collection[str], shown: Mapping[str, str]) -> tuple[Element, Element]:
    """A rounded field is read-only, or saving its form would store the rounded value."""
    fields, editable = Element("fieldConfiguration"), Element("editable")
    floats = frame.loc[:, [kind.kind == "f" for kind in frame.dtypes]]
    sizes = dict(zip(floats, abs(floats.to_numpy(float, na_value=np.nan).T), strict=True))
    for name in columns:
        if name in sizes and name != "q_value":
            most = "1e+15" if (sizes[name] > 1e7).any() else "1e+8"  # the form makes room for it
            limits = {"Min": ("double", f"-{most}"), "Max": ("double", most), "AllowNull": ("bool", "true")}
            precision = {"Precision": ("int", str(_decimals(name, sizes[name])))}
            _widget(fields, shown.get(name, name), "Range", limits | precision)
            SubElement(editable, "field", name=name, editable="0")
            if name in shown:
                _widget(fields, name, "Hidden", {})
        elif re.search(f"{_TABS['Notes']}|^(reason|detail|remedy)$", name):
            _widget(fields, name, "TextEdit", {"IsMultiline": ("bool", "true")})
    return fields, editable


def _widget(fields: Element, name: str, kind: str, settings: dict[str, tuple[str, str]]) -> None:
    widget = SubElement(SubElement(fields, "field", name=name), "editWidget", type=kind)
    options = SubElement(SubElement(widget, "config"), "Option", type="Map")
    for key, (of_type, value) in settings.items():
        SubElement(options, "Option", name=key, type=of_type, value=value)


def _decimals(name: str, sizes: Floats) -> int:
    """Three digits of a low value of the column."""
    if name.endswith("_pct"):
        return 1
    sizes = np.sort(sizes[sizes > 0])
    size = sizes[(len(sizes) - 1) // 4] if len(sizes) else 1
    return 2 if "ili" in name.split("_") else 0 if size >= 100 else 1 if size >= 10 else 3 if size < 0.1 else 2
