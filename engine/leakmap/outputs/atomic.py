"""An output appears whole or not at all, and never in the place of an input."""

import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from leakmap.errors import InputError, refusal
from leakmap.inputs.files.source import parse_source

_PREFIX = ".leakmap-partial-"
_ABANDONED_AFTER_S = 24 * 3600
_FOLDER_MODE = 0o777 if os.name == "nt" else 0o700
"""On Windows, a file that is moved out of a private folder stays private."""


def check_output(output: str | os.PathLike[str], suffixes: Collection[str], inputs: Iterable[object]) -> Path:
    """Refuse now what would fail, or do harm, after all the work."""
    path = Path(output).expanduser().resolve()
    if Path(output).suffix.lower() not in suffixes:
        raise refusal(str(output), f"the output's name must end in {' or '.join(suffixes)}.")
    check_writable(path)
    for source in inputs:
        if path.exists() and isinstance(source, str | os.PathLike) and path.samefile(parse_source(source).path):
            raise refusal(
                str(output),
                "this file is one of the inputs, and LeakMap never changes an input.",
                "Choose another output.",
            )
    return path


def check_writable(path: Path) -> None:
    """By trying. On Windows, os.access knows of neither permissions nor locks."""
    try:
        if path.is_dir():
            raise refusal(str(path), "this is a folder.", "Give the output another name.")
        if not path.parent.is_dir():
            raise refusal(str(path), f"the folder {path.parent} does not exist.", "Create it, or choose another.")
        with _folder_beside(path):
            pass
    except PermissionError:
        raise refusal(str(path), "you have no permission to write there.", "Choose another place.") from None
    except OSError as error:
        raise cannot_write(path, error.strerror or error) from None
    try:
        with suppress(FileNotFoundError), path.open("rb+"):
            pass
    except OSError:
        cause = "it cannot be replaced: another program has it open, or you have no permission."
        raise refusal(str(path), cause, "Close it in Excel or that program, or choose another name.") from None


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A path to write to, on the same disk as `path`. It is removed afterwards, unless it has been published."""
    for leftover in path.parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(leftover)
    try:
        with _folder_beside(path) as folder:
            yield folder / f"draft{path.suffix.lower()}"
    except OSError as error:
        raise cannot_write(path, error.strerror or error) from None


@contextmanager
def _folder_beside(path: Path) -> Iterator[Path]:
    """Not from tempfile, which on Windows hangs where it may not write, and makes files that only their owner reads."""
    folder = path.with_name(_PREFIX + secrets.token_hex(4))
    folder.mkdir(_FOLDER_MODE)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def publish(draft: Path, path: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, draft)
    draft.replace(path)


def cannot_write(path: Path, cause: object) -> InputError:
    return refusal(
        path.name,
        f"it cannot be written ({str(cause)[-200:].strip()}).",
        "Check that the disk has space, and that no other program holds the file. Any earlier version is unchanged.",
    )
