"""leakmap:report"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterFileDestination,
)

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .base import OUTPUT, EngineAlgorithm


class ReportAlgorithm(EngineAlgorithm):
    job = jobs.REPORT

    def name(self) -> str:
        return "report"

    def displayName(self) -> str:
        return tr("Write a report")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a saved result as one HTML file that works offline and prints well: a verdict on the losses, the "
            "map, the league table, the water balance, trends, failures, a section for each DMA, and the assumptions "
            "and findings.\n"
            "Give the output the ending <b>.xlsx</b> for a workbook with a summary, and a sheet for each table."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, tr("Report"), "HTML (*.html);;Excel (*.xlsx)"))
