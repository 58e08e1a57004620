"""leakmap:balance"""

from __future__ import annotations

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .base import TableAlgorithm


class BalanceAlgorithm(TableAlgorithm):
    job = jobs.BALANCE

    def name(self) -> str:
        return "balance"

    def displayName(self) -> str:
        return tr("Balance from meter readings")

    def shortHelpString(self) -> str:
        return tr(
            "Works out each DMA's input, exports and billed use from a billing export and bulk meter readings. The "
            "result is a balance table for <i>Score DMAs</i>, which also takes these inputs directly.\n"
            "The <b>customer readings</b> have an account, and either date and reading_m3, or volume_m3 with its "
            "period. They take the DMA of the <b>connection</b> with that account, or that in their own dma_id.\n"
            "The <b>bulk meter readings</b> are registers, volumes or logged flows. The <b>bulk meters</b> table has "
            "meter_id, from_dma and to_dma. The inlets from <i>Trace DMAs</i> serve too.\n"
            "Gaps are estimated, and widen the limits. A workbook also gets each bulk meter's volumes, the findings, "
            "and what became of every cubic metre that was read."
        )
