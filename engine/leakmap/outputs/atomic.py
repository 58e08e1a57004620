"""An output appears whole or not at all, and never in the place of an input."""

import os
import shutil
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from leakmap.errors import InputError, refusal
from leakmap.inputs.files.source import parse_source

_PREFIX = ".leakmap-partial-"
_ABANDONED_AFTER_S = 24 * 3600


def check_output(output: str | os.PathLike[str], suffixes: Collection[str], inputs: Iterable[object]) -> Path:
    """Refuse now what would fail, or do harm, after all the work."""
    path = Path(output).expanduser().resolve()
    if Path(output).suffix.lower() not in suffixes:
        raise refusal(str(output), f"the output's name must end in {' or '.join(suffixes)}.")
    if path.is_dir():
        raise refusal(str(output), "this is a folder.", "Give the output another name.")
    if not path.parent.is_dir():
        raise refusal(str(output), f"the folder {path.parent} does not exist.", "Create it, or choose another.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise refusal(str(output), "you have no permission to write there.", "Choose another place.")
    for source in inputs:
        if path.exists() and isinstance(source, str | os.PathLike) and path.samefile(parse_source(source).path):
            raise refusal(
                str(output),
                "this file is one of the inputs, and LeakMap never changes an input.",
                "Choose another output.",
            )
    return path


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A path to write to, on the same disk as `path`. It is removed afterwards, unless it has been published."""
    for leftover in path.parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(leftover)
    try:
        with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=path.parent, ignore_cleanup_errors=True) as folder:
            yield Path(folder, f"draft{path.suffix.lower()}")
    except OSError as error:
        raise cannot_write(path, error.strerror or error) from None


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
