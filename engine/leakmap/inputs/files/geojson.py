"""GDAL passes over a GeoJSON feature whose type is not exactly "Feature", and says nothing."""

import json
import mmap
import re
from pathlib import Path

from leakmap.errors import refusal


def check_all_read(path: Path, label: str, features: int) -> None:
    """The file is parsed again only if it has more geometries than GDAL found features."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        if sum(1 for _ in re.finditer(rb'"geometry"\s*:\s*\{', text)) <= features:
            return
        listed = json.loads(text[:].decode("utf-8-sig", "replace"), strict=False).get("features", [])
    for number, feature in enumerate(listed if len(listed) > features else ()):
        if isinstance(feature, dict) and feature.get("type") != "Feature":
            cause = f"its type is {json.dumps(feature.get('type'), ensure_ascii=False)}."
            raise refusal(f"{label}, feature {number}", cause, 'Write "type": "Feature" in every feature.')
