"""LeakMap in the QGIS window: its menu, its button and its panel."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsProcessingException
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout

from ..launch.environment import PLUGIN, current_engine
from ..sample import open_sample
from ..text import tr
from .panel import Panel
from .setup_dialog import SetupDialog
from .study.tab import job_titles


class Desktop(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self._panel = iface, Panel(iface)
        self._setup: SetupDialog | None = None
        self._manual: QDialog | None = None
        self._offer: Any = None
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self._panel)
        self._panel.hide()
        icon = QIcon(str(PLUGIN / "plugin" / "icon.svg"))
        self._toggle = self._panel.toggleViewAction()
        self._toggle.setIcon(icon)
        iface.addToolBarIcon(self._toggle)

        self._menu = iface.pluginMenu().addMenu(icon, "LeakMap")
        for job, title in job_titles().items():
            self._menu.addAction(f"{title}…", partial(self._show_study, job))
        self._menu.addAction(self._toggle)
        self._menu.addSeparator()
        self._menu.addAction(tr("Set up the engine…"), self._show_setup)
        self._menu.addAction(tr("Open the sample"), self._open_sample)
        self._menu.addAction(tr("Manual"), self._show_manual)
        self._offer_setup()

    def remove(self) -> None:
        if self._setup is not None:
            self._setup.cancel(wait=True)
        self._withdraw_offer()
        self._panel.release()
        self._iface.removeToolBarIcon(self._toggle)
        self._iface.removeDockWidget(self._panel)
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        for widget in (self._menu, self._setup, self._manual, self._panel):
            if widget is not None:
                widget.hide()
                widget.deleteLater()

    def _offer_setup(self) -> bool:
        try:
            current_engine()
        except QgsProcessingException:
            self._make_offer(tr("The engine needs setting up, once."), tr("Set up…"), self._show_setup)
            return True
        return False

    def _make_offer(self, text: str, button: str, act: Callable[[], None]) -> None:
        """The next step, in the message bar."""
        self._withdraw_offer()
        self._offer = self._iface.messageBar().createMessage("LeakMap", text)
        push = QPushButton(button)
        push.clicked.connect(self._withdraw_offer)
        push.clicked.connect(act, Qt.ConnectionType.QueuedConnection)
        self._offer.layout().addWidget(push)
        self._iface.messageBar().pushWidget(self._offer)

    def _withdraw_offer(self) -> None:
        if self._offer is not None and not sip.isdeleted(self._offer):
            self._iface.messageBar().popWidget(self._offer)
        self._offer = None

    def _show_setup(self) -> None:
        self._withdraw_offer()
        if self._setup is None:
            self._setup = SetupDialog(self._iface.mainWindow())
            self._setup.ready.connect(self._offer_sample)
            self._setup.ready.connect(self._panel.check_again)
        self._setup.show()
        self._setup.raise_()

    def _offer_sample(self) -> None:
        self._make_offer(tr("The engine is ready."), tr("Open the sample"), self._open_sample)

    def _open_sample(self) -> None:
        if open_sample(self._iface) and not self._offer_setup():
            self._panel.show_study("score")

    def _show_study(self, job: str, *_: object) -> None:
        self._offer_setup()
        self._panel.show_study(job)

    def _show_manual(self) -> None:
        if self._manual is None:
            self._manual = QDialog(self._iface.mainWindow(), windowTitle=tr("LeakMap manual"))
            pages = QTextBrowser(searchPaths=[str(PLUGIN / "docs")], openExternalLinks=True)
            start = QUrl.fromLocalFile(str(PLUGIN / "docs" / "tutorial.md"))
            pages.setSource(start)
            layout = QVBoxLayout(self._manual)
            layout.addWidget(pages)
            layout.addWidget(QPushButton(tr("Back"), clicked=pages.backward), 0, Qt.AlignmentFlag.AlignLeft)
            self._manual.resize(980, 720)
        self._manual.show()
