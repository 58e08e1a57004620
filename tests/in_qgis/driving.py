"""Work the QGIS window as a user does. A journey is a generator that yields what it waits for."""

import os
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QMessageBox, QWidget
from qgis.utils import iface

PATIENCE_S = 180


def drive(journey):
    """Steps run from the event loop, so that they go on while a dialog is open."""

    def leave(status):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

    def fail(*error):
        traceback.print_exception(*error, file=sys.__stderr__)
        QApplication.primaryScreen().grabWindow(0).save("failure.png")
        leave(1)

    def step(condition, since):
        if condition():
            condition, since = next(journey, None) or leave(0), time.monotonic()
        elif time.monotonic() - since > PATIENCE_S:
            journey.throw(TimeoutError([box.text() for box in windows(QMessageBox)]))
        QTimer.singleShot(30, lambda: step(condition, since))

    sys.excepthook = fail
    utils.showException = lambda *error, **_: fail(*error[:3])  # its dialog would wait for ever
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QTimer.singleShot(0, lambda: step(lambda: True, 0))


def pause(seconds):
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end and not iface.mapCanvas().isDrawing()


def windows(kind):
    return [widget for widget in QApplication.topLevelWidgets() if isinstance(widget, kind) and widget.isVisible()]


def named(name):
    return iface.mainWindow().findChild(QWidget, name)


def later(action):
    """What opens a dialog must not hold up the journey."""
    QTimer.singleShot(0, action)


def menu_items():
    menus = [action.menu() for action in iface.pluginMenu().actions() if action.text() == "LeakMap"]
    return {action.text().rstrip("…"): action for menu in menus for action in menu.actions()}


def button(parent, text):
    (found,) = (b for b in parent.findChildren(QAbstractButton) if b.isVisible() and b.text().replace("&", "") == text)
    return found


def press(parent, text):
    assert button(parent, text).isEnabled(), text
    later(button(parent, text).click)


def column(table, index):
    return [table.topLevelItem(row).text(index) for row in range(table.topLevelItemCount())]


def click_row(table, text):
    (item,) = (item for i in range(2) for item in table.findItems(text, Qt.MatchFlag.MatchExactly, i))
    table.scrollToItem(item)
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualItemRect(item).center())


def click_heading(table, index):
    header = table.header()
    place = header.rect().center()
    place.setX(header.sectionViewportPosition(index) + header.sectionSize(index) // 2)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=place)


def choose_file(path):
    yield lambda: windows(QFileDialog)
    (dialog,) = windows(QFileDialog)
    dialog.findChild(QWidget, "fileNameEdit").setText(str(path))
    later(dialog.accept)
    yield lambda: not windows(QFileDialog)


def idle():
    return not QgsApplication.taskManager().countActiveTasks()


def checked():
    yield pause(0.1)
    yield lambda: idle() and not named("study_status").text().startswith("Reading")
    texts = [each.text() for kind in (QLabel, QAbstractButton) for each in named("study").findChildren(kind)]
    assert not [text for text in texts if "--" in text or "balance." in text.replace("balance.csv", "") or "|" in text]
    assert iface.mainWindow().height() <= 740 and iface.mainWindow().width() <= 1366


def run_study():
    assert named("study_status").text() == "Ready."
    later(named("run").click)
    yield lambda: not idle()
    yield idle
    yield pause(0.5)
    assert not named("study").isVisible(), [each.text() for each in named("problems").findChildren(QLabel)]


def settle(text):
    press(named("problems"), text)
    yield from checked()


def fill_grid(cells):
    press(named("study"), "Type or paste volumes…")
    yield lambda: named("volumes") and named("volumes").isVisible()
    grid = named("volumes_grid")
    for (dma, column), text in cells.items():
        grid.clearSelection()
        grid.setCurrentCell(next(row for row in range(grid.rowCount()) if grid.item(row, 0).text() == dma), column)
        QApplication.clipboard().setText(text)
        QTest.keyClick(grid, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    yield from picture(named("volumes"), "volumes", keep=False)
    press(named("volumes"), "Save")
    yield lambda: not named("volumes")
    yield from checked()


def processes_naming(text):
    def names(command):
        try:
            return text.encode() in command.read_bytes() and int(command.parent.name) != os.getpid()
        except OSError:
            return False

    return [command for command in Path("/proc").glob("[0-9]*/cmdline") if names(command)]


def pick(combo, text):
    index = combo.findText(text)
    assert index >= 0, [combo.itemText(each) for each in range(combo.count())]
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def picture(widget, name, keep=True, width=920):
    """For the manual; or, if it is not to `keep`, only to look at."""
    if folder := os.environ.get("LEAKMAP_PICTURES" if keep else "LEAKMAP_VIEWS"):
        yield pause(1.5)
        image = widget.grab().toImage()
        if keep and image.width() > width:
            image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        assert image.save(f"{folder}/{name}.png")
