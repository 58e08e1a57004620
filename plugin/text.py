"""Strings that the user sees, and their translations."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator


def tr(text: str) -> str:
    """Give it a literal, so that `make translation` finds it."""
    return translated(text)


def translated(text: str) -> str:
    """For the texts of the engine's options, which `make translation` takes from their declarations."""
    return QCoreApplication.translate("LeakMap", text)


def install_translator() -> QTranslator | None:
    """For QGIS's language, if there is a translation. Qt falls back from pt_BR to pt."""
    translator = QTranslator()
    if not translator.load(f"leakmap_{QgsApplication.locale()}", str(Path(__file__).parents[1] / "i18n")):
        return None
    QCoreApplication.installTranslator(translator)
    return translator
