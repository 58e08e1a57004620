"""The findings of a run by kind and input, ranked by how much they can move a result."""

from collections.abc import Mapping

import pandas as pd

from leakmap.findings import ERROR, INFO, Kind

MISSING, LOSSES, FAILURES, NOTHING = "a result is missing", "the results", "failure rates", "nothing, if it is right"
_MOVES = (MISSING, LOSSES, FAILURES, NOTHING)


def ranked_kinds(
    findings: pd.DataFrame,
    rows: Mapping[str, int],
    totals: pd.DataFrame,
    shares: Mapping[tuple[str, str], float],
    of_losses: bool,
) -> pd.DataFrame:
    """By what they can move, then by the share of their input that they concern.

    `rows` has the size of each input, that of `dmas` being the number of DMAs,
    and `shares` those that were measured, by kind and input.
    Unless the run is `of_losses`, the failures are what it is about.
    """
    known = _outside_dmas(totals) | dict(shares)
    kinds = [
        (
            *(kind, source, group["severity"].iloc[0], len(group), group["dma_id"].nunique()),
            _moves(group["severity"].iloc[0], of_losses and source == "failures"),
            100 * known.get((kind, source), _share(group, rows)),
        )
        for (kind, source), group in findings.groupby(["kind", "input"], sort=False, dropna=False)
    ]
    types = {"kind": "str", "input": "str", "severity": "str", "findings": "int64", "dmas": "int64"}
    types |= {"can_move": "str", "concerns_pct": "float64"}
    frame = pd.DataFrame(kinds, columns=list(types)).astype(types)
    frame = frame.sort_values("concerns_pct", ascending=False, kind="stable")
    frame = frame.sort_values("can_move", key=lambda moves: moves.map(_MOVES.index), kind="stable")
    frame.insert(0, "rank", range(1, len(frame) + 1))
    return frame.reset_index(drop=True)


def _moves(severity: str, only_failures: bool) -> str:
    return {ERROR: MISSING, INFO: NOTHING}.get(severity, FAILURES if only_failures else LOSSES)


def _share(group: pd.DataFrame, rows: Mapping[str, int]) -> float:
    """A finding that names no row, feature or DMA is about the whole input."""
    if (group["feature"].isna() & group["dma_id"].isna() & ~group["place"].str.contains(r", row \d+$")).any():
        return 1.0
    if group["place"].str.startswith("DMA ").all() or (group["input"] == "dmas").all():
        count, size = group["dma_id"].nunique() or len(group), rows.get("dmas")
    else:
        count, size = len(group.drop_duplicates(["place", "feature"])), rows.get(group["input"].iloc[0])
    return min(count / size, 1.0) if size else float("nan")


def _outside_dmas(totals: pd.DataFrame) -> dict[tuple[str, str], float]:
    """Mains count by their length, and a point by its connections."""
    read, lost = (
        totals[totals["outcome"].str.startswith(outcome)].groupby("input")["amount"].sum()
        for outcome in ("read", "in no DMA")
    )
    return {(Kind.no_dma.name, source): amount / read[source] for source, amount in lost.items() if read.get(source)}
