"""The few assumptions that can move the headline most, told from the result's own numbers."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from leakmap import quantities as q
from leakmap.findings import Kind
from leakmap.reports.basis import Basis
from leakmap.reports.shown import Shown

_MOST = 4
_PRICES = {each.name for each in q.PRICES}
_WELL_READ_PCT = 95


def assumed(basis: Basis, findings: pd.DataFrame, defaults: Mapping[str, Any], shown: Shown) -> list[str]:
    """In the order of what a wrong one would do: a unit multiplies the losses, and a length of pipe shifts the ILI."""
    rows = basis.periods
    scored = rows[rows["ili"].notna()]

    def where(hit: pd.Series, sentence: str) -> list[str]:
        names = list(rows["dma_id"][hit.index[hit.to_numpy(bool, na_value=False)]].unique())
        if len(names) in (0, rows["dma_id"].nunique()):
            return [sentence[0].upper() + sentence[1:]] * bool(names)
        return [f"In {shown.some(names)}, {sentence}"]

    said = list(findings["detail"][findings["kind"] == Kind.assumed_unit.name].unique()[:2])
    said += where(rows["period_end"].isna(), "the volumes have no dates, and count as those of 365 days.")
    defaults = {name: value for name, value in defaults.items() if name not in _PRICES}
    if values := [f"{shown.label(name)}: {shown.text(float(value), name)}" for name, value in defaults.items()]:
        said.append(f"Where the table is empty, your defaults hold. {'; '.join(values)}.")
    for each, meters in ((q.INPUT_COVERAGE, "bulk"), (q.BILLED_COVERAGE, "customers'")):
        if each.name in rows:
            read = rows.groupby("dma_id")[each.name].transform("mean")
            said += where(read < _WELL_READ_PCT, f"over {100 - _WELL_READ_PCT} % of the {meters} readings are missing.")
    unstated = rows.groupby("dma_id")["apparent_losses_m3"].transform("max") == 0
    said += where(unstated, "no water is put down to meter error or theft, so all losses count as leaks.")
    if len(basis.members) > 1 and (rows["exported_m3"] == 0).all() and Kind.missing_exports not in basis.doubts:
        said.append("No DMA passes water on to another.")
    source = scored["pressure_source"].astype("str")
    said += where(
        source.str.contains("head less elevation"), "the pressure is from ground levels, and was not measured."
    )
    said += where(source.str.contains("model"), "the pressure is the hydraulic model's.")
    if len(scored) and (findings["kind"] == Kind.services_among_mains.name).any():
        said.append("The service lines in the mains layer count as mains, which lowers the ILI.")
    said += where(scored["private_pipe_km"] == 0, "there is no pipe between property line and meter.")
    said += where(scored["pressurised_pct"] == 100, "the network is under pressure all the time.")
    return said[:_MOST] or ["Nothing that moves these figures much."]
