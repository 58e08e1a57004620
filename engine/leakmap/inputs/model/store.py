"""Solutions as files: from the solver to the engine, and from one run to the next on the same model.

They hold arrays and JSON, and never code.
"""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from leakmap.cache import Slot


def save(path: Path, values: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    rest = json.dumps({name: value for name, value in values.items() if name not in arrays})
    np.savez(path, **arrays, json=np.frombuffer(rest.encode(), np.uint8))


def load(content: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = dict(archive)
    return dict(json.loads(arrays.pop("json").tobytes()) | arrays)


def slot_of(text: str) -> Slot:
    return Slot("solution", text)
