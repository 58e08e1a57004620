"""Which column plays which role, in what unit, and why."""
