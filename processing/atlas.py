"""leakmap:atlas"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFileDestination,
    QgsProject,
)

from ..engine.leakmap.options import jobs
from ..plugin.atlas.basemap import Basemap
from ..plugin.atlas.pages import export_atlas
from ..plugin.results.saved import Saved
from ..plugin.text import tr
from .base import OUTPUT, Algorithm
from .parameters import definition_of

TITLE, BASEMAP = "TITLE", "BASEMAP"


class AtlasAlgorithm(Algorithm):
    job = jobs.REPORT

    def name(self) -> str:
        return "atlas"

    def displayName(self) -> str:
        return tr("Print an atlas of the DMAs")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a PDF with an A4 page for each DMA of a score, in the order of the work list: its map, ILI, "
            "action, balance, components, trend and notes.\n"
            "The maps use the styles that are saved as the defaults in the result."
        )

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading  # layouts need the main thread

    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        basemap = QgsProcessingParameterBoolean(
            BASEMAP, tr("Draw the project's basemap under the maps"), defaultValue=False, optional=True
        )
        basemap.setHelp(tr("The ticked layers of the project, apart from LeakMap's results."))
        return [*map(definition_of, jobs.REPORT.options.values()), basemap]

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, tr("Atlas"), "PDF (*.pdf)"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        score, hotspots = (self.parameterAsString(parameters, name, context) for name in ("RESULT", "HOTSPOTS"))
        path = Path(self.parameterAsFileOutput(parameters, OUTPUT, context)).absolute()
        if path.suffix.lower() != ".pdf":
            raise QgsProcessingException(tr("The atlas's name must end in .pdf."))
        spots = _of_job(hotspots, "hotspots") if hotspots else None
        saved, feedback, basemap = _of_job(score, "score"), feedback or QgsProcessingFeedback(), None
        if self.parameterAsBoolean(parameters, BASEMAP, context):
            basemap = Basemap(context.project() or QgsProject.instance(), saved)
        title = self.parameterAsString(parameters, TITLE, context) or saved.path.stem
        export_atlas(saved, spots, path, feedback, title, basemap)
        for warning in basemap.warnings() if basemap else ():
            feedback.pushWarning(warning)
        return {OUTPUT: str(path)}


def _of_job(source: str, job: str) -> Saved:
    saved = Saved(source.partition("|")[0])
    if saved.job != job:
        message = tr("{file} is a result of {found}, where one of {wanted} is needed.")
        raise QgsProcessingException(message.format(file=saved.path.name, found=saved.job, wanted=job))
    return saved
