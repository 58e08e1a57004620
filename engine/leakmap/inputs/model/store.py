"""Solutions as files: from the solver to the engine, and from one run to the next on the same model.

They hold arrays and JSON, and never code.
"""

import hashlib
import json
import os
import shutil
import sys
import uuid
import zipfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

FOLDER_VARIABLE = "LEAKMAP_CACHE"
_KEPT_BYTES = 200_000_000
_KEPT_FILES = 20


def save(path: Path, values: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    rest = json.dumps({name: value for name, value in values.items() if name not in arrays})
    np.savez(path, **arrays, json=np.frombuffer(rest.encode(), np.uint8))


def load(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        arrays = dict(archive)
    return dict(json.loads(arrays.pop("json").tobytes()) | arrays)


class Cache:
    """Whatever goes wrong here, the model is simply solved again."""

    def __init__(self, model: Any) -> None:
        folder = _folder() if isinstance(model, str) else None
        self._path = folder and folder / f"solution-{_key(model)}.npz"

    @property
    def has_solution(self) -> bool:
        return bool(self._path and os.path.exists(self._path))  # noqa: PTH110 (Path raises in a forbidden folder)

    def read(self) -> dict[str, Any] | None:
        if self._path:
            with suppress(OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
                values = load(self._path)
                self._path.touch()
                return values
        return None

    def keep(self, solution: Path) -> None:
        if not self._path:
            return
        folder = self._path.parent
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            draft = folder / f"draft-{uuid.uuid4().hex}"  # on Windows, tempfile hangs where it may not write
            try:
                shutil.copyfile(solution, draft).replace(self._path)
            finally:
                draft.unlink(missing_ok=True)
            total = 0
            for rank, file in enumerate(sorted(folder.glob("solution-*.npz"), key=os.path.getmtime, reverse=True)):
                total += file.stat().st_size
                if rank >= _KEPT_FILES or (rank and total > _KEPT_BYTES):
                    file.unlink()


def _folder() -> Path | None:
    if (named := os.environ.get(FOLDER_VARIABLE)) is not None:
        return Path(named) if named else None
    variable, default = {"win32": ("LOCALAPPDATA", "~/AppData/Local"), "darwin": ("", "~/Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", "~/.cache")
    )
    with suppress(RuntimeError):  # there is no home folder
        return Path(os.environ.get(variable) or default, "leakmap").expanduser()
    return None


def _key(text: str) -> str:
    """Of the model, and of all the code that solves it."""
    digest = hashlib.sha256(text.encode(errors="surrogatepass"))
    for file in (*sorted(Path(__file__).parent.glob("*.py")), Path(__file__).parents[2] / "units.py"):
        digest.update(file.read_bytes())
    for package in ("epanet-plus", "wntr"):
        with suppress(metadata.PackageNotFoundError):
            digest.update(f"{package} {metadata.version(package)}".encode())
    return digest.hexdigest()
