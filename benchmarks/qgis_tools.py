"""What is timed under QGIS's Python: qgis_tools.py inventory|heat_map|leakmap FOLDER

Prints the seconds that it took, without QGIS's start.
"""

import compileall
import os
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import package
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


def leakmap(folder: Path) -> float:
    """As the dialog runs it, up to the results in the project. Also writes the longest that the window would freeze."""
    from processing.gui.Postprocessing import handleAlgorithmResults
    from qgis import core
    from qgis.PyQt.QtCore import QEventLoop, QTimer

    project, context, feedback = core.QgsProject.instance(), core.QgsProcessingContext(), core.QgsProcessingFeedback()
    context.setProject(project)
    parameters = {
        name.upper(): project.addMapLayer(core.QgsVectorLayer(f"{folder / 'city.gpkg'}|layername={name}", name)).id()
        for name in ("dmas", "mains", "connections", "failures", "private_pipes")
    }
    output = folder / "from_qgis.gpkg"
    parameters |= {"MODEL": str(folder / "city.inp"), "BALANCE": str(folder / "balance.csv"), "OUTPUT": str(output)}
    algorithm = core.QgsApplication.processingRegistry().algorithmById("leakmap:score")
    ticks, loop = [time.perf_counter()], QEventLoop()
    timer = QTimer(interval=20, timeout=lambda: ticks.append(time.perf_counter()))
    timer.start()
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(loop.quit)
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    handleAlgorithmResults(algorithm, context, feedback)
    ticks.append(time.perf_counter())
    if not project.mapLayersByName("ILI by DMA"):
        raise RuntimeError(feedback.textLog())
    (folder / "freeze.txt").write_text(str(max(b - a for a, b in pairwise(ticks))))
    project.clear()
    return ticks[-1] - ticks[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        package.build(Path(profile, "plugin.zip"))
        application = qgis_session.start(Path(profile), Path(profile, "plugin.zip"))
        compileall.compile_dir(Path(profile, "python"), quiet=1)  # as its first run does
        print(
            {"inventory": inventory, "heat_map": heat_map, "leakmap": leakmap}[sys.argv[1]](Path(sys.argv[2])),
            flush=True,
        )
    os._exit(0)  # Python would free Qt's objects in an order that can crash
