"""The same work with QGIS's own tools, under QGIS's Python: qgis_tools.py inventory|heat_map FOLDER

Prints the seconds that the tools took, without QGIS's start.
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


def heat_map(folder: Path) -> float:
    """Radius 100 m and 10 m cells, sampled at the middle of each main."""
    import processing

    mains, failures = (f"{folder / 'city.gpkg'}|layername={name}" for name in ("mains", "failures"))
    begun = time.perf_counter()
    kernel = {"INPUT": failures, "RADIUS": 100, "PIXEL_SIZE": 10, "OUTPUT": str(folder / "heat.tif")}
    heat = processing.run("qgis:heatmapkerneldensityestimation", kernel)["OUTPUT"]
    middles = processing.run("native:centroids", {"INPUT": mains, "OUTPUT": "memory:"})["OUTPUT"]
    processing.run(
        "native:rastersampling", {"INPUT": middles, "RASTERCOPY": heat, "OUTPUT": str(folder / "sampled.gpkg")}
    )
    return time.perf_counter() - begun


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        application = qgis_session.start(Path(profile))
        print({"inventory": inventory, "heat_map": heat_map}[sys.argv[1]](Path(sys.argv[2])))
        application.exitQgis()
