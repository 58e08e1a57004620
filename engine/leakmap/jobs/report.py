"""A saved result as a report or a workbook."""

import os
from pathlib import Path

import pandas as pd
import shapely

from leakmap.errors import InputError
from leakmap.journal import Progress
from leakmap.outputs import tables
from leakmap.outputs.atomic import draft_of, publish
from leakmap.outputs.record import RUN_TABLE
from leakmap.reports.page import page
from leakmap.reports.saved import Saved, read_saved

_FIRST = ("dmas", "worklist", "system", "periods", "hotspots")
_MAP_LAYERS = ("mains", "nodes", "segments")
_MOST_ROWS = 200_000
"""A longer sheet would take minutes to write, and to open."""


def report(
    source: str | os.PathLike[str],
    hotspots: str | os.PathLike[str] | None,
    path: Path,
    title: str | None,
    progress: Progress,
) -> None:
    tables.check_workbook(path)
    progress(5, "Reading the result")
    result = read_saved(source)
    spots = _hotspots_beside(result, read_saved(hotspots)) if hotspots else None
    progress(30, "Writing the report")
    if path.suffix.lower() == ".xlsx":
        sheets = _sheets(result)
        more = _sheets(spots) if spots else {}
        tables.write_tables(path, sheets | {f"hotspots_{n}" if n in sheets else n: frame for n, frame in more.items()})
        return
    with draft_of(path) as draft:
        with draft.open("w", encoding="utf-8") as file:
            file.writelines(page(result, result if result.job == "hotspots" else spots, title or result.path.stem))
        publish(draft, path)


def _hotspots_beside(result: Saved, spots: Saved) -> Saved:
    if result.job != "score":
        raise InputError(f"{result.path.name}: it is a result of {result.job}, and --hotspots goes with a score.")
    if spots.job != "hotspots":
        raise InputError(f"{spots.path.name}: it is a result of {spots.job}. Give --hotspots a result of hotspots.")
    ours, theirs = result.tables.get("mains", result.tables["dmas"]), spots.tables["segments"]
    if ours.geometry.notna().any():
        comparable = ours.crs == theirs.crs or all(crs and not crs.is_engineering for crs in (ours.crs, theirs.crs))
        bounds = comparable and (theirs if ours.crs == theirs.crs else theirs.to_crs(ours.crs)).total_bounds
        if bounds is False or not shapely.box(*bounds).intersects(shapely.box(*ours.total_bounds)):
            raise InputError(
                f"{spots.path.name}: its mains lie apart from those of {result.path.name}. "
                "Give --hotspots a result for the same network."
            )
    return spots


def _sheets(saved: Saved) -> dict[str, pd.DataFrame]:
    def place(name: str) -> int:
        return _FIRST.index(name) if name in _FIRST else len(_FIRST) + (name in _MAP_LAYERS)

    sheets = {}
    for name in sorted(saved.tables, key=place):
        frame = pd.DataFrame(saved.tables[name]).drop(columns="geometry", errors="ignore")
        note = f"Its {len(frame):,} rows are too many for a sheet. Open the layer {name} of {saved.path.name}."
        sheets[name] = frame if len(frame) <= _MOST_ROWS else pd.DataFrame({"notes": [note]})
    return sheets | {RUN_TABLE: saved.record}
