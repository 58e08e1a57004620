"""The Processing provider, and one thin algorithm a file. Imports only the standard library and qgis."""
