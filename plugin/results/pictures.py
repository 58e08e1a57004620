"""The small charts of a DMA's card."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter, QPen

from .saved import Row

BAND_EDGES = {"high-income": (2, 4, 8), "low-middle-income": (4, 8, 16)}
BAND_FILLS = {"A": "#fff7d1", "B": "#fedf9c", "C": "#fcb170", "D": "#e97355"}
WIDTH = 300
GAUGE_HEIGHT, TREND_HEIGHT = 40, 110
SHARPNESS = 3
_LIMITS = ("ili_low", "ili", "ili_high")
_MARK = QColor("#222222")


def gauge(dma: Row, edges: Sequence[float], ink: QColor) -> QImage:
    top = _top([dma], edges)

    def x(value: float) -> float:
        return 6 + (WIDTH - 12) * min(max(value / top, 0), 1)

    with canvas(WIDTH, GAUGE_HEIGHT) as (image, painter):
        painter.setPen(ink)
        for (band, fill), low, high in zip(BAND_FILLS.items(), (0, *edges), (*edges, top)):
            painter.fillRect(QRectF(x(low), 2, x(high) - x(low), 20), QColor(fill))
            centred(painter, x(low), 31, f"{low:g}")
            if x(high) - x(low) > 30:
                centred(painter, (x(low) + x(high)) / 2, 31, band)
        _error_bar(painter, [QPointF(x(dma[name]), 12) for name in _LIMITS], QPointF(0, 5))
    return image


def trend(periods: Sequence[Row], edges: Sequence[float], ink: QColor) -> QImage:
    top, left, bottom = _top(periods, edges), 22, TREND_HEIGHT - 18
    xs = [left + (WIDTH - left) * (index + 0.5) / len(periods) for index in range(len(periods))]

    def y(value: float) -> float:
        return bottom - (bottom - 4) * min(max(value / top, 0), 1)

    with canvas(WIDTH, TREND_HEIGHT) as (image, painter):
        painter.setPen(ink)
        for fill, low, high in zip(BAND_FILLS.values(), (0, *edges), (*edges, top)):
            painter.fillRect(QRectF(left, y(high), WIDTH - left, y(low) - y(high)), QColor(fill))
            if not low or y(0) - y(low) > 18:
                centred(painter, 9, y(low), f"{low:g}")
        years = all(row["period_start"][5:] == "01-01" and row["period_end"][5:] == "12-31" for row in periods)
        for index in range(0, len(periods), (len(periods) + 3) // 4):
            centred(
                painter,
                min(max(xs[index], 26), WIDTH - 26),
                bottom + 10,
                periods[index]["period_end"][: 4 if years else 7],
            )
        painter.setPen(QPen(_MARK, 1))
        painter.drawPolyline(*(QPointF(x, y(row["ili"])) for x, row in zip(xs, periods)))
        for x, row in zip(xs, periods):
            _error_bar(painter, [QPointF(x, y(row[name])) for name in _LIMITS], QPointF(3, 0))
    return image


def bar(share: float, colour: str) -> QImage:
    with canvas(56, 11) as (image, painter):
        painter.fillRect(QRectF(0, 0, 56 * max(share, 0), 11), QColor(colour))
    return image


def _top(rows: Sequence[Row], edges: Sequence[float]) -> float:
    return max(1.25 * edges[-1], *(1.05 * row["ili_high"] for row in rows))


@contextmanager
def canvas(width: int, height: int) -> Iterator[tuple[QImage, QPainter]]:
    image = QImage(width * SHARPNESS, height * SHARPNESS, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    painter, font = QPainter(image), QFont()
    font.setPixelSize(11)
    painter.setFont(font)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.scale(SHARPNESS, SHARPNESS)
    try:
        yield image, painter
    finally:
        painter.end()


def centred(painter: QPainter, x: float, y: float, text: str) -> None:
    painter.drawText(QRectF(x - 40, y - 8, 80, 16), Qt.AlignmentFlag.AlignCenter, text)


def _error_bar(painter: QPainter, points: Sequence[QPointF], cap: QPointF) -> None:
    low, value, high = points
    painter.setPen(QPen(_MARK, 1.3))
    painter.setBrush(_MARK)
    for start, end in ((low, high), (low - cap, low + cap), (high - cap, high + cap)):
        painter.drawLine(start, end)
    painter.drawEllipse(value, 3, 3)
