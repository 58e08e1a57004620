"""leakmap:trace"""

from __future__ import annotations

from ..engine.leakmap.options import jobs
from ..plugin.text import tr
from .results import MapAlgorithm


class TraceAlgorithm(MapAlgorithm):
    job = jobs.TRACE

    def name(self) -> str:
        return "trace"

    def displayName(self) -> str:
        return tr("Trace DMAs")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the DMAs from the network itself, by cutting it at meters and closed valves. The result's mains "
            "and polygons go into <i>Score DMAs</i> as they are.\n"
            "Give the <b>mains</b> or a <b>model</b>. The <b>meters and closed valves</b> are points, or a table of "
            "the model's links, whose kind is meter, closed_valve, open_valve or source. A point with no kind is a "
            "meter.\n"
            "With your <b>existing polygons</b>, the DMAs take their ids, and the Findings layer shows every open, "
            "unmetered main across a boundary. It always shows the parts that no source reaches."
        )
