"""leakmap:trace"""

from __future__ import annotations

from ..plugin.text import tr
from .options import LINES, POLYGONS, TABLES, Column, Layer, Number, Option
from .results import MapAlgorithm
from .shared import crs_options, model_file, reading_options


class TraceAlgorithm(MapAlgorithm):
    def name(self) -> str:
        return "trace"

    def displayName(self) -> str:
        return tr("Trace DMAs")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the DMAs from the network itself, by cutting it at meters and closed valves. The result's mains "
            "and polygons go into <i>Score DMAs</i> as they are.\n"
            "Give the <b>mains</b> or a <b>model</b>. The <b>boundaries</b> are points, or a table of the model's "
            "links, whose kind is meter, closed_valve, open_valve or source. A point with no kind is a meter.\n"
            "With your <b>existing polygons</b>, the DMAs take their ids, and the Findings layer shows every open, "
            "unmetered main across a boundary. It always shows the parts that no source reaches."
        )

    def options(self) -> list[Option]:
        usual = [
            Layer("MAINS", tr("Mains"), LINES),
            model_file(tr("Or a hydraulic model")),
            Layer("BOUNDARIES", tr("Meters and closed valves"), TABLES, optional=False),
            Column("BOUNDARIES", "kind", tr("Field with their kind")),
            Layer("DMAS", tr("Existing DMA polygons"), POLYGONS),
        ]
        further = [
            Column("BOUNDARIES", "status", tr("Field that says whether a valve is open")),
            Column("BOUNDARIES", "id", tr("Id field of the meters and valves")),
            Column("DMAS", "dma_id", tr("DMA id field")),
            Number("SNAP_M", tr("Furthest a meter or valve may lie from its main (m)"), 2),
            Number("GAP_M", tr("Largest gap between mains that join (m)"), 0.5),
            *reading_options("DATE_ORDER", "VOLUME_UNIT"),
            *crs_options(),
        ]
        return usual + [option.advanced() for option in further]
