"""Which layer of a file, or which folders of a KML file, hold an input. Others that might are named."""

from collections.abc import Collection, Mapping

from leakmap.errors import listing, refusal, remedy
from leakmap.findings import Kind
from leakmap.inputs.files.layer_names import Holds, holds, plainly_other
from leakmap.inputs.files.source import Source, choice_of_layers
from leakmap.journal import Journal
from leakmap.quantities import ROLES
from leakmap.shapes import POLYGONS

Folder = tuple[str, ...]
"""The names that lead to it."""

_DIMENSIONS = {"point": 0, "line": 1, "curve": 1, "polygon": 2, "surface": 2}
_RESULT_AS_INPUT = {"zones": "dmas", "meters": "inlets"}
_RESULT_MARK = "leakmap_run"
RESULT_LAYERS = (
    _RESULT_MARK,
    "actions",
    "annual",
    "backtest",
    "backtest_leads",
    "backtest_tenths",
    "balance",
    "bulk_meters",
    "bursts",
    "changes",
    "cohorts",
    "components",
    "consumption",
    "dmas",
    "failure_months",
    "failure_rates",
    "failures",
    "findings",
    "hotspots",
    "inlets",
    "mains",
    "nights",
    "nodes",
    "periods",
    "renewal",
    "renewal_curve",
    "rises",
    "segments",
    "survey_effort",
    "system",
    "timeline",
    "totals",
    "trends",
    "what_if",
    "worklist",
)


def dimension_of(type_name: str | None) -> int | None:
    return next((number for word, number in _DIMENSIONS.items() if word in (type_name or "").lower()), None)


def choose_layer(
    layers: Mapping[str, str | None], source: Source, wanted: str, dimension: int | None, journal: Journal
) -> str:
    """The layer asked for; else the only one, the one named as the input, or the only one of the right kind.

    Of several of that kind, one whose name says that it holds the input is taken if all the others' names deny it.
    """
    if source.layer is not None:
        asked = [
            name for i, name in enumerate(layers) if source.layer == i or str(source.layer).lower() == name.lower()
        ]
        return _the_one(asked, layers, source, f'there is no layer "{source.layer}"')
    if len(layers) == 1:
        return next(iter(layers))
    alike = [name for name, kind in layers.items() if dimension_of(kind) == dimension or kind == "Unknown"]
    named = [name for name in layers if name.lower() == wanted]
    named = named or [name for name in layers if name == _RESULT_AS_INPUT.get(wanted)]
    outlines = [name for name in layers if dimension_of(layers[name]) == POLYGONS and _are_outlines((name,), wanted)]
    possible = [name for name in alike if not plainly_other(name, wanted)]
    by_name = possible if len(possible) == 1 and holds((possible[0],), wanted) is Holds.THE_INPUT else []
    offered = dict.fromkeys([*possible, *alike, *layers])
    cause = f"it is not clear which layer holds the {wanted}"
    chosen = _the_one(named or by_name or alike or outlines, offered, source, cause)
    others = [name for name in alike if name != chosen and not (_RESULT_MARK in layers and name in RESULT_LAYERS)]
    report_passed_over(others, f'layer "{chosen}"', source, wanted, journal)
    if not named and plainly_other(chosen, wanted):
        _report_doubtful(f'Layer "{chosen}"', source, wanted, journal)
    return chosen


def report_passed_over(names: Collection[str], taken: str, source: Source, wanted: str, journal: Journal) -> None:
    names = [name for name in names if not _is_another_input(name, wanted)]
    if others := [name for name in names if plainly_other(name, wanted)]:
        journal.assume(
            f"{source.label}: to judge by the name, there are no {_spoken(wanted)} in {listing(others, 30)}."
        )
    if rivals := [name for name in names if name not in others]:
        detail = f"Only {taken} was read as the {_spoken(wanted)}. {listing(rivals, 30)} may hold more of them."
        journal.find(Kind.unused_layer, wanted, source.label, detail)


def choose_folders(
    folders: Mapping[Folder, Collection[int]], source: Source, wanted: str, dimension: int | None, journal: Journal
) -> list[Folder]:
    """`folders` are those with placemarks, each with the dimensions of its geometries.

    People sort one network into folders by material, size or district, so several folders make one layer.
    """
    shared = _shared_depth(folders)
    if source.layer is not None:
        folders, shared = _inside(folders, source)
    verdicts = {folder: holds(folder[shared:], wanted) for folder in folders}
    alike = [folder for folder, kinds in folders.items() if dimension is None or dimension in kinds or not kinds]
    outlines = [folder for folder in folders if POLYGONS in folders[folder] and _are_outlines(folder[shared:], wanted)]
    named = [folder for folder in alike if verdicts[folder] is Holds.THE_INPUT]
    possible = [folder for folder in alike if verdicts[folder] is not Holds.SOMETHING_ELSE]
    # A line is a main unless it is called something else. Points and polygons may be anything.
    taken = possible if wanted == "mains" else named or outlines or possible
    if not taken and alike:
        _report_doubtful(f"Folder {_listed(alike, shared)}", source, wanted, journal)
    taken = taken or alike or list(folders)
    if len(folders) > 1:
        journal.assume(f"{source.label}: the {_spoken(wanted)} are the placemarks in {_listed(taken, shared)}.")
    left = [each for each in dict.fromkeys(alike + outlines) if each not in taken]
    if left := [each for each in left if not (each and _is_another_input(each[-1], wanted))]:
        detail = f"By their names, these folders were not taken for {_spoken(wanted)}: {_listed(left, shared)}."
        advice = remedy("If one should count, rename it, or move its placemarks to a folder that was taken.")
        journal.find(Kind.unused_layer, wanted, source.label, detail, remedy=advice)
    return taken


def _the_one(fitting: list[str], layers: Collection[str], source: Source, cause: str) -> str:
    if len(fitting) != 1:
        raise refusal(source.label, f"{cause}.", *choice_of_layers(source.label, layers))
    return fitting[0]


def _inside(folders: Mapping[Folder, Collection[int]], source: Source) -> tuple[dict[Folder, Collection[int]], int]:
    """The folder that was asked for, by its name or the end of its path, with the folders in it; and its depth."""
    paths = {"/".join(folder[:depth]): folder[:depth] for folder in folders for depth in range(1, len(folder) + 1)}
    asked = [path for path in paths if f"/{path}".lower().endswith(f"/{source.layer}".lower())]
    asked = [path for path in asked if not any(path.startswith(f"{outer}/") for outer in asked)]
    cause = f'{len(asked)} folders are called "{source.layer}"' if asked else f'there is no folder "{source.layer}"'
    top = paths[_the_one(asked, paths, source, cause)]
    return {folder: kinds for folder, kinds in folders.items() if folder[: len(top)] == top}, len(top)


def _shared_depth(folders: Collection[Folder]) -> int:
    """Names that all folders lie under, such as "Acme Water Services", tell none of them apart."""
    levels = [len(set(names)) == 1 for names in zip(*folders, strict=False)]
    return [*levels, False].index(False)


def _listed(folders: list[Folder], shared: int) -> str:
    return listing(("/".join(folder[shared:] or folder[-1:]) or "no folder" for folder in folders), 30)


def _are_outlines(names: Folder, wanted: str) -> bool:
    return wanted == "connections" and holds(names, wanted) is Holds.THE_INPUT


def _is_another_input(name: str, wanted: str) -> bool:
    """Polygons called zones or boundaries are not the inputs of those names, and may well be DMAs."""
    return name.lower() in ROLES and name.lower() != wanted and wanted != "dmas"


def _report_doubtful(what: str, source: Source, wanted: str, journal: Journal) -> None:
    detail = f"{what} was read as the {_spoken(wanted)}, for want of another, but is named as something else."
    journal.find(Kind.doubtful_layer, wanted, source.label, detail)


def _spoken(wanted: str) -> str:
    return wanted.replace("_", " ").replace("dmas", "DMAs")
