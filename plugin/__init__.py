"""QGIS desktop, and the call to the engine. Imports only the standard library and qgis."""
