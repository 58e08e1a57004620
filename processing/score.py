"""leakmap:score"""

from __future__ import annotations

from ..plugin.text import tr
from .options import LINES, POLYGONS, TABLES, Choice, Column, Layer, Number, Option
from .results import MapAlgorithm
from .shared import crs_options, failure_period, method_options, model_file, reading_options


class ScoreAlgorithm(MapAlgorithm):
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
            "the model, from pressure points or from the table. A missing input empties only the results that need "
            "it, and the Notes field says why.\n"
            "The <b>balance table</b> has a row for each DMA and period, with dma_id, period_start, period_end, "
            "system_input_m3 and billed_metered_m3. <i>Create balance workbook</i> writes one to fill in.\n"
            "A feature belongs to the DMA in its own dma_id field; else to that of the main that its service line "
            "reaches; else to the polygon it lies in; else to that of the nearest main.\n"
            "Filters, selections and unsaved edits count. "
            "Filter out abandoned pipes and service lines from the mains.\n"
            "Read the <b>Findings</b> layer before you act: it shows what is doubtful in the inputs. The log lists "
            "every default that was used."
        )

    def options(self) -> list[Option]:
        weightings = [
            ("connections", tr("By the connections nearest each junction")),
            ("length", tr("By pipe length")),
            ("plain", tr("Plain mean")),
        ]
        usual = [
            Layer("DMAS", tr("DMA polygons"), POLYGONS).explained(
                tr("Without them or a DMA field, the network is one zone.")
            ),
            Column("DMAS", "dma_id", tr("DMA id field (guessed if empty)")).explained(
                tr("If empty: dma_id, or the field that holds the table's ids.")
            ),
            Layer("MAINS", tr("Mains"), LINES).explained(tr("Mains in service. If empty, the model's pipes are used.")),
            Layer("CONNECTIONS", tr("Service connections"), TABLES).explained(
                tr("Points, or a table with x and y or with dma_id.")
            ),
            Layer("PRIVATE_PIPES", tr("Private pipes or service lines"), LINES).explained(
                tr("For whole service lines, also set the street part.")
            ),
            model_file(tr("Hydraulic model")).explained(tr("It is run for its whole duration.")),
            Layer("BALANCE", tr("Balance table (volumes)"), TABLES).explained(tr("One row for each DMA and period.")),
            Layer("FAILURES", tr("Failures (bursts and leaks)"), TABLES).explained(
                tr("Points, or a table with x and y.")
            ),
            Column("FAILURES", "date", tr("Failure date field (guessed if empty)")),
        ]
        further = [
            *failure_period(),
            Number("SNAP_M", tr("Furthest a failure may lie from its main (m)"), 25),
            Number("BANDWIDTH_M", tr("Failure density bandwidth (m)"), 100).explained(
                tr("The standard deviation of a failure's spread along the mains.")
            ),
            Column("FAILURES", "asset_id", tr("Field with the id of the main that failed")),
            Column("MAINS", "id", tr("Id field of the mains")),
            Column("MAINS", "dma_id", tr("DMA field of the mains")),
            Column("CONNECTIONS", "dma_id", tr("DMA field of the connections")),
            Column("CONNECTIONS", "count", tr("Field with the number of connections at a point")),
            Column("CONNECTIONS", "private_pipe_m", tr("Field with each connection's private pipe (m)")),
            Number("PRIVATE_PIPE_M", tr("Private pipe per connection, if not in a layer (m)")),
            Number("STREET_PART_M", tr("Street part of each service line (m)")).explained(
                tr("From main to property line. It is taken off each service.")
            ),
            Number("NEAREST_MAIN_M", tr("A point in no polygon takes the DMA of a main within (m)"), 100),
            Layer("NODE_DMAS", tr("Table of model nodes and their DMAs"), TABLES).explained(
                tr("node_id and dma_id, for a model that is not on the map.")
            ),
            Layer("PRESSURE_POINTS", tr("Pressure loggers or hydrants"), TABLES),
            Column("PRESSURE_POINTS", "pressure_m", tr("Their pressure field (m)")),
            Column("DMAS", "pressure_m", tr("Pressure field of the DMAs (m)")),
            Choice("PRESSURE_WEIGHTING", tr("Average pressure"), weightings),
            Column("FAILURES", "asset_type", tr("Field that tells main, service and fitting failures apart")),
            *method_options(),
            Column("BALANCE", "dma_id", tr("DMA field of the balance table")),
            *reading_options(),
            *crs_options(),
        ]
        return usual + [option.advanced() for option in further]
