"""From rows of volumes and system data to the whole audit, for each DMA and for the system."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Mask, sum_by
from leakmap.findings import Kind
from leakmap.losses import remarks
from leakmap.losses.balance import water_balance
from leakmap.losses.components import Components, split_losses
from leakmap.losses.figures import DEFAULT_TARGET_ILI, Figures, figures
from leakmap.losses.indicators import indicative, indicators, ratio
from leakmap.losses.remarks import Remark, notes
from leakmap.losses.rows import DEFAULT_MARGINS_PCT, Rows
from leakmap.losses.trends import trends
from leakmap.settings import BAND_EDGES, Settings

SYSTEM = "(system)"
"""The `dma_id` of the whole system."""
KEYS = ["dma_id", "period_start", "period_end"]


@dataclass(frozen=True)
class Assessment:
    results: pd.DataFrame
    """By row."""
    remarks: list[Remark]
    assumptions: list[str]
    tables: dict[str, pd.DataFrame]
    """`system`, `components`, `survey_effort` and `trends`."""


def assess(frame: pd.DataFrame, logged_m3: Floats, method: Settings) -> Assessment:
    """`frame` is a balance table with each row's DMA `code`. `logged_m3` has the failure log's losses by component."""
    rows, said, no_volumes = remarks.without_impossible(frame)
    balance = water_balance(rows)
    f = figures(rows, balance, method.uarl_formula)
    ili, overlapping = f.ili, remarks.overlapping(rows)
    components, disagreements = split_losses(rows, f, logged_m3)
    changes, by_dma = trends(rows.frame, ili, ~overlapping)
    said += [
        *remarks.gaps(rows, frame["place"].notna().to_numpy() & ~no_volumes),
        Remark(
            np.isfinite(f.uarl.value) & ~rows.given(q.PRIVATE_PIPE),
            "Private pipe length is not given, and counts as 0.",
        ),
        *remarks.doubts(rows, balance, ili.value),
        Remark(overlapping, "The period overlaps another of the same DMA.", Kind.overlapping_periods),
        *disagreements,
        *_validity(f, method),
    ]
    results = pd.concat([indicators(f, method), components.summary(), changes], axis=1)
    results["assumptions"] = _row_assumptions(rows, method)

    tables = {
        "components": components.table(frame[KEYS], f),
        "survey_effort": components.curve(frame[KEYS]),
        "trends": by_dma,
    }
    whole = _system(rows, f, components, method)
    tables = {"system": whole.pop("system")} | {
        name: pd.concat([tables[name], whole[name]], ignore_index=True) for name in tables
    }
    return Assessment(results, said, _assumptions(rows, method) if np.isfinite(ili.value).any() else [], tables)


def _validity(f: Figures, method: Settings) -> list[Remark]:
    return [Remark(where, f"Indicative: {reason}.") for reason, where in indicative(f, method.uarl_formula).items()]


def _system(rows: Rows, f: Figures, components: Components, method: Settings) -> dict[str, pd.DataFrame]:
    """For each period, summed losses over summed UARL of the DMAs that have an ILI for exactly that period."""
    frame = rows.frame
    counts: Mask = (
        np.isfinite(f.ili.value) & ~(frame["alone"] | frame.duplicated(["code", *KEYS[1:]], keep=False)).to_numpy()
    )
    periods = frame[counts].groupby(KEYS[1:], dropna=False)
    group = np.full(len(frame), NONE)
    group[counts] = periods.ngroup()
    size = periods.ngroups
    whole, parts = f.summed(group, size), components.summed(group, size)
    included = sum_by(group, counts, size).astype(int)

    head = (
        frame[KEYS].iloc[np.flatnonzero(counts)[np.unique(group[counts], return_index=True)[1]]].reset_index(drop=True)
    )
    head = head.assign(
        dma_id=pd.Series([SYSTEM] * size, dtype="str"),
        dmas=included,
        mains_km=whole.mains_km.value,
        connections=whole.connections.value,
        private_pipe_km=whole.private_pipe_km.value,
        pressure_m=ratio(whole.connection_metre_days, whole.connection_days),
    )
    every = frame["code"][~frame["alone"]].nunique()
    # A system of other DMAs is another system: only periods with the same ones are compared.
    members = (
        pd.Series(pd.util.hash_array(frame["code"].to_numpy()[counts])).groupby(group[counts]).sum().factorize()[0]
    )
    comparable = Rows(head.assign(code=members))
    changes, overall = trends(comparable.frame, whole.ili, ~remarks.overlapping(comparable))
    said = [
        Remark(included < every, f"Not all of the {every:,} DMAs have an ILI for exactly this period."),
        Remark(
            (included > 1) & (sum_by(group, f.exported.value, size) > 0),
            "System input and authorised consumption are net of exports.",
        ),
        Remark(sum_by(group, f.pipe_losses.value < 0, size) > 0, "It includes negative losses, which lower its ILI."),
        *_validity(whole, method),
    ]
    system = pd.concat([head, indicators(whole, method), parts.summary(), changes], axis=1).assign(
        notes=notes(said, size)
    )
    return {
        "system": system,
        "components": parts.table(head[KEYS], whole),
        "survey_effort": parts.curve(head[KEYS]),
        "trends": overall,
    }


def _row_assumptions(rows: Rows, method: Settings) -> pd.Series:
    """The defaults behind each row, for a table that travels without the record of its run."""
    everywhere = np.ones(len(rows), bool)
    said = [Remark(everywhere, f"{method.uarl_formula.upper()} formula; {method.country_group} bands;")]
    said += [Remark(everywhere, f"{name} {value:g} where empty;") for name, value in method.defaults.items()]
    said += [Remark(where, f"{each.stem} ±{DEFAULT_MARGINS_PCT[each]} %;") for each, where in rows.defaulted.items()]
    return notes(said, len(rows)).str.rstrip(";")


def _assumptions(rows: Rows, method: Settings) -> list[str]:
    edges = ", ".join(f"{edge:g}" for edge in BAND_EDGES[method.country_group])
    sentences = [
        f"The UARL is by the {method.uarl_formula.upper()} formula.",
        f"ILI bands B, C and D begin at {edges} (World Bank Institute, {method.country_group} countries).",
    ]
    if defaulted := [each for each, where in rows.defaulted.items() if where.any()]:
        margins = ", ".join(f"{each.stem.replace('_', ' ')} ±{DEFAULT_MARGINS_PCT[each]} %" for each in defaulted)
        sentences.append(f"Where the table gives no 95 % limit, it is: {margins}.")
    absent = [each.name for each in (q.EXPORTED, *q.CONSUMPTION, q.STORAGE_LOSSES) if not rows.given(each).any()]
    if absent and rows.given(q.SYSTEM_INPUT, *q.SOURCES).any():
        sentences.append(f"Not in the table, and so 0: {', '.join(absent)}.")
    for each, sentence in {
        q.PRESSURISED: "the network is under pressure all the time",
        q.TARGET_ILI: f"it is {DEFAULT_TARGET_ILI}",
        q.SERVICE_PIPE: "the length of the system is that of its mains and private pipes",
    }.items():
        if not rows.given(each).all():
            sentences.append(f"Where {each.name} is not given, {sentence}.")
    return sentences
