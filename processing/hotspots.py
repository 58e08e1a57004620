"""leakmap:hotspots"""

from __future__ import annotations

from ..plugin.text import tr
from .options import LINES, POLYGONS, TABLES, Bandwidth, Column, Day, Layer, Number, Option
from .results import MapAlgorithm
from .shared import crs_options, failure_period, model_file, reading_options


class HotspotsAlgorithm(MapAlgorithm):
    def name(self) -> str:
        return "hotspots"

    def displayName(self) -> str:
        return tr("Find burst hotspots")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the stretches of main that fail more often than chance allows, and estimates how often each "
            "segment will fail. It works along the pipes, so it neither lights up where pipes are dense nor bleeds "
            "across streets.\n"
            "<b>Material</b>, <b>diameter</b> and <b>install date</b> improve the estimate. Fields with such names "
            "are found without being chosen. A failure older than its main counts for the main that was replaced.\n"
            "To see how far to trust the ranking, set a <b>back-test</b> date a few years before the last failure. "
            "The log then shows how many of the later failures it would have found, beside two simpler rankings.\n"
            "The failures are ready for the Temporal Controller."
        )

    def options(self) -> list[Option]:
        usual = [
            Layer("MAINS", tr("Mains"), LINES, optional=False),
            Column("MAINS", "material", tr("Material field (guessed if empty)")),
            Column("MAINS", "diameter", tr("Diameter field (guessed if empty)")),
            Column("MAINS", "install_date", tr("Install date or year field (guessed if empty)")),
            Layer("FAILURES", tr("Failures (bursts and leaks)"), TABLES, optional=False),
            Column("FAILURES", "date", tr("Failure date field (guessed if empty)")),
            Layer("DMAS", tr("DMA polygons"), POLYGONS),
            Day("BACKTEST", tr("Back-test: fit up to this day"), "--backtest"),
        ]
        further = [
            *failure_period(),
            Number("SNAP_M", tr("Furthest a failure may lie from its main (m)"), 25),
            Bandwidth("BANDWIDTH_M", tr("Bandwidth (m), or 0 to choose it from the data"), 100),
            Number("SEGMENT_M", tr("Segment length (m)"), 100),
            Number("GAP_M", tr("Largest gap between mains that join (m)"), 0.5),
            Number("Q_VALUE", tr("False discovery rate"), 0.05),
            Column("FAILURES", "asset_id", tr("Field with the id of the main that failed")),
            Column("MAINS", "id", tr("Id field of the mains")),
            Column("FAILURES", "asset_type", tr("Field that tells main, service and fitting failures apart")),
            Column("DMAS", "dma_id", tr("DMA id field")),
            model_file(tr("Hydraulic model, for pressures")),
            *reading_options("VOLUME_UNIT"),
            *crs_options(),
        ]
        return usual + [option.advanced() for option in further]
