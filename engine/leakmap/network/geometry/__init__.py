"""One plane for all layers, and lines and graphs on it. Nothing here knows of DMAs."""
