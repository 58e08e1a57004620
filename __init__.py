"""The LeakMap plugin for QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    # QGIS unloads only the modules that it saw imported by name. A package that stayed would spoil an upgrade.
    from . import engine, plugin, processing  # noqa: F401
    from .engine import leakmap  # noqa: F401
    from .engine.leakmap import options  # noqa: F401
    from .plugin import atlas, gui, launch, results, set_up, study  # noqa: F401
    from .plugin.gui import study as study_tab  # noqa: F401
    from .plugin.main import LeakMapPlugin

    return LeakMapPlugin(iface)
