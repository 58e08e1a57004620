"""A saved result as a report or a workbook."""

from pathlib import Path

import pandas as pd
import shapely

from leakmap.errors import refusal
from leakmap.jobs.run import Run
from leakmap.options.wording import Setting
from leakmap.outputs import tables
from leakmap.outputs.atomic import draft_of, publish
from leakmap.outputs.record import RUN_TABLE
from leakmap.reports.page import page
from leakmap.reports.saved import Saved, read_saved, with_later_columns
from leakmap.reports.summary import summary_sheet

_FIRST = ("dmas", "worklist", "actions", "annual", "system", "periods", "hotspots", "renewal")
_MAP_LAYERS = ("mains", "nodes", "segments")
_MOST_ROWS = 200_000
"""A longer sheet would take minutes to open."""


Results = tuple[Saved, Saved | None]
"""A result, and the hotspots to show beside it."""


class _ToReport:
    def check(self, run: Run, path: Path) -> None:
        tables.check_workbook(path)

    def write(self, run: Run, path: Path, results: Results) -> None:
        result, spots = results
        run.journal.progress(30, "Writing the report")
        title = run.settings.title or result.path.stem
        if path.suffix.lower() == ".xlsx":
            sheets, more, summary = _sheets(result), _sheets(spots) if spots else {}, None
            sheets |= {f"hotspots_{name}" if name in sheets else name: each for name, each in more.items()}
            if result.job == "score":
                summary = summary_sheet(with_later_columns(result.tables), result.defaults, title, result.shown)
            tables.write_tables(path, sheets, run.journal.progress, 30, summary)
            return
        with draft_of(path) as draft:
            with draft.open("w", encoding="utf-8") as file:
                file.writelines(page(result, result if result.job == "hotspots" else spots, title))
            publish(draft, path)


OUTPUT = _ToReport()


def read(run: Run) -> Results:
    run.journal.progress(5, "Reading the result")
    result, spots = read_saved(run.data["result"]), run.data.get("hotspots")
    return result, _hotspots_beside(result, read_saved(spots)) if spots else None


def work(run: Run, results: Results) -> Results:
    return results


def _hotspots_beside(result: Saved, spots: Saved) -> Saved:
    if result.job != "score":
        raise refusal(
            result.path.name, f"it is a result of {result.job}.", "Only a score takes {}.", Setting("hotspots")
        )
    if spots.job != "hotspots":
        raise refusal(
            spots.path.name, f"it is a result of {spots.job}.", "Give a result of hotspots as {}.", Setting("hotspots")
        )
    ours, theirs = result.tables.get("mains", result.tables["dmas"]), spots.tables["segments"]
    if ours.geometry.notna().any():
        comparable = ours.crs == theirs.crs or all(crs and not crs.is_engineering for crs in (ours.crs, theirs.crs))
        bounds = comparable and (theirs if ours.crs == theirs.crs else theirs.to_crs(ours.crs)).total_bounds
        if bounds is False or not shapely.box(*bounds).intersects(shapely.box(*ours.total_bounds)):
            raise refusal(
                spots.path.name,
                f"its mains lie apart from those of {result.path.name}.",
                "Give a result for the same network as {}.",
                Setting("hotspots"),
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
