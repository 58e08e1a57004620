"""What is asked before an export. The answers are kept in the project."""

from __future__ import annotations

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ..results.saved import Saved
from ..text import tr

_SCOPE, _TITLE, _BASEMAP = "leakmap", "export/title", "export/basemap"


def export_title(saved: Saved) -> str:
    project = QgsProject.instance()
    return str(project.readEntry(_SCOPE, _TITLE)[0] or project.title() or project.baseName() or saved.path.stem)


def wants_basemap() -> bool:
    return bool(QgsProject.instance().readNumEntry(_SCOPE, _BASEMAP, 1)[0])


def ask_about_export(parent: QWidget, heading: str, saved: Saved, is_atlas: bool) -> bool:
    """False if the user cancels."""
    dialog, title = QDialog(parent), QLineEdit(export_title(saved))
    dialog.setObjectName("LeakMapExport")
    dialog.setWindowTitle(heading)
    title.setObjectName("export_title")
    title.setMinimumWidth(360)
    title.selectAll()
    form = QFormLayout(dialog)
    form.addRow(tr("Title"), title)
    basemap = QCheckBox(tr("Draw the project's basemap and other ticked layers under the maps"))
    basemap.setObjectName("export_basemap")
    basemap.setChecked(wants_basemap())
    form.addRow(basemap)
    basemap.setVisible(is_atlas)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    form.addRow(buttons)
    if accepted := bool(dialog.exec()):
        QgsProject.instance().writeEntry(_SCOPE, _TITLE, title.text().strip())
        QgsProject.instance().writeEntry(_SCOPE, _BASEMAP, int(basemap.isChecked()))
    dialog.deleteLater()
    return accepted
