"""Becomes sitecustomize.py among the engine's packages, so that the engine's Python sees those alone."""

import os
import sys
from itertools import takewhile

sys.path[:] = takewhile(lambda entry: not entry.endswith(("site-packages", "dist-packages")), sys.path)
sys.modules.pop("mpl_toolkits", None)  # a .pth file of another Matplotlib has registered its own

# This file hides OSGeo4W's own, without which its Python finds no DLL for sqlite3, ssl or ctypes.
if sys.platform == "win32" and (root := os.environ.get("OSGEO4W_ROOT")):
    _dlls = os.add_dll_directory(rf"{root}\bin")
