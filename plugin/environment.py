"""The Python that runs the engine. Never QGIS's own: wntr needs a newer NumPy than QGIS ships."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings

from .text import tr

PLUGIN = Path(__file__).resolve().parents[1]
SETTING = "LEAKMAP_PYTHON"
"""The name of the Processing option, and of the environment variable that overrides it."""

_QGIS_VARIABLES = ("PYTHON", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "DYLD_", "__PYVENV")


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def engine_python() -> Path:
    """The one that the user named; else the one in the QGIS profile; else that of a checkout."""
    named = os.environ.get(SETTING) or QgsSettings().value(f"Processing/Configuration/{SETTING}")
    if named:
        path = Path(str(named).strip('" ')).expanduser()
        path = python_in(path) if path.is_dir() else path
        if not path.is_file():
            raise QgsProcessingException(
                tr("The engine's Python, {path}, does not exist. ").format(path=path) + _where_to_set()
            )
        return path
    in_profile = Path(QgsApplication.qgisSettingsDirPath(), "leakmap-engine")
    for path in (python_in(in_profile), python_in(PLUGIN / ".venv")):
        if path.is_file():
            return path
    raise QgsProcessingException(set_up_advice(in_profile))


def set_up_advice(environment: Path) -> str:
    return (
        tr("LeakMap's engine is not set up. With Python 3.11 or later, run:\n")
        + f'python3 -m venv "{environment}"\n"{python_in(environment)}" -m pip install "{PLUGIN}"\n'
        + _where_to_set()
    )


def _where_to_set() -> str:
    return tr("To use another environment, choose its Python in Settings > Options > Processing > Providers > LeakMap.")


def engine_variables() -> dict[str, str]:
    """QGIS's variables would point the engine's own Python, GDAL and PROJ at QGIS's files."""
    variables = {name: value for name, value in os.environ.items() if not name.upper().startswith(_QGIS_VARIABLES)}
    return variables | {"PYTHONPATH": str(PLUGIN / "engine"), "PYTHONUTF8": "1", "LEAKMAP_MESSAGES": "json"}
