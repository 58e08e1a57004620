"""leakmap:audit"""

from __future__ import annotations

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .base import TableAlgorithm


class AuditAlgorithm(TableAlgorithm):
    job = jobs.AUDIT

    def name(self) -> str:
        return "audit"

    def displayName(self) -> str:
        return tr("Audit water losses from a table")

    def shortHelpString(self) -> str:
        return tr(
            "Works out the IWA water balance, UARL, ILI and the other indicators for each row of a table, with their "
            "95 % limits. It needs no map.\n"
            "Each row has dma_id, its period, its volumes, mains_km, connections and pressure_m. The suffix of a "
            "column is its unit, so mains_mi, pressure_psi and system_input_mgal work too. Or try your own headers: "
            "the log says which columns were taken, and how to name the others.\n"
            "A workbook also gets the whole system, trends, components and, with a <b>failure log</b>, failure rates. "
            "A CSV file gets the main table only."
        )
