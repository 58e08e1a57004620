"""From meter readings to a balance table: what each meter passed, when, and in which DMA."""
