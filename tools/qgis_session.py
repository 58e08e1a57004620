"""QGIS without a window, with the plugin zip installed in a throw-away profile. Runs under QGIS's own Python."""

import os
import sys
import zipfile
from pathlib import Path
from typing import Any


def start(profile: Path, plugin_zip: Path | None = None) -> Any:
    """Returns the application, which must outlive every layer."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    from qgis import utils
    from qgis.core import QgsApplication
    from qgis.PyQt.QtCore import QSettings

    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(profile))
    application = QgsApplication([], True, str(profile))
    application.initQgis()
    plugins = profile / "python" / "plugins"
    utils.plugin_paths = [str(plugins), f"{QgsApplication.pkgDataPath()}/python/plugins"]
    sys.path[:0] = utils.plugin_paths
    from processing.core.Processing import Processing

    Processing.initialize()
    if plugin_zip:
        with zipfile.ZipFile(plugin_zip) as archive:
            archive.extractall(plugins)
        utils.updateAvailablePlugins()
        if not (utils.loadPlugin("leakmap_qgis") and utils.startProcessingPlugin("leakmap_qgis")):
            raise RuntimeError("QGIS could not start the plugin.")
    return application
