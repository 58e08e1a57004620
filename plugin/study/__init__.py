"""The study that a project holds, and its runs. Nothing here is a widget."""
