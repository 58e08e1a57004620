"""One DMA's results as rich text, for the panel and the atlas. Every text from the result is escaped."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from itertools import count
from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QColor, QImage, QTextDocument

from ..text import tr
from . import pictures
from .measures import measure, number
from .night_card import night_flow
from .saved import Row, Saved

_STYLE = "h3 { margin: 0 } h4 { margin-top: 9px; margin-bottom: 2px } p { margin-top: 3px; margin-bottom: 3px }"
Embed = Callable[[QImage], str]


def action_name(action: str | None) -> str:
    names = {
        "check the data": tr("Check the data"),
        "renew mains": tr("Renew mains"),
        "manage pressure": tr("Manage pressure"),
        "detect leaks": tr("Detect leaks"),
        "keep watch": tr("Keep watch"),
        "find a running burst": tr("Find a running burst"),
        "restore pressure": tr("Restore pressure"),
        "repair faster": tr("Repair faster"),
        "check meters and theft": tr("Check meters and theft"),
    }
    return names.get(action or "", action or "")


def change_name(change: str) -> str:
    return {"better": tr("Better"), "worse": tr("Worse"), "not clear": tr("Not clear")}[change]


def dma_title(dma: Row) -> str:
    title = tr("DMA {number}").format(number=dma["dma_id"]) if dma["dma_id"].isdecimal() else str(dma["dma_id"])
    return f"{title} · {dma['dma_name']}" if dma.get("dma_name") else title


def _begin(document: QTextDocument) -> Embed:
    document.clear()
    names = map("picture{}".format, count())

    def embed(image: QImage) -> str:
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name := next(names)), image)
        size = image.size() / pictures.SHARPNESS
        return f'<img src="{name}" width="{size.width()}" height="{size.height()}">'

    return embed


def _end(document: QTextDocument, parts: list[str], ink: QColor) -> None:
    document.setDefaultStyleSheet(_STYLE)
    document.setHtml(f'<body style="color: {ink.name()}">{"".join(parts)}</body>')


def _edges(saved: Saved) -> tuple[int, ...]:
    return pictures.BAND_EDGES[saved.record.get("setting.country_group", "high-income")]


def write_card(document: QTextDocument, saved: Saved, dma: Row, ink: QColor, heading: bool = True) -> None:
    """`dma` is a row of `ranked_dmas`."""
    embed, edges = _begin(document), _edges(saved)
    parts = [f"<h3>{escape(dma_title(dma))}</h3>"] * heading
    if dma.get("ili") is not None:
        parts += [_ili(dma), f"<p>{embed(pictures.gauge(dma, edges, ink))}</p>", _beside(dma)]
    parts += map(_action, saved.rows("actions", dma_id=dma["dma_id"]) or [dma] * bool(dma.get("action")))
    parts.append(night_flow(saved, dma, ink, embed))
    parts += [_balance(dma, embed), _components(dma, embed)]
    heading_text, periods = _history(saved, dma)
    if len(periods) > 1:
        parts += [f"<h4>{heading_text}</h4><p>{embed(pictures.trend(periods, edges, ink))}</p>", _trend(saved, dma)]
    parts.append(_facts(dma))
    if dma.get("notes"):
        parts.append(f"<h4>{tr('Notes')}</h4><p>{escape(dma['notes'])}</p>")
    _end(document, parts, ink)


def write_dated_card(document: QTextDocument, saved: Saved, dma: Row, ink: QColor) -> None:
    """`dma` is a row of `over_time.at`."""
    embed, parts = _begin(document), [f"<h3>{escape(dma_title(dma))}</h3>"]
    if dma["since"]:
        parts.append(f"<p>{_change(dma['compared'])}</p>")
    if dma.get("ili") is None:
        parts.append(f"<p>{escape(tr('It has no ILI for a period that ends on {as_of}.').format(**dma))}</p>")
    else:
        parts += [_ili(dma), f"<p>{embed(pictures.gauge(dma, _edges(saved), ink))}</p>"]
        parts += [f"<p>{tr('It is only indicative: see its notes in All periods.')}</p>"] * bool(dma["indicative"])
    parts += [_balance(dma, embed), _facts(dma)]
    parts.append(f"<p>{tr('For its actions and notes, go back to Latest and show the ILI.')}</p>")
    _end(document, parts, ink)


def _change(row: Row) -> str:
    if not row:
        return tr("It cannot be compared: at one of the dates it has no ILI, or periods that overlap.")
    text = tr(
        "<b>{verdict}.</b> Its ILI went from {ili_first} ({earlier_start} to {earlier_end}) to {ili_last} "
        "({period_start} to {period_end}): a change of {move} ± {ili_change_margin}."
    )
    shown = {name: escape(number(value)) for name, value in row.items()}
    text = text.format(**shown, verdict=change_name(row["change"]), move=_signed(row["ili_change"]))
    by_ili = "worse" if row["ili_change"] > 0 else "better"
    if row["change"] != (by_ili if abs(row["ili_change"]) > row["ili_change_margin"] + 1e-9 else "not clear"):
        text += " " + tr("Its pressure changed, so the verdict is that of its losses.")
    return text


def _signed(value: float) -> str:
    return "+" * (round(value, 2) > 0) + number(value, 2)


def _ili(dma: Row) -> str:
    text = tr("<b>ILI {ili}</b>, with 95 % limits of {low} to {high}.").format(**_limits(dma, "ili"))
    if dma["ili_band"]:
        band = tr("Band {band}.") if dma["band_certain"] else tr("Band {band}, but not for certain.")
        text += " " + band.format(band=escape(dma["ili_band"]))
    if dma["period_start"] and dma["period_end"]:
        text += " " + escape(tr("From {period_start} to {period_end}.").format(**dma))
    return f"<p>{text}</p>"


def _action(row: Row) -> str:
    text = f"<b>{escape(action_name(row['action']))}.</b> {escape(row['reason'])}"
    if row.get("value_year") is not None:
        costs = row["cost_year"] is not None
        money = (
            tr("It is worth {value} a year, and costs {cost} a year.") if costs else tr("It is worth {value} a year.")
        )
        text += " " + money.format(value=number(row["value_year"]), cost=number(row["cost_year"]))
    return f"<p>{text}</p>"


def _beside(dma: Row) -> str:
    """Its other ILIs: of its latest period alone, and with the DMAs that it feeds."""
    texts, last = [], dma["latest"]
    if last["ili"] is not None and last["period_start"] != dma["period_start"]:
        text = tr("Its latest period alone, from {start}, gives {ili} ({low} to {high}).")
        texts.append(text.format(start=escape(last["period_start"]), **_limits(last, "ili")))
    if dma.get("fed_dmas"):
        text = tr("It passes most of its water on. With the {count} that it feeds: ILI {ili} ({low} to {high}).")
        texts.append(text.format(count=dma["fed_dmas"], **_limits(dma, "with_fed_ili")))
    return "".join(f"<p>{text}</p>" for text in texts)


def _limits(row: Row, name: str) -> dict[str, str]:
    return {
        "ili": number(row[name]),
        "low": number(max(row[f"{name}_low"], 0.0)),
        "high": number(max(row[f"{name}_high"], 0.0)),
    }


def _history(saved: Saved, dma: Row) -> tuple[str, list[Row]]:
    rows = saved.rows("periods", "period_end, period_start", dma_id=dma["dma_id"])
    rows = [row for row in rows if row["ili"] is not None and row["period_end"]]
    years = [row for row in rows if row.get("annual_ili") is not None]
    if sum(row["annual_ili"] != row["ili"] for row in years) < 2:
        return tr("Trend"), rows
    return tr("Trend, twelve months at a time"), [
        row | {name: row[f"annual_{name}"] for name in ("ili", "ili_low", "ili_high")} for row in years
    ]


def _bars(heading: str, rows: list[tuple[str, Any, str]], whole: float | None, embed: Embed) -> str:
    """Rows of label, value and colour."""
    lines = []
    for label, value, colour in rows:
        if value is not None:
            share = value / whole if whole and whole > 0 else None
            bar = embed(pictures.bar(share or 0, colour))
            percent = "" if share is None else f"{100 * share:.0f}&nbsp;%"
            cells = f'<td align="right">{number(value)}</td><td align="right">{percent}</td>'
            lines.append(f'<tr><td>{label}</td>{cells}<td align="right">{bar}</td></tr>')
    return (
        f'<h4>{heading}</h4><table width="100%" cellspacing="2" style="margin-bottom: 6px">{"".join(lines)}</table>'
        if lines
        else ""
    )


def _balance(dma: Row, embed: Embed) -> str:
    (supplied, unit), (unpaid, _), (lost, _) = (
        measure(dma, f"{n}_m3") for n in ("system_input", "nrw", "water_losses")
    )
    exported = measure(dma, "exported_m3")[0] or 0
    own = None if supplied is None else supplied - exported
    rows = [
        (tr("Supplied, without exports") if exported else tr("System input"), own, "#9aa7b3"),
        (tr("Billed"), None if unpaid is None or own is None else own - unpaid, "#6baed6"),
        (tr("Unbilled"), None if unpaid is None else unpaid - lost, "#93c47d"),
        (tr("Apparent losses"), measure(dma, "apparent_losses_m3")[0], "#f6c453"),
        (tr("Real losses"), measure(dma, "real_losses_m3")[0], "#e97355"),
    ]
    return _bars(tr("Water balance ({unit})").format(unit=unit), rows, own, embed)


def _components(dma: Row, embed: Embed) -> str:
    """What was not measured is not drawn."""
    least, most = dma.get("lowest_ili_low"), dma.get("lowest_ili_high")
    if dma.get("component_basis") is None:
        return ""
    if (dma["component_basis"] == "the same ILI for all") if least is None else (most - least > 0.05 * dma["ili"]):
        text = tr("The share of background leakage, too small for a survey to find, has not been measured.")
        reach = tr("So detection alone could lower the ILI to anywhere from {least} to {most}.")
        return f"<p>{text} {'' if least is None else reach.format(least=number(least), most=number(most))}</p>"
    labels = {"background": tr("Background"), "reported": tr("Reported bursts"), "unreported": tr("Unreported bursts")}
    rows = [(label, measure(dma, f"{name}_m3")[0], "#3a83c2") for name, label in labels.items()]
    heading = tr("Components of real losses ({unit})").format(unit=measure(dma, "background_m3")[1])
    table = _bars(heading, rows, sum(value or 0 for _, value, _ in rows), embed)
    return f"{table}<p>{tr('The split rests on {basis}.').format(basis=escape(dma['component_basis']))}</p>"


def _trend(saved: Saved, dma: Row) -> str:
    words = {"worse": tr("Rising"), "better": tr("Falling"), "not clear": tr("No clear trend")}
    text = "<p>" + tr("{verdict}: {slope} ± {margin} a year.") + "</p>"
    return "".join(
        text.format(verdict=words[row["trend"]], slope=_signed(slope), margin=number(row["ili_per_year_margin"], 2))
        for row in saved.rows("trends", dma_id=dma["dma_id"])
        if (slope := row["ili_per_year"]) is not None
    )


def _facts(dma: Row) -> str:
    labels = {
        "mains_km": tr("Mains"),
        "connections": tr("Connections"),
        "pressure_m": tr("Average pressure"),
        "uarl_m3": tr("Unavoidable losses"),
        "nrw_supplied_pct": tr("Non-revenue water"),
        "real_losses_l_conn_day": tr("Real losses"),
        "failures_per_km_year": tr("Failures"),
        "inlets": tr("Inlet meters"),
        "outlets": tr("Outlet meters"),
    }
    lines = "".join(
        f'<tr><td>{labels[column]}</td><td align="right">{escape(number(value, 1 if unit == "%" else None))}</td>'
        f"<td>&nbsp;{unit}</td></tr>"
        for column, (value, unit) in ((column, measure(dma, column)) for column in labels)
        if value is not None
    )
    return lines and f'<h4>{tr("Network")}</h4><table width="100%" cellspacing="2">{lines}</table>'
