"""A hydraulic model to its nodes, pipes and time-averaged pressures.

The solver runs in a process and folder of its own. So it works while the layers are read, a crash in it is an error
message, two runs share no files, and EPANET never sees a path that it cannot open.
"""
