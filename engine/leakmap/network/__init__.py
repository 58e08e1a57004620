"""Which DMA things belong to, and their lengths and pressures."""
