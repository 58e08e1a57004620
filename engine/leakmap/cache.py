"""Work that one run keeps for the next, in a folder of the user's own. Whatever goes wrong here, it is done again."""

import hashlib
import os
import sys
import uuid
import zlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

FOLDER_VARIABLE = "LEAKMAP_CACHE"
_KEPT_BYTES, _KEPT_FILES = 300_000_000, 20
"""Of each kind. The newest is kept whatever its size."""
_PACKAGES = ("epanet-plus", "wntr", "numpy", "scipy", "pandas", "pyarrow", "shapely", "geopandas", "pyogrio", "pyproj")


class Slot:
    """The place for one piece of work. `given` is all that it depends on, apart from the code."""

    def __init__(self, kind: str, given: str) -> None:
        self._kind, self._path = kind, None
        if place := folder():
            key = hashlib.sha256(_code() + given.encode(errors="surrogatepass"))
            self._path = place / f"{kind}-{key.hexdigest()}.kept"

    @property
    def is_filled(self) -> bool:
        return bool(self._path and os.path.exists(self._path))  # noqa: PTH110 (Path raises in a forbidden folder)

    def read(self) -> bytes | None:
        """None if it is missing, damaged or another user's."""
        if self._path:
            with suppress(OSError), self._path.open("rb", buffering=0) as file:
                if sys.platform == "win32" or os.fstat(file.fileno()).st_uid == os.getuid():
                    checksum, content = file.read(4), file.read()
                    if checksum == _checksum(content):
                        self._path.touch()
                        return content
        return None

    def keep(self, content: bytes) -> None:
        if not self._path:
            return
        place = self._path.parent
        with suppress(OSError):
            place.mkdir(0o700, parents=True, exist_ok=True)
            # On Windows, tempfile hangs where it may not write. By its name, an abandoned draft is cleared away too.
            draft = place / f"{self._kind}-{uuid.uuid4().hex}.draft"
            try:
                draft.touch(0o600)
                with draft.open("wb") as file:
                    file.writelines((_checksum(content), content))
                draft.replace(self._path)
            finally:
                draft.unlink(missing_ok=True)
            total, ours = 0, [file for file in place.glob(f"{self._kind}-*") if file.suffix in (".kept", ".draft")]
            for rank, old in enumerate(sorted(ours, key=os.path.getmtime, reverse=True)):
                total += old.stat().st_size
                if old != self._path and (rank >= _KEPT_FILES or total > _KEPT_BYTES):
                    old.unlink()


def folder() -> Path | None:
    """None where nothing is to be kept."""
    if (named := os.environ.get(FOLDER_VARIABLE)) is not None:
        return Path(named) if named else None
    variable, default = {"win32": ("LOCALAPPDATA", "~/AppData/Local"), "darwin": ("", "~/Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", "~/.cache")
    )
    with suppress(RuntimeError):  # there is no home folder
        return Path(os.environ.get(variable) or default, "leakmap").expanduser()
    return None


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


@cache
def _code() -> bytes:
    digest = hashlib.sha256(sys.version.encode())
    for file in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(file.read_bytes())
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            digest.update(str(metadata.distribution(package).read_text("RECORD")).encode())
    return digest.digest()
