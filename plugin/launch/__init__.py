"""Find the engine, and run it in a process of its own."""
