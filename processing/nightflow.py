"""leakmap:nightflow"""

from __future__ import annotations

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .base import TableAlgorithm


class NightFlowAlgorithm(TableAlgorithm):
    job = jobs.NIGHT_FLOW

    def name(self) -> str:
        return "nightflow"

    def displayName(self) -> str:
        return tr("Losses from night flow")

    def shortHelpString(self) -> str:
        return tr(
            "Works out real losses from logged flows, with no billing data. The result is a balance table for "
            "<i>Score DMAs</i>.\n"
            "The <b>flows</b> have a time column, and a column for each DMA with its unit in the header, such as "
            "North (l/s). For flows by meter, add the <b>meters</b> table, or the inlets from <i>Trace DMAs</i>.\n"
            "The <b>zones</b> have dma_id, and night_use_m3_h, population or connections. The DMAs of a score serve "
            "too, and the two estimates are then compared.\n"
            "A workbook also gets each night's flow, and the step rises that suggest a new burst."
        )
