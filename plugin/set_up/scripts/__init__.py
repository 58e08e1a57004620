"""Programs that the set-up runs under the engine's Python. QGIS never imports them."""
