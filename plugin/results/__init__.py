"""Read a saved result without the engine, and show it."""
