"""Open the sample town."""

from __future__ import annotations

import shutil
from typing import Any

from .launch.environment import PLUGIN, profile_folder

_EDITION = "2"
"""A copy of an earlier sample would lack the columns that these tables join by."""


def open_sample(iface: Any) -> bool:
    """From a copy in the profile: open files would block an upgrade of the plugin, and the user may edit them."""
    if not iface.newProject(True):  # it offers to save the open project
        return False
    folder = profile_folder("leakmap-sample") / _EDITION
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("town.qgz", "town.gpkg", "town.inp", "balance.csv", "readings.csv", "bulk.csv", "meters.csv"):
        if not (folder / name).exists():
            shutil.copyfile(PLUGIN / "sample_network" / name, folder / name)
    return bool(iface.addProject(str(folder / "town.qgz")))
