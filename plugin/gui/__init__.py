"""The menu, the set-up dialog and the review panel."""
