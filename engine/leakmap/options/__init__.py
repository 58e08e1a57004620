"""Each job's options, declared once.

The command line, the checks, the study file, the reference and the Processing parameters come from here. The plugin
imports this package too, so it keeps to Python 3.9, to the standard library and to relative imports.
"""
