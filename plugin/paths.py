"""Files and folders, in ways that hold on Windows too."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def same_file(one: str | Path, other: str | Path) -> bool:
    """However each is spelled: with either slash, in another case, or by a mapped drive, its server or a link."""
    one, other = Path(one), Path(other)
    try:  # only like names are looked up, since a project's other layers may be on a server that does not answer
        return one == other or (one.name.casefold() == other.name.casefold() and one.samefile(other))
    except (OSError, ValueError):
        return False


def unused_name(parent: str | Path, prefix: str) -> Path:
    return Path(parent, prefix + secrets.token_hex(6))


@contextmanager
def scratch_folder(folder: Path) -> Iterator[Path]:
    """Not from tempfile, which on Windows hangs where it may not write, and makes files that only their owner reads."""
    folder.mkdir(0o777 if os.name == "nt" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # a virus scanner may still hold a file
