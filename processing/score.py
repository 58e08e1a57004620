"""leakmap:score"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .results import MapAlgorithm
from .sources import Run
from .terrain import add_terrain, terrain_definitions


class ScoreAlgorithm(MapAlgorithm):
    job = jobs.SCORE

    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        return [*super().definitions(), *terrain_definitions()]

    def arguments(self, run: Run) -> list[str]:
        more = add_terrain(run)
        return [*super().arguments(run), *more]

    def name(self) -> str:
        return "score"

    def displayName(self) -> str:
        return tr("Score DMAs")

    def tags(self) -> list[str]:
        return tr("water,loss,leakage,ili,uarl,balance,nrw,burst,failure,epanet,wntr").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Works out the IWA water balance, unavoidable real losses (UARL) and Infrastructure Leakage Index (ILI) "
            "of each district metered area (DMA), and maps ILI and failure density onto the mains.\n"
            "An ILI needs <b>mains</b>, <b>connections</b>, a <b>pressure</b> and <b>volumes</b>. Pressure comes from "
            "the table, the model or pressure points, or else from the DMA's head_m less the elevations of its "
            "connections or of a terrain raster. A missing input empties only the results that need "
            "it, and the Notes field says why.\n"
            "The <b>balance table</b> has a row for each DMA and period, with dma_id, period_start, period_end, "
            "system_input_m3 and billed_metered_m3. <i>Create balance workbook</i> writes one to fill in. Or try "
            "your own table: the log says which columns were taken, and how to name the others.\n"
            "In its place, or beside it, give <b>customer readings</b> and <b>bulk meter readings</b>, as for "
            "<i>Balance from meter readings</i>.\n"
            "With a <b>night flow result</b>, each DMA also gets its leakage now and its running bursts.\n"
            "A feature belongs to the DMA in its own dma_id field; else to that of the main that its service line "
            "reaches; else to the polygon it lies in; else to that of the nearest main.\n"
            "Filters, selections and unsaved edits count. "
            "Filter out abandoned pipes and service lines from the mains.\n"
            "Read the <b>Findings</b> layer before you act: it shows what is doubtful in the inputs. The log lists "
            "every default that was used."
        )
