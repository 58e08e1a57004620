"""The Processing provider, and one thin algorithm a file. Imports only the standard library and qgis."""

from .. import engine

# The folder has no __init__.py, so Python would work its path out anew from the plugin's module. QGIS asks for the
# path while it unloads the plugin, when that module may have gone.
engine.__path__ = list(engine.__path__)
