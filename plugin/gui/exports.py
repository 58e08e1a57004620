"""Export the panel's result, and say where it went."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingException, QgsProcessingFeedback, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QObject, Qt, QUrl
from qgis.PyQt.QtWidgets import QFileDialog, QProgressDialog, QWidget

from ..atlas.basemap import Basemap
from ..atlas.pages import export_atlas
from ..results.saved import Saved
from ..text import tr
from .export_dialog import ask_about_export, export_title, wants_basemap
from .jobs import Job

_LAST_FOLDER = "leakmap/export_folder"


def formats() -> dict[str, str]:
    return {".html": tr("Report"), ".xlsx": tr("Workbook"), ".pdf": tr("Atlas")}


class Exports(QObject):
    def __init__(self, iface: Any, parent: QWidget) -> None:
        super().__init__(parent)
        self._iface = iface

    def export(self, saved: Saved, hotspots: Saved | None, suffix: str) -> None:
        if suffix != ".xlsx" and not ask_about_export(self.parent(), formats()[suffix], saved, suffix == ".pdf"):
            return
        if (path := self._ask_where(saved, suffix)) is None:
            return
        if suffix == ".pdf":
            self._atlas(saved, hotspots, path)
            return
        job = Job(self)
        job.ended.connect(
            lambda succeeded: self.tell(path, [] if succeeded else job.feedback.errors or [tr("Cancelled.")])
        )
        parameters = {"RESULT": str(saved.path), "HOTSPOTS": hotspots and str(hotspots.path), "OUTPUT": str(path)}
        job.start("leakmap:report", parameters | {"TITLE": export_title(saved)})

    def cancel(self) -> None:
        for job in self.findChildren(Job):
            job.ended.disconnect()
            job.cancel(wait=True)

    def _ask_where(self, saved: Saved, suffix: str) -> Path | None:
        folder = Path(QgsProject.instance().homePath() or QgsSettings().value(_LAST_FOLDER) or Path.home())
        name, title = folder / f"{saved.path.stem}{suffix}", formats()[suffix]
        chosen, _ = QFileDialog.getSaveFileName(self.parent(), title, str(name), f"{title} (*{suffix})")
        if not chosen:
            return None
        QgsSettings().setValue(_LAST_FOLDER, str(Path(chosen).parent))
        return Path(chosen if chosen.lower().endswith(suffix) else chosen + suffix)

    def _atlas(self, saved: Saved, hotspots: Saved | None, path: Path) -> None:
        """Layouts are drawn on the main thread."""
        feedback, progress = (
            QgsProcessingFeedback(),
            QProgressDialog(tr("Drawing the atlas"), tr("Cancel"), 0, 101, self.parent()),
        )
        progress.setWindowModality(Qt.WindowModality.ApplicationModal)
        progress.canceled.connect(feedback.cancel)
        feedback.progressChanged.connect(lambda percent: progress.setValue(int(percent)))
        progress.show()
        try:
            basemap = Basemap(QgsProject.instance(), saved) if wants_basemap() else None
            export_atlas(saved, hotspots, path, feedback, export_title(saved), basemap)
            self.tell(path, [], escape(" ".join(basemap.warnings()[:1])) if basemap else "")
        except QgsProcessingException as error:
            self.tell(path, [str(error)])
        finally:
            progress.deleteLater()

    def tell(self, path: Path, errors: list[str], more: str = "") -> None:
        bar = self._iface.messageBar()
        if errors:
            bar.pushMessage("LeakMap", escape(errors[0]), Qgis.MessageLevel.Critical, 0)
        else:
            link = f'<a href="{escape(QUrl.fromLocalFile(str(path)).toString())}">{escape(path.name)}</a>'
            bar.pushMessage(
                "LeakMap", tr("Wrote {file}.").format(file=link) + f" {more}", Qgis.MessageLevel.Success, 20
            )
