"""Print this Python's version and home, and the arguments that start its pip."""

import json
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    bundled = Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled").glob("pip-*.whl")
    pip = ["-m", "pip"] if find_spec("pip") else [str(wheel / "pip") for wheel in sorted(bundled)[-1:]]
    print(json.dumps({"version": sys.version_info[:2], "home": str(Path(sys.base_prefix).resolve()), "pip": pip}))
