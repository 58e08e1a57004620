"""One module a job: its steps from inputs to results, in order."""
