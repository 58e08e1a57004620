"""What the user chose in the panel. It is kept in the project, with paths as the project keeps its own."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.leakmap.options.jobs import JOBS
from ...engine.leakmap.options.option import Job, Option, Takes

_SCOPE, _KEY, _VERSION = "leakmap", "study", 1
Source = dict[str, str]
"""A `layer` of the project by its id, or a `file` with perhaps the `layername` in it. Empty: the user chose none."""


class Study(QObject):
    changed = pyqtSignal()

    def __init__(self, project: QgsProject, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project, self._state = project, _empty()
        self.is_newer = False
        """A later release wrote the project's study, which is then left as it is."""
        self._watched = (
            (project.readProject, self.read),
            (project.cleared, self.read),
            (project.writeProject, self._store),
        )
        for signal, slot in self._watched:
            signal.connect(slot)
        self.read()

    def release(self) -> None:
        for signal, slot in self._watched:
            signal.disconnect(slot)

    def read(self, *_: object) -> None:
        try:
            stored = json.loads(self.project.readEntry(_SCOPE, _KEY)[0] or "{}")
        except ValueError:
            stored = {}
        self.is_newer = stored.get("version", _VERSION) > _VERSION
        self._state = _empty() | ({} if self.is_newer else stored)
        self._state["inputs"] = _with_paths(self._state["inputs"], self.project.readPath)
        self.changed.emit()

    def _store(self, *_: object) -> None:
        if self._state != _empty() and not self.is_newer:
            inputs = _with_paths(self._state["inputs"], self.project.writePath)
            self.project.writeEntry(_SCOPE, _KEY, json.dumps(self._state | {"inputs": inputs}, ensure_ascii=False))

    def _note_change(self) -> None:
        self._store()
        self.changed.emit()

    @property
    def job(self) -> Job:
        return JOBS.get(self._state["job"], JOBS["score"])

    def choose_job(self, name: str) -> None:
        self._state["job"] = name
        self._note_change()

    def source(self, name: str) -> Source | None:
        """None where the user has not chosen, or the layer has left the project."""
        source: Source | None = self._state["inputs"].get(name)
        return None if source and "layer" in source and self.layer_of(source) is None else source

    def layer_of(self, source: Source) -> QgsMapLayer | None:
        return self.project.mapLayer(source.get("layer", ""))

    def set_sources(self, sources: dict[str, Source]) -> None:
        self._state["inputs"] |= sources
        self._note_change()

    def columns(self, name: str) -> dict[str, list[str]]:
        """By role: the role with any unit, and its column, which is empty if the role is switched off."""
        return dict(self._state["columns"].get(name, {}))

    def set_column(self, name: str, role: str, with_unit: str, column: str) -> None:
        """A column has one role."""
        kept = {other: each for other, each in self.columns(name).items() if not column or each[1] != column}
        self._state["columns"][name] = kept | {role: [with_unit, column]}
        self._note_change()

    def forget_columns(self, name: str, roles: list[str]) -> None:
        self._state["columns"][name] = {role: each for role, each in self.columns(name).items() if role not in roles}
        self._note_change()

    def setting(self, option: Option, key: str = "") -> Any:
        """`key` is an input, for a setting that each has; or the key of a pair."""
        return self._state["settings"].get(self._scope(option), {}).get(option.name, {}).get(key)

    def set_setting(self, option: Option, value: Any, key: str = "") -> None:
        if value != self.setting(option, key):
            values = self._state["settings"].setdefault(self._scope(option), {}).setdefault(option.name, {})
            values.pop(key) if value is None else values.update({key: value})
            self._note_change()

    def _scope(self, option: Option) -> str:
        """How a file is read, and the units, hold for every job. Any other setting is one job's own."""
        return "" if option.per_input or option.name in ("crs", "volume_unit", "units") else self.job.name

    def for_engine(self, inputs: list[str]) -> dict[str, Any]:
        """The columns and settings of the job with these inputs, as a study file holds them."""
        settings = {}
        for name, option in self.job.options.items():
            values = self._state["settings"].get(self._scope(option), {}).get(name, {})
            if option.per_input or name == "crs":
                values = {key: value for key, value in values.items() if key in inputs}
            if values and not option.is_input:
                settings[name] = values if option.per_input or option.takes is Takes.PAIRS else values[""]
        columns = {f"{name}.{role}": column for name in inputs for role, column in self.columns(name).values()}
        return {"leakmap_study": 1, "job": self.job.name, "inputs": {}, "columns": columns, "settings": settings}


def _empty() -> dict[str, Any]:
    return {"version": _VERSION, "job": "score", "inputs": {}, "columns": {}, "settings": {}}


def _with_paths(inputs: dict[str, Source], convert: Any) -> dict[str, Source]:
    return {name: each | {"file": convert(each["file"])} if "file" in each else each for name, each in inputs.items()}
