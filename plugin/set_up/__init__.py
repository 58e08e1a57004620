"""Install the engine's packages."""
