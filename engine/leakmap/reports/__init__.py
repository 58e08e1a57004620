"""A saved result as a page for people to read."""
