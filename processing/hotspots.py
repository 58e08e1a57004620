"""leakmap:hotspots"""

from __future__ import annotations

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .results import MapAlgorithm


class HotspotsAlgorithm(MapAlgorithm):
    job = jobs.HOTSPOTS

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
            "The <b>renewal plan</b> ranks stretches by the failures that a new main would avoid. It ends at a length "
            "or a budget, and with both costs under Advanced it is ranked by money.\n"
            "To see how far to trust the ranking, set a <b>back-test</b> of a few years, or a date. "
            "The log then shows how many of the later failures it would have found, beside simpler rankings.\n"
            "The failures are ready for the Temporal Controller."
        )
