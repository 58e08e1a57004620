"""DMAs found from the network itself, cut at its meters and closed valves."""
