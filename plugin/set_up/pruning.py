"""Remove what the engine never loads. It is known only of the versions that were tested."""

from __future__ import annotations

import shutil
from contextlib import suppress
from pathlib import Path

_UNUSED = (
    "*/**/tests",
    *("pyarrow/*flight*", "pyarrow/*s3*"),  # for networks and clouds
    *("pyarrow/include", "pyarrow/src", "pyarrow/*.lib", "numpy/_core/include"),  # for compilers
    "**/*.pyi",  # for type checkers
)


def prune(folder: Path) -> None:
    """A file that a virus scanner holds is left."""
    for path in [path for pattern in _UNUSED for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with suppress(OSError):
                path.unlink()
