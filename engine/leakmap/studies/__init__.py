"""A study is a job's inputs, columns and settings: in a file of its own, and inside every result."""
