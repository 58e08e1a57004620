"""Each file format to a table of cells."""
