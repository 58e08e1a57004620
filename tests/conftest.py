import os

os.environ["LEAKMAP_CACHE"] = ""  # every test solves its own model, and none writes to the home folder
