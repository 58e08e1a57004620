"""Water losses and failures per district metered area (DMA).

The names in `__all__` are the public interface. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leakmap.api import audit, balance, hotspots, night_flow, report, score, template, trace
    from leakmap.errors import InputError
    from leakmap.result import Audit, Balance, Hotspots, NightFlow, Result, Trace

__version__ = "0.1.0"
__all__ = [
    "Audit",
    "Balance",
    "Hotspots",
    "InputError",
    "NightFlow",
    "Result",
    "Trace",
    "audit",
    "balance",
    "hotspots",
    "night_flow",
    "report",
    "score",
    "template",
    "trace",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use: `leakmap --help`, the solver's process and the plugin must not wait for geopandas.
    if name in __all__:
        module = "errors" if name == "InputError" else "result" if name[0].isupper() else "api"
        return getattr(import_module(f"leakmap.{module}"), name)
    raise AttributeError(f"module 'leakmap' has no attribute {name!r}")
