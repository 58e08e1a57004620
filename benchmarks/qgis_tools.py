"""The same inventory with QGIS's own tools, under QGIS's Python: qgis_tools.py FOLDER

Writes split.gpkg, lengths.gpkg and zones.gpkg. Prints the seconds that the tools took, without QGIS's start.
"""

import sys
import tempfile
import time
from pathlib import Path

import qgis_session


def inventory(folder: Path) -> float:
    import processing

    def run(algorithm: str, output: str = "memory:", **parameters: object) -> object:
        return processing.run(f"native:{algorithm}", parameters | {"OUTPUT": output})["OUTPUT"]

    dmas, mains, connections, failures = (
        f"{folder / 'city.gpkg'}|layername={name}" for name in ("dmas", "mains", "connections", "failures")
    )
    begun = time.perf_counter()
    # Summing the split mains is quicker than "Sum line lengths", which would cut them all again.
    split = run("intersection", str(folder / "split.gpkg"), INPUT=mains, OVERLAY=dmas)
    sums = [
        {"aggregate": "first_value", "input": "dma_id", "name": "dma_id", "type": 10},
        {"aggregate": "sum", "input": "length($geometry)", "name": "length_m", "type": 6},
    ]
    run("aggregate", str(folder / "lengths.gpkg"), INPUT=split, GROUP_BY="dma_id", AGGREGATES=sums)
    zones = run("countpointsinpolygon", POLYGONS=dmas, POINTS=connections, FIELD="connections")
    run("countpointsinpolygon", str(folder / "zones.gpkg"), POLYGONS=zones, POINTS=failures, FIELD="failures")
    return time.perf_counter() - begun


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        application = qgis_session.start(Path(profile))
        print(inventory(Path(sys.argv[1])))
        application.exitQgis()
