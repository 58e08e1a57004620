"""What the atlas paints itself on each page. A card that went through a picture would take a megabyte as outlines."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsLayoutItem, QgsLayoutItemRegistry, QgsLayoutItemRenderContext, QgsPrintLayout
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QTextDocument

from ..results.card import write_card
from ..results.saved import Row, Saved

Paint = Callable[[QPainter, QSizeF], None]
_CARD_PIXELS, _WIDER = 400, 1.04


class Painted(QgsLayoutItem):
    def __init__(self, layout: QgsPrintLayout, paint: Paint, errors: list[Exception]) -> None:
        """QGIS would go on past an error, and leave a blank, so it is put in `errors`."""
        super().__init__(layout)
        self._paint, self._errors = paint, errors
        self.setBackgroundEnabled(False)

    def type(self) -> int:
        return int(QgsLayoutItemRegistry.ItemType.PluginItem) + 1

    def draw(self, context: QgsLayoutItemRenderContext) -> None:
        painter = context.renderContext().painter()
        painter.save()
        try:
            self._paint(painter, self.rect().size() * context.renderContext().scaleFactor())
        except Exception as error:
            self._errors.append(error)
        finally:
            painter.restore()


def paint_card(saved: Saved, dma: Row, painter: QPainter, size: QSizeF) -> None:
    """A long card gets longer lines of smaller letters, until all of it fits."""
    document, font = QTextDocument(), QFont()
    font.setPixelSize(13)
    document.setDefaultFont(font)
    write_card(document, saved, dma, QColor("#222222"), heading=False)
    document.setTextWidth(_CARD_PIXELS)
    while document.size().height() / document.size().width() > size.height() / size.width():
        document.setTextWidth(document.textWidth() * _WIDER)
    scale = size.width() / document.size().width()
    painter.scale(scale, scale)
    document.drawContents(painter)
