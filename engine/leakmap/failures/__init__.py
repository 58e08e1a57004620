"""Failures on the mains: snapping, rates and density along the pipes."""
