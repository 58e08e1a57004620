"""Cells to numbers and days, however they are written."""
