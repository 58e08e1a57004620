"""A control for each of a job's settings, from its declaration."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QLineEdit, QWidget

from ....engine.leakmap.options.common import PAIR_CONTROLS
from ....engine.leakmap.options.option import Job, Option, Takes
from ...study import typed
from ...study.study import Study
from ...text import tr, translated
from ..widgets import narrow_combo
from .inputs import TERRAIN_FEET

WRONG = "background: #f6b6b0; color: #222222"


def setting_rows(study: Study, job: Job) -> list[tuple[str, QWidget]]:
    """Each with its label. What holds for one input is set with its columns."""
    rows = []
    for option in (*job.options.values(), *[TERRAIN_FEET] * (job.name == "score")):
        if option.takes is Takes.PAIRS:
            pairs = PAIR_CONTROLS.get(option.name, {}) if job.name != "balance" else {}
            rows += [(translated(label), _Typed(study, option, key)) for key, label in pairs.items()]
        elif not (option.is_input or option.per_input):
            rows.append(
                (translated(option.label) + f" ({option.unit})" * bool(option.unit), control_for(study, option))
            )
    return rows


def control_for(study: Study, option: Option, key: str = "") -> QWidget:
    if option.takes is not Takes.CHOICE:
        return _Typed(study, option, key)
    combo = narrow_combo(objectName=f"setting_{option.name}", toolTip=translated(option.help))
    if option.default is None:
        combo.addItem(tr("Work it out"), None)
    for value, label in option.choices.items():
        combo.addItem(translated(label), value)
    combo.setCurrentIndex(max(combo.findData(study.setting(option, key) or option.default), 0))
    combo.activated.connect(lambda: study.set_setting(option, combo.currentData(), key))
    return combo


class _Typed(QLineEdit):
    """Text that cannot be read is marked, and stops the run until it is mended."""

    def __init__(self, study: Study, option: Option, key: str) -> None:
        super().__init__(objectName=f"setting_{key if option.takes is Takes.PAIRS else option.name}")
        self._study, self._option, self._key = study, option, key
        self.setToolTip("" if option.takes is Takes.PAIRS else translated(option.help))
        self.setPlaceholderText("2024-03-31" if option.takes is Takes.DATE else _shown(option.default))
        self.setText(_shown(study.setting(option, key)))
        self.editingFinished.connect(self._take)

    def _take(self) -> None:
        parts = [part.strip() for part in (self.text().split(";") if self._option.repeated else [self.text()])]
        values = [self._read(part) for part in parts if part]
        self.setStyleSheet(WRONG * (None in values))
        # The engine would read 1.5 where it was not meant, so it gets the text in a form that it refuses.
        values = [f"“{self.text()}”" if value is None else value for value in values]
        self._study.set_setting(
            self._option, (values if self._option.repeated else values[0]) if values else None, self._key
        )

    def _read(self, text: str) -> Any:
        if self._option.takes is Takes.DATE:
            return typed.read_day(text)
        is_text = self._option.takes is Takes.TEXT or (self._option.automatic and text == "auto")
        return text if is_text else typed.read_number(text)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(_shown, value))
    return typed.written(value) if isinstance(value, (int, float)) else str(value or "").strip("“”")
