"""Small widgets that keep the panel narrow."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionButton,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

_PADDING = 6
_WRAPPED = int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap) | int(Qt.TextFlag.TextShowMnemonic)


class _Combo(QComboBox):
    elide = Qt.TextElideMode.ElideRight

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past it must not change what is scored."""
        event.ignore()

    def paintEvent(self, event: Any) -> None:
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        part = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, self
        room = self.style().subControlRect(*part).width() - 2
        option.currentText = self.fontMetrics().elidedText(option.currentText, self.elide, room)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 600))
        super().showPopup()


class WrappingButton(QPushButton):
    """As wide as there is room, and as tall as its text then needs."""

    def __init__(self, text: str, **properties: Any) -> None:
        super().__init__(text.replace("&", "&&"), **properties)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def heightForWidth(self, width: int) -> int:
        text = self.fontMetrics().boundingRect(0, 0, width - 2 * _PADDING, 0, _WRAPPED, self.text())
        return int(self.sizeHint().height() + text.height() - self.fontMetrics().height())

    def paintEvent(self, event: Any) -> None:
        painter, option = QStylePainter(self), QStyleOptionButton()
        self.initStyleOption(option)
        option.text = ""
        painter.drawControl(QStyle.ControlElement.CE_PushButton, option)
        place = self.rect().adjusted(_PADDING, 0, -_PADDING, 0)
        painter.drawItemText(place, _WRAPPED, option.palette, self.isEnabled(), self.text(), self.foregroundRole())


def narrow_combo(keeps_end: bool = False, **properties: Any) -> QComboBox:
    """With `keeps_end`, a long text loses its start: "network — mains" and "network — meters" differ at the end."""
    combo = _Combo(minimumContentsLength=8, **properties)
    if keeps_end:
        combo.elide = Qt.TextElideMode.ElideLeft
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
