"""Each DMA's average pressure, and how far to trust it."""
