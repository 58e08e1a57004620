"""A print atlas of a score."""
