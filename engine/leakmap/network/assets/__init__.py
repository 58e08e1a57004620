"""Mains, service lines, connections and model nodes, each in its DMA."""
