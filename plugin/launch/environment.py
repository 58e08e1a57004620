"""Which Python runs the engine, and with which packages. Never QGIS's packages: wntr needs a newer NumPy."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings

from ..text import tr
from .process import clean_variables

PLUGIN = Path(__file__).resolve().parents[2]
SETTING = "LEAKMAP_PYTHON"
"""The name of the Processing option, and of the environment variable that overrides it."""
STAMP = "leakmap-engine.json"


@dataclass(frozen=True)
class Engine:
    python: Path
    packages: Path | None = None
    """Where the set-up put the packages. None for an environment that has its own."""

    def variables(self) -> dict[str, str]:
        path = os.pathsep.join(str(folder) for folder in (PLUGIN / "engine", self.packages) if folder)
        return clean_variables() | {"PYTHONPATH": path, "LEAKMAP_MESSAGES": "json"}


def profile_folder(name: str = "leakmap-engine") -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), name)


def requirements() -> list[str]:
    """Read without tomllib, which the Python of an older QGIS lacks."""
    listed = (PLUGIN / "pyproject.toml").read_text(encoding="utf-8").partition("\ndependencies = [")[2]
    return re.findall(r'(?m)^ +"([^"]+)"', listed.partition("\n]")[0])


def python_of(name: str | Path) -> Path:
    """The Python that is named, or that of the virtual or conda environment that is."""
    path = Path(str(name).strip('" ')).expanduser().absolute()
    inside = (path / "bin" / "python", path / "Scripts" / "python.exe", path / "python.exe")
    return next((python for python in inside if python.is_file()), path)


def named_python() -> str:
    return str(os.environ.get(SETTING) or QgsSettings().value(f"Processing/Configuration/{SETTING}") or "")


def current_engine() -> Engine:
    """The one that the user named; else the one in the QGIS profile; else that of a checkout."""
    if named := named_python():
        return _existing(Engine(python_of(named)))
    if engine := engine_in_profile():
        return engine
    if (python := python_of(PLUGIN / ".venv")).is_file():
        return Engine(python)
    raise QgsProcessingException(
        tr(
            "LeakMap's engine is not set up yet. Choose Plugins > LeakMap > Set up the engine, and press Set up. "
            "Without the QGIS window, run: qgis_process run leakmap:setup"
        )
    )


def engine_in_profile() -> Engine | None:
    folder = profile_folder()
    if not folder.exists():
        return None
    try:
        stamp = json.loads((folder / STAMP).read_text(encoding="utf-8"))
        engine, installed = Engine(Path(stamp["python"]), folder), stamp["requirements"]
    except (OSError, ValueError, KeyError):
        raise QgsProcessingException(repair_advice(tr("The engine's folder is incomplete."))) from None
    if installed != requirements():
        raise QgsProcessingException(repair_advice(tr("This version of LeakMap needs other packages.")))
    return _existing(engine)


def _existing(engine: Engine) -> Engine:
    if not engine.python.is_file():
        cause = tr("The engine's Python, {path}, does not exist.").format(path=engine.python)
        raise QgsProcessingException(repair_advice(cause))
    return engine


def repair_advice(cause: str) -> str:
    if os.environ.get(SETTING):
        return cause + "\n" + tr("Correct or remove the environment variable {name}.").format(name=SETTING)
    return cause + "\n" + tr("Choose Plugins > LeakMap > Set up the engine, and press Repair.")
