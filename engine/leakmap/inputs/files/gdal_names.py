"""A file's name as pyogrio must be given it. Every path that goes to pyogrio goes through here.

pyogrio takes a path for a URL: it keeps only what follows a `!`, and drops what follows a `;`. It would then fail, or
open another file. It has no switch for that, so its parser is taught to pass over our names. Others' are left to it.
"""

from pathlib import Path

import pyogrio.raw
import pyogrio.util

_parse = pyogrio.util.vsi_path


class _Literal(str):
    def __str__(self) -> str:
        return self  # pyogrio calls str() before it parses


def _parse_unless_literal(path: str | Path) -> str:
    return path[:] if isinstance(path, _Literal) else _parse(path)


pyogrio.util.vsi_path = pyogrio.raw.vsi_path = _parse_unless_literal


def gdal_name(path: Path, member: str | None = None) -> str:
    """Of the file, or of a `member` if it is a zip archive."""
    path = path.resolve()
    if member is None:
        return _Literal(path)
    archive = path.as_posix()
    return f"/vsizip/{archive}/{member}" if {"{", "}"} & set(archive) else f"/vsizip/{{{archive}}}/{member}"
