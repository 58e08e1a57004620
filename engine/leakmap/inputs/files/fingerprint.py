"""What tells a changed input from an unchanged one: every byte of its files. Sizes and dates can stay the same."""

import hashlib
import os
from pathlib import Path

from leakmap.inputs.files import kml, parquet
from leakmap.inputs.files.source import Source, parse_source
from leakmap.inputs.files.spreadsheets import TEXT_SUFFIXES, WORKBOOK_SUFFIXES

_ALONE = (*kml.SUFFIXES, *parquet.SUFFIXES, *WORKBOOK_SUFFIXES, ".geojson", ".json", ".fgb", ".zip", ".inp")
_COMPANIONS = {
    **dict.fromkeys(_ALONE, ()),
    **dict.fromkeys(TEXT_SUFFIXES, (".prj", ".csvt")),
    ".gpkg": (".gpkg-wal", ".gpkg-journal"),
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg"),
}
"""The files beside it that are read too. Other formats may point anywhere, as VRT does."""


def files_of(data: object) -> list[Path] | None:
    """All that an input is read from. None where that is not known."""
    if not isinstance(data, str | os.PathLike):
        return None
    source = parse_source(data)
    if _may_reach_out(source):
        return None
    path = source.path
    if path.is_dir():
        files = [file for file in path.iterdir() if file.suffix != ".lock"]
        return sorted(files) if path.suffix.lower() == ".gdb" else None
    if (suffixes := _COMPANIONS.get(path.suffix.lower())) is None:
        return None
    files = []
    for each in dict.fromkeys((path, path.resolve())):  # SQLite keeps its log beside the file that a link leads to
        names = {f"{each.stem}{suffix}".lower() for suffix in suffixes}
        files += sorted(file for file in each.parent.iterdir() if file.name.lower() in names and file.stat().st_size)
    return [path, *files]


def _may_reach_out(source: Source) -> bool:
    """A query in GDAL's own SQL can join any file, and an archive can hold any format."""
    is_query = (source.subset or "").lstrip().lower().startswith("select")
    is_known = not source.member or Path(source.member).suffix.lower() in (*_COMPANIONS, ".gdb")
    return not is_known or (is_query and source.path.suffix.lower() != ".gpkg")


def digest_of(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
