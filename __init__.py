"""The LeakMap plugin for QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin.main import LeakMapPlugin

    return LeakMapPlugin(iface)
