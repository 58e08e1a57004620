"""What a row's notes say of the findings. Whoever reads only that row must still learn that its inputs are in doubt."""

from collections.abc import Collection

import pandas as pd

from leakmap.findings import IMPLAUSIBLE, WARNING, Kind

_NOWHERE = (Kind.no_geometry, Kind.wrong_geometry, Kind.bad_coordinates)


def of_kind(findings: pd.DataFrame, kinds: Collection[Kind]) -> pd.Series:
    return findings["kind"].isin([kind.name for kind in kinds])


def with_assumed_units(periods: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    units = " ".join(findings["detail"][of_kind(findings, [Kind.assumed_unit])])
    return periods.assign(notes=(periods["notes"] + f" {units}").str.strip())


def with_map_findings(periods: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    noted = of_kind(findings, (*IMPLAUSIBLE, Kind.components_disagree))
    doubts = findings[(findings["severity"] == WARNING) & (findings["input"] != "balance") & ~noted]
    counts = doubts.groupby(["dma_id", "kind"]).size().reset_index(name="count")
    items = counts["kind"].str.replace("_", " ") + " (" + counts["count"].astype("str") + ")"
    summary = (" See findings: " + items.groupby(counts["dma_id"]).agg(", ".join).astype("str") + ".").to_dict()
    for_all = " ".join(
        findings["detail"][of_kind(findings, [Kind.services_among_mains])].radd("The whole mains layer: ")
    )
    lost = findings["input"][of_kind(findings, _NOWHERE) & (findings["input"] != "dmas")].value_counts()
    for name, count in lost.items():
        for_all += f" {count:,} of the {name.replace('_', ' ')} have no usable geometry, and may belong here."
    notes = periods["notes"] + periods["dma_id"].map(summary).astype("str").fillna("") + f" {for_all.strip()}"
    return periods.assign(notes=notes.str.strip())
