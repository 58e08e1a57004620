"""leakmap:nightflow"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterString

from ..plugin.text import tr
from .base import TableAlgorithm
from .options import POLYGONS, TABLES, Choice, Layer, Number, Option
from .shared import crs_options, model_file, reading_options


class NightFlowAlgorithm(TableAlgorithm):
    command = "night-flow"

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

    def options(self) -> list[Option]:
        periods = [("all", tr("The whole series")), ("year", tr("A calendar year")), ("month", tr("A month"))]
        units = {
            "m3_h": "m³/h",
            "l_s": "l/s",
            "l_min": "l/min",
            "l_h": "l/h",
            "m3_day": "m³/day",
            "gpm": tr("US gallons/min"),
        }
        usual = [
            Layer("FLOWS", tr("Flows"), TABLES, optional=False),
            Layer("ZONES", tr("Zones"), TABLES, optional=False),
            Layer("METERS", tr("Meters, with from_dma and to_dma"), TABLES),
            Layer("PRESSURES", tr("Pressure series"), TABLES).explained(
                tr("For the night-day factor, which is otherwise 24.")
            ),
            Choice("PERIOD", tr("Each row covers"), periods),
        ]
        further = [
            model_file(tr("Hydraulic model, for the night-day factor")),
            Layer("DMAS", tr("DMA polygons, to place the model's nodes"), POLYGONS),
            Layer("NODE_DMAS", tr("Or a table of model nodes and their DMAs"), TABLES),
            Option(QgsProcessingParameterString("NIGHT", tr("Hours of the night"), "02:00-04:00")),
            Number("N1", tr("N1, the exponent of leakage to pressure"), 1),
            Number("HOUSEHOLD_L_H", tr("Night use per property or connection (l/h)"), 1.7),
            Number("PERSON_L_H", tr("Night use per person (l/h)"), 0.6),
            Choice("FLOW_UNIT", tr("Unit of flows whose header has none"), [(None, tr("None")), *units.items()]),
            Option(QgsProcessingParameterString("TIMEZONE", tr("Local time zone, for series in UTC"), optional=True)),
            *reading_options(),
            *crs_options(),
        ]
        return usual + [option.advanced() for option in further]
