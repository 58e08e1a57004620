"""Small widgets that keep the panel narrow."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QFrame, QLabel, QScrollArea, QWidget


class _Combo(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past it must not change what is scored."""
        event.ignore()


def narrow_combo(**properties: Any) -> QComboBox:
    combo = _Combo(minimumContentsLength=8, **properties)
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return combo


def plain_label(text: str = "", **properties: Any) -> QLabel:
    """For text from the user's files."""
    return QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText, **properties)


def scrolling(**properties: Any) -> QScrollArea:
    area = QScrollArea(widgetResizable=True, **properties)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def add_row(form: QFormLayout, text: str, widget: QWidget) -> None:
    label = plain_label(text)
    label.setFixedWidth(label.fontMetrics().averageCharWidth() * 20)
    label.setBuddy(widget)
    label.setMinimumHeight(2 * label.fontMetrics().lineSpacing())  # so that the rows are evenly spaced
    form.setVerticalSpacing(1)
    form.addRow(label, widget)
