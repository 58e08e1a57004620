"""What QGIS calls to load and unload the plugin."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from ..processing.provider import LeakMapProvider


class LeakMapPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: LeakMapProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = LeakMapProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
