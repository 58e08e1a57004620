"""KML and KMZ as one layer. GDAL makes a layer of each folder, and forgets which folder lies in which."""

import html
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError  # nosec B405 # defusedxml parses

import numpy as np
import pyarrow as pa
import shapely
from defusedxml.ElementTree import fromstring

from leakmap import limits
from leakmap.arrays import Geometries, Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.files.layer_choice import Folder, choose_folders
from leakmap.inputs.files.source import Source, archive_members
from leakmap.journal import Journal

SUFFIXES = (".kml", ".kmz")
_OWN_COLUMNS = {"Name": "name", "timestamp": "TimeStamp/when", "begin": "TimeSpan/begin", "end": "TimeSpan/end"}
_TABLE_ROW = re.compile(r"(?i)<tr[^>]*>\s*<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>\s*</tr>")


class _Placemark(NamedTuple):
    folder: Folder
    element: Element
    parts: list[Any]


def read_kml(source: Source, wanted: str, dimension: int | None, journal: Journal) -> tuple[pa.Table, Geometries, Ints]:
    """The attributes and geometries of the placemarks that hold an input, and their numbers in the file."""
    documents = _documents(source)
    marks = [mark for name, root in documents.items() for mark in _placemarks(root, (name,) * (len(documents) > 1))]
    links = [link.findtext(".//href", "").strip() for root in documents.values() for link in root.iter("NetworkLink")]
    if links := [link for link in links if "//" in link or PurePosixPath(link).stem not in documents]:
        cause = f"links to {listing(links, 3)}, and LeakMap follows no link."
        if not marks:
            raise refusal(source.label, f"it only {cause}", "Save the linked places themselves as a file.")
        journal.find(Kind.partial_download, wanted, source.label, f"It {cause}")
    folders: dict[Folder, set[int]] = {}
    for mark in marks:
        folders.setdefault(mark.folder, set()).update(shapely.get_dimensions(mark.parts))
    taken = set(choose_folders(folders, source, wanted, dimension, journal))
    rows = np.flatnonzero([mark.folder in taken for mark in marks])
    records = [_attributes(marks[row]) for row in rows]
    names = dict.fromkeys(name for record in records for name in record)
    data = pa.table({name: pa.array([record.get(name) for record in records], pa.string()) for name in names})
    return data, np.array([_whole(marks[row].parts) for row in rows], object), rows + 1


def _documents(source: Source) -> dict[str, Element]:
    if source.path.suffix.lower() == ".kml":
        limits.check(source.label, source.path.stat().st_size, limits.TEXT_BYTES, "bytes")
        return {source.path.stem: _parse(source.path.read_bytes())}
    members = archive_members(source.path, limits.TEXT_BYTES)
    names = [name for name in members if name.lower().endswith(".kml") and "__MACOSX" not in name]
    stems = [PurePosixPath(name).stem for name in names]
    with zipfile.ZipFile(source.path) as archive:
        keys = stems if len(set(stems)) == len(stems) else names
        return {key: _parse(archive.read(name)) for key, name in zip(keys, names, strict=True)}


def _parse(text: bytes) -> Element:
    try:  # ArcGIS uses the prefix xsi without declaring it
        root: Element = fromstring(re.sub(rb'\sxsi:schemaLocation="[^"]*"', b"", text.lstrip()))
    except (ParseError, LookupError) as error:
        raise ValueError(error) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _placemarks(parent: Element, folder: Folder) -> Iterator[_Placemark]:
    for child in parent:
        if child.tag == "Placemark":
            yield _Placemark(folder, child, list(_parts(child)))
        elif child.tag in ("Folder", "Document"):
            name = child.findtext("name", "").strip()
            yield from _placemarks(child, (*folder, name) if name else folder)


def _parts(parent: Element) -> Iterator[Any]:
    """One with too few points is left out, so that its placemark is reported as having no geometry."""
    for child in parent:
        if child.tag == "MultiGeometry":
            yield from _parts(child)
        elif child.tag == "Point" and (xy := _coordinates(child)):
            yield shapely.Point(xy[0])
        elif child.tag in ("LineString", "LinearRing") and len(xy := _coordinates(child)) > 1:
            yield shapely.LineString(xy)
        elif child.tag in ("Track", "MultiTrack"):
            for track in child.iter("Track"):
                if len(xy := [_lon_lat((place.text or "").split()) for place in track.iter("coord")]) > 1:
                    yield shapely.LineString(xy)
        elif child.tag == "Polygon":
            shells, holes = (
                [xy for ring in child.iterfind(f"{side}BoundaryIs/LinearRing") if len(xy := _coordinates(ring)) > 2]
                for side in ("outer", "inner")
            )
            yield from (shapely.Polygon(shell, holes) for shell in shells)


def _coordinates(geometry: Element) -> list[tuple[float, float]]:
    places = re.sub(r"\s*,\s*", ",", geometry.findtext("coordinates", "")).split()
    return [_lon_lat(place.rstrip(",").split(",")) for place in places]


def _lon_lat(numbers: list[str]) -> tuple[float, float]:
    if len(numbers) not in (2, 3):
        raise ValueError(f'"{",".join(numbers)[:60]}" is not a longitude, a latitude and perhaps a height')
    return float(numbers[0]), float(numbers[1])


def _whole(parts: list[Any]) -> Any:
    return shapely.GeometryCollection(parts) if len(parts) > 1 else next(iter(parts), None)


def _attributes(mark: _Placemark) -> dict[str, str]:
    element = mark.element
    description = element.findtext("description", "")
    # ArcGIS writes the attributes as a table in the description.
    tabled = {html.unescape(name).strip(): html.unescape(value) for name, value in _TABLE_ROW.findall(description)}
    cells = {"id": element.get("id"), **{name: element.findtext(path) for name, path in _OWN_COLUMNS.items()}}
    cells |= {"folder": mark.folder[-1] if mark.folder else None, **(tabled or {"description": description})}
    data = {each.get("name", ""): each.findtext("value") for each in element.iter("Data")}
    data |= {each.get("name", ""): each.text for each in element.iter("SimpleData")}
    overruled = {name.lower() for name in data}
    cells = {name: cell for name, cell in cells.items() if name.lower() not in overruled} | data
    return {name: cell.strip() for name, cell in cells.items() if cell and cell.strip() not in ("", "<Null>")}
