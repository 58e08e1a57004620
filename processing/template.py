"""leakmap:template"""

from __future__ import annotations

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .base import TableAlgorithm


class TemplateAlgorithm(TableAlgorithm):
    job = jobs.TEMPLATE

    def name(self) -> str:
        return "template"

    def displayName(self) -> str:
        return tr("Create balance workbook")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a workbook with a row for each of your DMAs, and a sheet that says what to enter. Fill in the "
            "volumes, and give it to <i>Score DMAs</i> as the balance table.\n"
            "The ids come from the polygons, or from a DMA field on the mains. An existing file is never overwritten."
        )
