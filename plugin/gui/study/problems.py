"""What a check found: what an ILI still lacks, and each problem with the buttons that would settle it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ...results.measures import number
from ...text import tr
from ..widgets import WrappingButton, plain_label
from .runs import Check

Choice = dict[str, Any]
_STOPS, _LACKS, _DOUBTS = "#d9412e", "#3a83c2", "#e0a400"
_MOST_CHOICES = 8


def _input(name: str) -> Choice:
    return {"option": name, "key": None, "value": None}


def _lacks() -> dict[str, tuple[str, dict[str, Choice]]]:
    return {
        "mains": (tr("An ILI needs the mains, or a model."), {tr("Choose the mains"): _input("mains")}),
        "connections": (tr("An ILI needs the connections."), {tr("Choose the connections"): _input("connections")}),
        "pressure": (
            tr("An ILI needs each DMA's average pressure: typed in, or from a model, loggers or a head."),
            {tr("Type the pressures…"): _input("grid"), tr("Choose a model"): _input("model")},
        ),
        "volumes": (
            tr("An ILI needs volumes: typed in, from a balance table, or from customer and bulk meter readings."),
            {tr("Type the volumes…"): _input("grid"), tr("Choose a balance table"): _input("balance")},
        ),
    }


class Problems(QWidget):
    chosen = pyqtSignal(object, object)
    """The input that the problem is about, and the settings of the button that was pressed."""

    def __init__(self, check: Check) -> None:
        super().__init__(objectName="problems")
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        stopping = [*check.get("failure", ()), *check["problems"]]
        for problem in stopping:
            self._add_problem(problem, _STOPS)
        for need, (text, choices) in _lacks().items():
            if not check["needs"].get(need, True) and not any(each["input"] == "balance" for each in stopping):
                self._add(text, _LACKS, None, [{"label": label, "settings": [each]} for label, each in choices.items()])
        if check["doubts"]:
            self._layout.addWidget(QLabel(tr("<b>Worth checking: {count}</b>").format(count=len(check["doubts"]))))
        for doubt in check["doubts"]:
            self._add_problem(doubt, _DOUBTS)
        self._layout.addStretch()

    def _add_problem(self, problem: dict[str, Any], colour: str) -> None:
        text, choices = problem["text"], problem["choices"][:_MOST_CHOICES]
        if problem.get("count", 1) > 1:
            text += " " + tr("There are {count} like it.").format(count=number(problem["count"]))
        # A finding's remedy has more to say than a button that only leads to a control.
        settled = any("count" not in problem or each["settings"][0]["value"] is not None for each in choices)
        frame = self._add(text if settled else f"{text} {problem['remedy']}", colour, problem["input"], choices)
        frame.setToolTip(problem["remedy"].replace("<", "‹") * settled)

    def _add(self, text: str, colour: str, source: str | None, choices: list[Choice]) -> QFrame:
        frame = QFrame(objectName="problem")
        frame.setStyleSheet(f"#problem {{ border: 0; border-left: 3px solid {colour} }}")
        layout = QVBoxLayout(frame)
        layout.setContentsMargins(8, 0, 2, 4)
        layout.setSpacing(3)
        label = plain_label(text)
        label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # a long path must not widen it
        policy = label.sizePolicy()
        policy.setHeightForWidth(True)
        label.setSizePolicy(policy)
        layout.addWidget(label)
        for choice in choices:
            layout.addWidget(WrappingButton(choice["label"], clicked=self._choosing(frame, source, choice)))
        self._layout.addWidget(frame)
        return frame

    def _choosing(self, frame: QFrame, source: str | None, choice: Choice) -> Callable[[], None]:
        def choose() -> None:
            if all(setting["value"] is not None for setting in choice["settings"]):
                frame.setEnabled(False)
            self.chosen.emit(source, choice["settings"])

        return choose
