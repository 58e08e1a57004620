"""Real losses from logger series: cleaning, minimum night flow, and its rises."""
