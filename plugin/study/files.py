"""Where a study's own files go: beside the project, under its name."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QIODevice, QSaveFile

from ...engine.leakmap.options.option import Job


def result_path(project: QgsProject, job: Job) -> Path | None:
    return _beside(project, job.name.replace("-", "_") + job.suffixes[0])


def volumes_path(project: QgsProject) -> Path | None:
    return _beside(project, "volumes.csv")


def _beside(project: QgsProject, ending: str) -> Path | None:
    """None until the project is saved. One that is kept in a database needs a home folder."""
    folder = project.absolutePath() or project.homePath()
    return Path(folder, f"{project.baseName()}_{ending}") if folder and project.baseName() else None


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path: Path, columns: list[str], rows: list[dict[str, str]]) -> None:
    """Whole, or not at all."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    file = QSaveFile(str(path))
    if not (
        file.open(QIODevice.OpenModeFlag.WriteOnly)
        and file.write(text.getvalue().encode("utf-8-sig"))
        and file.commit()
    ):
        raise OSError(0, file.errorString())
