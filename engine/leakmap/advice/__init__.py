"""What to do about each DMA: every action that applies, and which comes first."""
