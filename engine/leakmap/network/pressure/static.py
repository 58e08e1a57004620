"""Pressure with no model: a head less the mean elevation of the DMA's connections. It is the last resort."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats
from leakmap.findings import Kind
from leakmap.inputs.records.elevations import is_real, propose_elevations
from leakmap.journal import Journal
from leakmap.network.placing import Placed
from leakmap.network.pressure.relief import Relief, report_few_elevations

MARGIN_PCT = 20
"""Twice that of a measured pressure. It is LeakMap's own choice."""
_NOTE = (
    "The pressure is static: a head less the elevations. Friction is left out, so it overstates the pressure, most "
    "of all at the critical point, and understates the ILI."
)
_SAME_HEAD_M = 0.5
_MOST_M = 300
_LEAST_AT_THE_TOP_M = 10
_LIKE_A_PRESSURE_M = 150
_STATIC_OVER_KNOWN = (0.85, 1.5)
_TOO_LOW = "its head is not above its connections, so it may be a pressure, or on another datum"


def with_static_pressures(surveyed: pd.DataFrame, rows: pd.DataFrame, found: Placed, journal: Journal) -> pd.DataFrame:
    """`surveyed` is the inventory of each of the balance's `rows`. Those that have no other pressure take a head's."""
    known_m = rows["pressure_m"].fillna(surveyed["pressure_m"])
    surveyed = surveyed.assign(is_static=False)
    if known_m.notna().all():
        return surveyed
    heads = _heads(rows, found).assign(known_m=known_m)
    wanted = known_m.isna() & (heads["head_m"].notna() | heads["several"])
    if not wanted.any():
        _propose_heads(found)
        return surveyed
    if not (found.connections and (relief := found.relief)):
        if found.connections:
            propose_elevations(found.connections.points.layer, "Without elevations, a head gives no pressure.")
        surveyed.loc[wanted, "why_no_pressure_m"] = "it has a head, but no connection has an elevation"
        return surveyed

    heads = heads.join(relief.dmas, on="code")
    why_not = _why_not(heads)
    used, refused = wanted & why_not.isna(), wanted & why_not.notna()
    surveyed.loc[refused, "why_no_pressure_m"] = why_not
    _report(Kind.head_unusable, heads[refused], "No pressure: " + why_not[refused] + ".", journal)
    for hit, doubt in _doubts(heads):
        _report(Kind.head_doubtful, heads[used & hit], doubt, journal)
    _report_connections_above(found, relief, heads[used])
    report_few_elevations(found.connections, relief, heads["code"][used].unique(), found.districts.ids)

    static = heads.assign(
        pressure_m=heads["head_m"] - heads["mean_m"],
        critical_pressure_m=heads["head_m"] - heads["highest_m"],
        pressure_source=heads["input"].map({"balance": "table", "dmas": "DMA layer"}) + "'s head less elevation",
        pressure_note=_NOTE,
        is_static=True,
    )
    for name in ("pressure_m", "critical_pressure_m", "pressure_source", "pressure_note", "is_static"):
        surveyed[name] = surveyed[name].mask(used, static[name])
    return surveyed


def with_static_margins(rows: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """After the user's own defaults, which win."""
    margin = q.PRESSURE_HEAD.margin.name
    wider = rows["is_static"] & rows[margin].isna()
    if wider.any():
        journal.assume(f"Where {margin} is not given, a pressure from a head and elevations has ±{MARGIN_PCT} %.")
    return rows.assign(**{margin: rows[margin].mask(wider, MARGIN_PCT)})


def _heads(rows: pd.DataFrame, found: Placed) -> pd.DataFrame:
    """Each row's head, with the `input` and `place` that it is from. `several` marks polygons that disagree."""
    own = pd.Series(_without_codes(rows[q.HEAD.name].to_numpy(float)))
    heads = rows[["code", "dma_id", "place"]].assign(head_m=own, input="balance", several=False)
    polygons = found.districts.polygons
    if polygons and (table := polygons.layer.table).has(q.HEAD):
        drawn = pd.Series(_without_codes(table.numbers(q.HEAD, strict=False))).groupby(polygons.code_of_row)
        low, high = (rows["code"].map(each) for each in (drawn.min(), drawn.max()))
        several = high - low > _SAME_HEAD_M
        layer = heads.assign(head_m=((low + high) / 2).mask(several), input="dmas", place=table.label, several=several)
        return pd.concat([heads[own.notna()], layer[own.isna()]]).sort_index()
    return heads


def _without_codes(head_m: Floats) -> Floats:
    return np.where(is_real(head_m) & (head_m != 0), head_m, np.nan)


def _propose_heads(found: Placed) -> None:
    if found.districts.polygons and (table := found.districts.polygons.layer.table).is_open(q.HEAD):
        table.propose(q.HEAD, [each for each in table.candidates(q.HEAD) if each.hinted])


def _why_not(heads: pd.DataFrame) -> pd.Series:
    """The first reason why each row's head gives no pressure."""
    static_m = heads["head_m"] - heads["mean_m"]
    reasons = {
        "its polygons have different heads": heads["several"],
        "it has a head, but under half of its connections have an elevation": heads["mean_m"].isna(),
        _TOO_LOW: static_m <= 0,
        "over a tenth of its connections lie at or above its head": heads["upper_m"] >= heads["head_m"],
        f"its head is over {_MOST_M} m above its connections, so the unit or the datum differs": static_m > _MOST_M,
        "most other heads are not above their connections, so all may be pressures": _share_too_low(heads) > 0.5,
    }
    return pd.Series(np.select(list(reasons.values()), list(reasons), ""), dtype="str").replace("", None)


def _doubts(heads: pd.DataFrame) -> list[tuple[pd.Series, str]]:
    """On low ground a pressure can pass for a head, and only other DMAs give it away."""
    ratio = (heads["head_m"] - heads["mean_m"]) / heads["known_m"]
    differs = (~ratio.between(*_STATIC_OVER_KNOWN)).astype(float).where(ratio.notna())
    return [
        (
            heads["head_m"] - heads["highest_m"] < _LEAST_AT_THE_TOP_M,
            f"Its highest connection would have under {_LEAST_AT_THE_TOP_M} m of pressure, even with no flow.",
        ),
        (
            (_share_too_low(heads) > 0) & (heads["head_m"] <= _LIKE_A_PRESSURE_M),
            "Some other heads are not above their connections, so this one too may be a pressure.",
        ),
        (
            differs.groupby(heads["input"]).transform("mean") >= 0.5,
            "Where both a head and a pressure are known, they disagree.",
        ),
    ]


def _share_too_low(heads: pd.DataFrame) -> pd.Series:
    """Of the heads in the same input as each row's."""
    static_m = heads["head_m"] - heads["mean_m"]
    return (static_m <= 0).astype(float).where(static_m.notna()).groupby(heads["input"]).transform("mean")


def _report(kind: Kind, heads: pd.DataFrame, what: pd.Series | str, journal: Journal) -> None:
    """A polygon's head is reported once, however many periods use it."""
    figures = [
        f" Its head is {row.head_m:.1f} m, and its connections lie at {row.lowest_m:.1f} to {row.highest_m:.1f} m."
        if np.isfinite(row.head_m + row.mean_m)
        else ""
        for row in heads.itertuples()
    ]
    heads = heads.assign(detail=what + pd.Series(figures, heads.index, "str")).drop_duplicates(["code", "place"])
    journal.find(kind, heads["input"].to_numpy(), heads["place"], heads["detail"], heads["dma_id"], heads["dma_id"])


def _report_connections_above(found: Placed, relief: Relief, heads: pd.DataFrame) -> None:
    if found.connections:
        points = found.connections.points
        head_m = heads.groupby("code")["head_m"].min().reindex(points.code).to_numpy(float)
        hit = (relief.metres >= head_m) & (points.code != NONE)
        details = [f"Its elevation, {value:.1f} m, is not below its DMA's head." for value in relief.metres[hit]]
        names = found.districts.ids.spell(points.code[hit])
        points.layer.report(Kind.elevation_doubtful, points.row[hit], details, names, points.xy[hit])
