"""Where an input is: a path, or a source as QGIS writes it."""

import os
import re
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from leakmap import limits
from leakmap.errors import listing, refusal
from leakmap.inputs.files.access import check_readable, refusing_unreadable
from leakmap.options.wording import LAYER, Setting

_OPTION = re.compile(r"\|(layername|layerid|subset|geometrytype|uniqueGeometryType|option:\w+)=", re.IGNORECASE)
_INSIDE_ZIP = re.compile(r"(?:/vsizip/)?\{?(.+?\.zip)\}?[/\\](.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    path: Path
    member: str | None = None
    """The file inside `path`, when that is a zip archive."""
    layer: str | int | None = None
    subset: str | None = None
    geometry_type: str | None = None

    @property
    def label(self) -> str:
        return f"{self.path.name}/{self.member}" if self.member else self.path.name


def parse_source(text: str | os.PathLike[str]) -> Source:
    """Split `net.gpkg|layername=arc|subset=state=1`, and check that the file is there."""
    location, *rest = _OPTION.split(os.fspath(text))
    options = {key.lower(): value for key, value in zip(rest[::2], rest[1::2], strict=True)}
    if re.match(r"\w{2,}://|PG:|/vsi(?!zip/)|.*\bdbname=", location):
        raise refusal(
            "",
            "An input is a database or web source. The engine reads files only.",
            "Export the layer, or load it in QGIS and run LeakMap from the toolbox.",
        )
    member = None
    with refusing_unreadable(Path(location)):
        if (inside := _INSIDE_ZIP.fullmatch(location)) and Path(inside[1]).is_file():
            location, member = inside.groups()
        path = Path(location.removeprefix("/vsizip/")).expanduser()
        exists = location and path.exists()
    if not exists:
        hint = " After a |, LeakMap reads layername=, layerid= and subset=." if "|" in location else ""
        raise refusal(location, "there is no such file.", f"Check the path.{hint}")
    check_readable(path)
    layer_id = options.get("layerid", "")
    layer = options.get("layername", int(layer_id) if layer_id.isdecimal() else None)
    return Source(path, member, layer, options.get("subset") or None, options.get("geometrytype"))


def archive_members(path: Path, limit: int) -> list[str]:
    """The names in a zip archive or workbook, which is refused if it would unpack to more than `limit` bytes."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, OSError):
        raise refusal(
            path.name,
            f"this is not a readable {path.suffix} file. It may be damaged, "
            "protected by a password, or of another format.",
            "Save it again.",
        ) from None
    limits.check(path.name, sum(entry.file_size for entry in entries), limit, "bytes unpacked")
    return [entry.filename for entry in entries]


def split_options(text: str) -> tuple[str, str]:
    """The path in a source, and all that follows it."""
    end = found.start() if (found := _OPTION.search(text)) else len(text)
    return text[:end], text[end:]


def choice_of_layers(file: str, names: Collection[str]) -> tuple[str, *tuple[Setting, ...]]:
    """The words and the settings of a remedy that offers a file's layers or sheets."""
    listed = listing(names, 30).replace("{}", "{ }")
    return f"Choose from {listed}, such as with {{}}.", *(Setting(LAYER, name, file) for name in list(names)[:6])
