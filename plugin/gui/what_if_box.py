"""Under a DMA's card: what another pressure or target would save."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QToolButton, QVBoxLayout, QWidget

from ..results import what_if
from ..results.measures import GALLONS_PER_M3, PSI_M, number, two_digits
from ..results.saved import Row
from ..study.typed import read_number, written
from ..text import tr
from .widgets import plain_label


class WhatIfBox(QWidget):
    def __init__(self) -> None:
        super().__init__(objectName="what_if")
        self._start: Row = {}
        self._opener = QToolButton(text=tr("What if…"), checkable=True, autoRaise=True, toggled=self._open)
        self._opener.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._cut, self._target = (
            QLineEdit(objectName=f"what_if_{name}", maximumWidth=52, textChanged=self._answer)
            for name in ("cut", "target")
        )
        self._cut_label, self._said = QLabel(), plain_label(objectName="what_if_answer")
        self._inside = (self._cut_label, self._cut, QLabel(tr("Target ILI")), self._target)
        row, layout = QHBoxLayout(), QVBoxLayout(self)
        row.addWidget(self._opener)
        row.addStretch()
        for widget in self._inside:
            row.addWidget(widget)
        layout.setContentsMargins(2, 0, 2, 0)
        layout.setSpacing(2)
        layout.addLayout(row)
        layout.addWidget(self._said)
        self._open(False)
        self.hide()

    def fill(self, start: Row | None) -> None:
        """`start` is the DMA's row of `what_if`. The fields begin at the work list's own values."""
        self._start = start or {}
        self.setVisible(start is not None)
        if start is not None:
            self._cut_label.setText(tr("Cut ({unit})").format(unit=self._pressure_unit[1]))
            self._cut.setToolTip(tr("How much lower the pressure is set at the inlet"))
            self._cut.setText(self._as_first("cut_m", self._pressure_unit[0]))
            self._target.setText(self._as_first("target_ili", 1))
            self._answer()

    @property
    def _is_us(self) -> bool:
        return "pressure_psi" in self._start

    @property
    def _pressure_unit(self) -> tuple[float, str]:
        return (PSI_M, "psi") if self._is_us else (1, "m")

    def _open(self, opened: bool) -> None:
        self._opener.setArrowType(Qt.ArrowType.DownArrow if opened else Qt.ArrowType.RightArrow)
        for widget in (*self._inside, self._said):
            widget.setVisible(opened)

    def _as_first(self, column: str, size: float) -> str:
        return written(round((self._start[column] or 0) / size, 1))

    def _typed(self, field: QLineEdit, column: str, size: float) -> float | None:
        """The work list's value keeps all its digits, so that the answer is the work list's."""
        if field.text() == self._as_first(column, size):
            return float(self._start[column] or 0)
        value = read_number(field.text())
        return None if value is None or value < 0 else value * size

    def _answer(self) -> None:
        if not self._start:
            return
        cut_m, target = (
            self._typed(self._cut, "cut_m", self._pressure_unit[0]),
            self._typed(self._target, "target_ili", 1),
        )
        if cut_m is None or target is None:
            text = tr("Type two numbers of 0 or more, such as {example}.").format(example=written(2.5))
        elif cut_m >= self._start["pressure_m"]:
            text = tr("The cut must be under the average pressure of {pressure}.")
            text = text.format(pressure=self._pressure(self._start["pressure_m"]))
        else:
            text = " ".join(filter(None, self._sentences(cut_m, target)))
        self._said.setText(text)

    def _sentences(self, cut_m: float, target: float) -> list[str]:
        start = self._start
        pressure, detection = what_if.by_pressure(start, cut_m), what_if.by_detection(start, target)
        both, price = what_if.together(start, pressure, detection), start["real_losses_value_per_m3"]
        savings = tr("In a year, the cut saves {pressure}, a survey {detection}, and both about {both}.")
        doubtful = detection.high and start["losses_low_m3_year"] <= target * start["uarl_m3_year"]
        return [
            savings.format(pressure=self._saving(pressure), detection=self._saving(detection), both=self._volume(both)),
            "" if price is None else tr("That water is worth {value}.").format(value=two_digits(both * price)),
            self._service(cut_m) if cut_m else "",
            tr("Its ILI may be at that target already.") if doubtful else "",
        ]

    def _service(self, cut_m: float) -> str:
        critical, least = self._start["critical_pressure_m"], self._start["min_pressure_m"]
        if critical is None or self._start["cut_m"] is None:
            return tr("Its critical point is not known: log it first.")
        short = critical - cut_m < least - 0.05
        text = tr("Its critical point falls to {left}, below the least of {least}.")
        text = text if short else tr("Its critical point keeps {left}.")
        return text.format(left=self._pressure(critical - cut_m), least=self._pressure(least))

    def _pressure(self, metres: float) -> str:
        return f"{number(metres / self._pressure_unit[0])} {self._pressure_unit[1]}"

    def _amount(self, m3: float) -> str:
        return two_digits(m3 * GALLONS_PER_M3 if self._is_us else m3)

    def _volume(self, m3: float) -> str:
        return f"{self._amount(m3)} {tr('gallons') if self._is_us else 'm³'}"

    def _saving(self, m3: what_if.Range) -> str:
        if not m3.high:
            return tr("nothing")
        text = tr("about {likely} ({low} to {high})")
        return text.format(likely=self._volume(m3.likely), low=self._amount(m3.low), high=self._amount(m3.high))
