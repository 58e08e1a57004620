"""Whether a file says that it is one page of a longer download, from ArcGIS, a WFS or an OGC API."""

import json
import os
import re
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

_DRIVERS = ("GeoJSON", "ESRIJSON", "JSONFG", "GML")
_END_BYTES = 512 * 1024
_SIGNS = r'exceededTransferLimit|numberMatched|totalFeatures|"(next|prev|previous)"|\b(next|previous)='
_OTHER_PAGES = ("next", "prev", "previous")


def sign_of_paging(path: Path, member: str | None, driver: str, features: int) -> str | None:
    """What the file says, in words for the user."""
    if driver not in _DRIVERS:
        return None
    head, tail = _ends(path, member)
    if not re.search(_SIGNS, head + tail):
        return None
    said = _root_attributes(head) if driver == "GML" else _beside_features(head, tail)
    if driver == "GML" and said.get("numberReturned", "").isdecimal():  # of all its layers together
        features = max(features, int(said["numberReturned"]))
    total = str(said.get("numberMatched", said.get("totalFeatures")))
    if total.isdecimal():  # pages that were joined may still link to the second
        return f"it holds {features:,} of {int(total):,} features" if int(total) > features else None
    if str(said.get("exceededTransferLimit")).lower() == "true":
        return f"the server stopped at its transfer limit, and it holds {features:,} features"
    links = said["links"] if isinstance(said.get("links"), list) else []
    relations = [link.get("rel") for link in links if isinstance(link, dict)]
    if any(said.get(page) or page in relations for page in _OTHER_PAGES):
        return f"it holds {features:,} features, and links to another page"
    return None


def _ends(path: Path, member: str | None) -> tuple[str, str]:
    with ExitStack() as stack:
        file = stack.enter_context(
            stack.enter_context(zipfile.ZipFile(path)).open(member) if member else path.open("rb")
        )
        head = file.read(_END_BYTES)
        file.seek(max(file.seek(0, os.SEEK_END) - _END_BYTES, 0))
        return head.decode("utf-8-sig", "replace"), file.read().decode("utf-8", "replace")


def _root_attributes(head: str) -> dict[str, Any]:
    root = re.search(r"<(?:\w+:)?FeatureCollection\b[^>]*", head)
    return dict(re.findall(r"""(\w+)\s*=\s*["']([^"']*)""", root[0] if root else ""))


def _beside_features(head: str, tail: str) -> dict[str, Any]:
    """The members before and after the list of features, which may be too long to parse twice."""
    before = _first_json(head[: found.end()] + "]}" for found in re.finditer(r'"features"\s*:\s*\[', head))
    after = _first_json('{"features":[' + tail[found.start() :] for found in re.finditer(r'\]\s*(,\s*"|\}\s*$)', tail))
    said = before | after
    return said | said["properties"] if isinstance(said.get("properties"), dict) else said


def _first_json(texts: Iterable[str]) -> dict[str, Any]:
    for text in texts:
        with suppress(ValueError):
            return dict(json.loads(text, strict=False))
    return {}
