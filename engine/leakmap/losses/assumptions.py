"""The defaults behind an audit, in words."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.losses import lag
from leakmap.losses.figures import DEFAULT_TARGET_ILI
from leakmap.losses.remarks import Remark, notes
from leakmap.losses.rows import DEFAULT_MARGINS_PCT, Rows
from leakmap.settings import BAND_EDGES, Settings


def of_each_row(rows: Rows, method: Settings) -> pd.Series:
    """The defaults behind each row, for a table that travels without the record of its run."""
    everywhere = np.ones(len(rows), bool)
    said = [Remark(everywhere, f"{method.uarl_formula.upper()} formula; {method.country_group} bands;")]
    said += [Remark(everywhere, f"{name} {value:g} where empty;") for name, value in method.defaults.items()]
    said += [Remark(where, f"{each.stem} ±{DEFAULT_MARGINS_PCT[each]} %;") for each, where in rows.defaulted.items()]
    return notes(said, len(rows)).str.rstrip(";")


def of_the_run(rows: Rows, method: Settings) -> list[str]:
    edges = ", ".join(f"{edge:g}" for edge in BAND_EDGES[method.country_group])
    sentences = [
        f"The UARL is by the {method.uarl_formula.upper()} formula.",
        f"ILI bands B, C and D begin at {edges} (World Bank Institute, {method.country_group} countries).",
    ]
    if defaulted := [each for each, where in rows.defaulted.items() if where.any()]:
        margins = ", ".join(f"{each.stem.replace('_', ' ')} ±{DEFAULT_MARGINS_PCT[each]} %" for each in defaulted)
        sentences.append(f"Where the table gives no 95 % limit, it is: {margins}.")
    if lag.is_assumed(rows).any():
        sentences.append(
            f"Where {q.LAG_MARGIN.name} is not given, limits of a period under a year allow for bills that trail "
            f"use by {lag.LAG_DAYS} days, and use that swings by ±{100 * lag.LEAST_SWING:g} % or more over the year."
        )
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
