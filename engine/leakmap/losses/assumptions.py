"""The defaults behind an audit, in words."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.losses import lag, targets
from leakmap.losses.figures import UNSTATED_APPARENT_SHARE, lacks_apparent
from leakmap.losses.remarks import Remark, notes
from leakmap.losses.rows import DEFAULT_MARGINS_PCT, Rows
from leakmap.losses.trends import LASTING
from leakmap.settings import BAND_EDGES, Settings


def of_each_row(rows: Rows, method: Settings) -> pd.Series:
    """The defaults behind each row, for a table that travels without the record of its run."""
    everywhere = np.ones(len(rows), bool)
    said = [Remark(everywhere, f"{method.uarl_formula.upper()} formula; {method.country_group} bands;")]
    said += [Remark(everywhere, f"{name} {value:g} where empty;") for name, value in method.defaults.items()]
    said += [Remark(where, f"{each.stem} ±{DEFAULT_MARGINS_PCT[each]} %;") for each, where in rows.defaulted.items()]
    return notes(said, len(rows)).str.rstrip(";")


def of_the_run(rows: Rows, target_basis: pd.Series, method: Settings) -> list[str]:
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
    if (lacks_apparent(rows) & (rows[q.BILLED_METERED] > 0)).any():
        sentences.append(
            f"Where apparent losses are not given, the ILI's lower limit allows for up to "
            f"{100 * UNSTATED_APPARENT_SHARE:g} % of billed metered consumption."
        )
    if rows.given(q.SURVEY_COST).any() and not rows.given(q.SURVEYS).all():
        sentences.append(f"Where {q.SURVEYS.name} is not given, it is 1.")
    economic = "the economic level, or without prices " * bool((target_basis == targets.ECONOMIC).any())
    for each, sentence in {
        q.PRESSURISED: "the network is under pressure all the time",
        q.TARGET_ILI: f"it is {economic}{targets.default_target_ili(method):g}",
        q.SERVICE_PIPE: "the length of the system is that of its mains and private pipes",
    }.items():
        if not rows.given(each).all():
            sentences.append(f"Where {each.name} is not given, {sentence}.")
    return sentences


def between_rows(exports_untraced: bool, has_trends: bool) -> list[str]:
    sentences = {
        "Without fed_by, exports are taken to feed other DMAs, so their errors cancel in the system.": exports_untraced,
        f"{100 * LASTING:g} % of the variance of a volume's error lasts from period to period.": has_trends,
    }
    return [sentence for sentence, applies in sentences.items() if applies]
