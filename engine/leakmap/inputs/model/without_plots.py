"""wntr imports Matplotlib for plots that LeakMap never draws. So the plugin's set-up leaves it out."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from unittest.mock import Mock

_PLOTTING = ("matplotlib", *(f"matplotlib.{part}" for part in ("colors", "path", "pylab", "pyplot")))


def import_wntr() -> Any:
    """A missing Matplotlib has a stand-in only during the import, so that no other library takes it for real later."""
    stand_ins = {} if find_spec("matplotlib") else dict.fromkeys(_PLOTTING, Mock())
    sys.modules.update(stand_ins)
    try:
        return import_module("wntr")
    finally:
        for name in stand_ins:
            del sys.modules[name]
