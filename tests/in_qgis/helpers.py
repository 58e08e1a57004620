import csv
import os
import sys
from pathlib import Path

import pytest
from qgis.core import QgsProcessingFeedback, QgsVectorLayer

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "sample_network"
with (SAMPLE / "truth.csv").open() as file:
    TRUTH = {row["dma_id"]: row for row in csv.DictReader(file) if row["period_end"] == "2025-12-31"}
TRUE_ILI = pytest.approx({name: float(row["ili"]) for name, row in TRUTH.items()}, rel=0.05)
TRUE_CONNECTIONS = {name: int(row["connections"]) for name, row in TRUTH.items()}


class Log(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.steps, self.lines, self.cancel_at = [], [], cancel_at

    def setProgressText(self, text):
        self.steps.append(text)
        if text == self.cancel_at:
            self.cancel()

    def pushInfo(self, text):
        self.lines.append(text)

    pushWarning = pushInfo


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def qgis_variables(**more):
    """For a QGIS of its own, with no engine named. It takes its libraries from the first python3 on PATH."""
    variables = {
        k: v for k, v in os.environ.items() if k not in ("LEAKMAP_PYTHON", "QGIS_CUSTOM_CONFIG_PATH", "PYTHONPATH")
    }
    return variables | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | more


def source(name):
    return f"{SAMPLE / 'town.gpkg'}|layername={name}"


def sample():
    layers = {name.upper(): source(name) for name in ("dmas", "mains", "connections", "private_pipes", "failures")}
    return layers | {"MODEL": str(SAMPLE / "town.inp"), "BALANCE": str(SAMPLE / "balance.csv")}


def public(name):
    folder, subfolder = os.environ.get("LEAKMAP_PUBLIC_DATA"), name.partition("/")[0]
    if not folder:
        pytest.skip("No public data: set LEAKMAP_PUBLIC_DATA to a folder with a subfolder for each set")
    if not Path(folder, subfolder).is_dir():
        pytest.skip(f"No public data: {folder} has no subfolder {subfolder}")
    return str(Path(folder, name))


def by_dma(layer, column):
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    return {feature["dma_id"]: feature[column] for feature in layer.getFeatures()}
