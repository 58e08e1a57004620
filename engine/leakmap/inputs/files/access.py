"""Whether a file can be read is found by reading it. On Windows, os.access knows of neither permissions nor locks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from leakmap.errors import refusal

_PARTS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
"""GDAL takes a part that it cannot open for one that is not there, and goes on without its columns or its CRS."""
_PARTS_IN_A_FOLDER = (".gdbtable", ".gdbtablx", ".shp", *_PARTS[".shp"])


@contextmanager
def refusing_unreadable(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        cause = "it cannot be read: another program has it open, or you have no permission."
        raise refusal(str(path), cause, "Close it in Excel or that program, or give a copy.") from None
    except OSError as error:
        raise refusal(
            str(path), f"it cannot be read ({error.strerror or error}).", "Check its path and its drive."
        ) from None


def check_readable(path: Path) -> None:
    """The file, with the others that belong to it."""
    with refusing_unreadable(path):
        files = [file for file in (path, *_parts(path)) if file.is_file()]
    for file in files:
        with refusing_unreadable(file), file.open("rb") as opened:
            opened.read(1)


def _parts(path: Path) -> list[Path]:
    if path.is_dir():
        return [file for file in path.iterdir() if file.suffix.lower() in _PARTS_IN_A_FOLDER]
    return [path.with_suffix(each) for part in _PARTS.get(path.suffix.lower(), ()) for each in (part, part.upper())]
