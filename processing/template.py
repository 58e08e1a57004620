"""leakmap:template"""

from __future__ import annotations

from ..plugin.text import tr
from .base import TableAlgorithm
from .options import LINES, POLYGONS, Column, Day, Layer, Option


class TemplateAlgorithm(TableAlgorithm):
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

    def options(self) -> list[Option]:
        return [
            Layer("DMAS", tr("DMA polygons"), POLYGONS),
            Column("DMAS", "dma_id", tr("DMA id field (guessed if empty)")),
            Day("DATE_FROM", tr("First day of the period"), "--from"),
            Day("DATE_TO", tr("Last day of the period"), "--to"),
            Layer("MAINS", tr("Mains with a DMA field"), LINES).advanced(),
            Column("MAINS", "dma_id", tr("DMA field of the mains")).advanced(),
        ]
