"""Where Pythons are installed, and how to get one. Inside QGIS, sys.executable may be QGIS itself."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..text import tr

_NAMES = ("python3.13", "python3.12", "python3.11", "python3")


def candidates(platform: str, prefix: Path, application: Path) -> list[Path]:
    """QGIS's own first. Then others, from the oldest, which has the most wheels. Not all of them exist."""
    if platform == "win32":
        # OSGeo4W, which the stand-alone installer is too, has it in apps\Python3xx. That is the prefix.
        return [prefix / "python.exe", application / "python3.exe", *_on_windows()]
    own = [prefix / "bin" / f"python3.{sys.version_info.minor}", prefix / "bin" / "python3"]
    folders = os.get_exec_path()
    if platform == "darwin":
        # Newer bundles have a wrapper script beside QGIS, and older ones a bin folder.
        own = [application / "python", application / "bin" / "python3", *own]
        own += _under("/Library/Frameworks/Python.framework/Versions", "3.*/bin/python3")
        # A program that Finder starts lacks the shell's PATH. Apple's own python3 only offers to install Xcode's tools.
        folders = [folder for folder in (*folders, "/opt/homebrew/bin", "/usr/local/bin") if folder != "/usr/bin"]
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    own += _under(data, "uv/python/cpython-3.*/bin/python3")
    return own + [Path(folder, name) for name in _NAMES for folder in folders if folder]


def how_to_get_one(platform: str) -> str:
    if platform == "win32":
        return tr(
            "To get Python without administrator rights, install the “Python install manager” from "
            "python.org/downloads or the Microsoft Store. Then, in a Command Prompt, run: py install 3.13"
        )
    return tr(
        "To get Python without administrator rights, install uv from docs.astral.sh/uv. "
        "Then, in a terminal, run: uv python install 3.13"
    )


def _on_windows() -> list[Path]:
    local, roaming, programs = map(os.environ.get, ("LOCALAPPDATA", "APPDATA", "PROGRAMFILES"))
    found = [
        *_under(local, "Python/pythoncore-3*/python.exe"),  # the install manager
        *_under(local, "Programs/Python/Python3*/python.exe"),
        *_under(programs, "Python3*/python.exe"),
        *_under(roaming, "uv/python/cpython-3.*/python.exe"),
        *(Path(folder.strip('"'), "python.exe") for folder in (*_in_registry(), *os.get_exec_path()) if folder),
    ]
    # Those are the Store's: a stub that opens it, or a Python whose writes to the profile no other program sees.
    return [python for python in found if "windowsapps" not in map(str.lower, python.parts)]


def _under(folder: str | Path | None, pattern: str) -> list[Path]:
    with suppress(OSError):
        return sorted(Path(folder).glob(pattern)) if folder else []
    return []


def _in_registry() -> list[str]:
    """The folders of registered Pythons (PEP 514), and the user's PATH, which QGIS's launcher replaces."""
    folders: list[str] = []
    if sys.platform == "win32":
        import winreg

        user, machine = winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE
        for hive in (user, machine):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\Python\PythonCore") as versions:
                for index in count():  # until EnumKey raises
                    version = winreg.EnumKey(versions, index)
                    with suppress(OSError):
                        folders.append(winreg.QueryValue(versions, rf"{version}\InstallPath"))
        system = r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment"
        for hive, name in ((user, "Environment"), (machine, system)):
            with suppress(OSError), winreg.OpenKey(hive, name) as key:
                folders += winreg.ExpandEnvironmentStrings(str(winreg.QueryValueEx(key, "Path")[0])).split(";")
    return folders
