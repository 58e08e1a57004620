"""The night flow on a DMA's card: what leaks now, its bursts, and the series."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from html import escape

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QImage, QPen

from ..text import tr
from .measures import measure, number
from .pictures import WIDTH, canvas, centred
from .saved import Row, Saved

HEIGHT = 96
BURST, MENDED = "#c51b7d", "#4d9221"
_LEFT, _TOP, _BOTTOM = 34, 16, HEIGHT - 18
_LONGEST_BRIDGED_DAYS = 7


def night_flow(saved: Saved, dma: Row, ink: QColor, embed: Callable[[QImage], str]) -> str:
    """Nothing, for a result without night flow."""
    nights = [row for row in saved.rows("nights", "date", dma_id=dma["dma_id"]) if row["night_flow_m3_h"] is not None]
    parts = [" ".join(_sentences(dma))] if dma.get("night_date") or dma.get("night_notes") else []
    if len(nights) > 1:
        parts.append(embed(_chart(nights, saved.rows("bursts", dma_id=dma["dma_id"]), ink)))
    if dma.get("night_notes"):
        parts.append(f"<small>{escape(dma['night_notes'])}</small>")
    heading = tr("Night flow")
    if len(nights) > 1:
        heading += f" ({measure(nights[0], 'night_flow_m3_h')[1]})"
    return f"<h4>{heading}</h4>" + "".join(f"<p>{part}</p>" for part in parts) if parts else ""


def _sentences(dma: Row) -> list[str]:
    def amount(column: str) -> str:
        value, unit = measure(dma, column)
        return f"{number(value)}&nbsp;{unit}"

    last, now, margin = escape(dma["night_date"] or "–"), dma["leakage_now_m3_day"], dma["leakage_now_margin_pct"]
    if now is None:
        texts = [tr("It cannot tell how much leaks.")]
    elif now <= 0:
        texts = [tr("Night use explains all of the flow in the nights up to {day}.").format(day=last)]
    else:
        leakage = amount("leakage_now_m3_day") + ("" if margin is None else f" ±&nbsp;{number(margin, 0)}&nbsp;%")
        texts = [tr("Leakage was {amount} in the nights up to {day}.").format(amount=leakage, day=last)]
        if dma["excess_now_m3_day"]:
            texts.append(tr("That is {amount} above the unavoidable level.").format(amount=amount("excess_now_m3_day")))
        elif dma["excess_now_m3_day"] is not None:
            texts.append(tr("That is within the unavoidable level."))
    if dma["running_burst_m3_h"] is not None:
        text = tr("<b>Bursts of {amount} still ran on {day}, the first since {start}.</b>")
        start = escape(dma["running_burst_since"] or "–")
        texts.append(text.format(amount=amount("running_burst_m3_h"), day=last, start=start))
    if dma["mended_burst_m3_day"] is not None:
        text = tr("A burst of {amount} was mended on {day}.")
        texts.append(text.format(amount=amount("mended_burst_m3_day"), day=escape(dma["mended_burst_on"] or "–")))
    return texts


def _chart(nights: Sequence[Row], bursts: Sequence[Row], ink: QColor) -> QImage:
    days, flows = [_day(row["date"]) for row in nights], [measure(row, "night_flow_m3_h")[0] for row in nights]
    least, most, span = min(0.0, *flows), max(1e-9, *flows), max((days[-1] - days[0]).days, 1)

    def x(day: date) -> float:
        return _LEFT + (WIDTH - 2 - _LEFT) * (day - days[0]).days / span

    def y(flow: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP - 4) * (flow - least) / (most - least)

    with canvas(WIDTH, HEIGHT) as (image, painter):
        painter.setPen(ink)
        for flow in (0.0, most):
            painter.fillRect(QRectF(_LEFT, y(flow), WIDTH - _LEFT, 0.6), QColor("#9aa7b3"))
            centred(painter, _LEFT / 2 - 1, y(flow), number(flow))
        for share in (0.14, 0.5, 0.86):
            day = days[0] + timedelta(round(share * span))
            centred(painter, x(day), _BOTTOM + 10, day.isoformat())
        named: list[float] = []
        for burst in sorted(bursts, key=lambda row: (bool(row["burst_end"]), -row["burst_m3_h"])):
            runs = not burst["burst_end"]
            right = x(days[-1] if runs else _day(burst["burst_end"]))
            left = x(_day(burst["burst_start"])) if burst["burst_start"] else right
            colour, edge = QColor(BURST if runs else MENDED), left if runs else right
            painter.fillRect(QRectF(edge - 0.75, _TOP, 1.5, _BOTTOM - _TOP), colour)
            colour.setAlpha(46)
            painter.fillRect(QRectF(left, _TOP, right - left, _BOTTOM - _TOP), colour)
            middle = min(edge, WIDTH - 24)
            if all(abs(middle - other) > 48 for other in named):
                centred(painter, middle, 7, tr("burst") if runs else tr("mended"))
                named.append(middle)
        painter.setPen(QPen(QColor("#3a83c2"), 1.2))
        points = [QPointF(x(day), y(flow)) for day, flow in zip(days, flows)]
        for index, point in enumerate(points):
            if index and (days[index] - days[index - 1]).days <= _LONGEST_BRIDGED_DAYS:
                painter.drawLine(points[index - 1], point)
            else:
                painter.drawPoint(point)
    return image


def _day(text: str) -> date:
    return date.fromisoformat(text[:10])
