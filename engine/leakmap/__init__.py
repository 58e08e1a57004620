"""Water losses and failures per district metered area (DMA).

The names in `__all__` are the public interface. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from leakmap.errors import InputError

if TYPE_CHECKING:
    from leakmap.api import audit, hotspots, score, template
    from leakmap.result import Audit, Hotspots, Result

__version__ = "0.1.0"
__all__ = ["Audit", "Hotspots", "InputError", "Result", "audit", "hotspots", "score", "template"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `leakmap --help` and the solver process do not wait for geopandas.
    if name in __all__:
        return getattr(import_module("leakmap.api"), name)
    raise AttributeError(f"module 'leakmap' has no attribute {name!r}")
