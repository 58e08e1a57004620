"""What the rates rest on, in words: for the whole run, and for each segment."""

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from leakmap.arrays import Floats
from leakmap.failures.forecast.kinds import HALF_LIFE_YEARS
from leakmap.failures.forecast.rates import Expected
from leakmap.failures.forecast.surroundings import DISTRICT_M
from leakmap.failures.forecast.trend import AHEAD_YEARS, unlogged
from leakmap.failures.history import History

_CAUSES = ("own failures", "street", "district", "kind of main")
_RAISES_FROM = 1.25
_ENOUGH_TO_LEARN, _FEW_SHARE = 100, 0.05
_USUAL_YEARS, _THIN_SHARE, _BY_CHANCE = 5, 0.4, 0.001


def assumptions(expected: Expected) -> list[str]:
    weights, count = expected.weights, expected.learned_from
    basis = (
        f"were learned by predicting {count:,} failures from {'earlier ones' if expected.tells_time else 'the others'}"
        if count >= _ENOUGH_TO_LEARN
        else f"rest mostly on defaults, as only {count:,} failures could be predicted from others"
    )
    time = (
        f"Expected rates are means for the {AHEAD_YEARS} years after the period. With the trend, the mains will fail "
        f"{expected.trend:.2f} times as often as in it. A failure counts {weights.kept_after(5):.2f} after 5 years and "
        f"{weights.kept_after(20):.2f} after 20; for its kind of main, half after {HALF_LIFE_YEARS:g}."
        if expected.tells_time
        else "The log is under two years long or mostly undated, so expected rates follow no trend, and old failures "
        "count as much as new ones."
    )
    strengths = (
        f"The rates' weights {basis}. The strength of the prior, in failures, is {weights.district:.3g} for the "
        f"district (about {DISTRICT_M:g} m around), {weights.street:.3g} for the street and {weights.own:.3g} for "
        f"the segment itself, with a taper of {weights.taper:.2f}. Their factors have a power of "
        f"{weights.contrast:.2f}, and that of the kind of main {weights.cohort:.2f}."
    )
    return [time, strengths]


def last_failures(history: History) -> str | None:
    """A register has only the mains that were not replaced, and so lacks the failures that they were replaced for."""
    ended = ~history.own & (history.in_service[history.cell] - history.day <= np.timedelta64(366, "D"))
    if ended.sum() <= _FEW_SHARE * history.own.sum():
        return None
    return (
        f"{ended.sum():,} failures were followed within a year by a new main. Such last failures are not in the "
        f"expected rates, which may therefore be {100 * ended.sum() / (ended | history.own).sum():.0f} % too low."
    )


def gap_in_log(expected: Expected) -> str | None:
    """A log that is not up to date would pass for a falling trend."""
    failures, predicted = expected.yearly
    if not expected.tells_time:
        return None
    if (empty := unlogged(failures, predicted)).any():
        return (
            f"The log has next to no failures of mains in {empty.sum()} of its {len(empty)} years. The trend leaves "
            "them out, but the observed rates count them, and are too low if the log was not kept then."
        )
    before = slice(-_USUAL_YEARS - 1, -1)
    usual = predicted[-1] * failures[before].sum() / max(predicted[before].sum(), 1e-12)
    if failures[-1] >= _THIN_SHARE * usual or gammaincc(failures[-1] + 1, usual) > _BY_CHANCE:
        return None
    return (
        f"The period's last twelve months have {failures[-1]:,.0f} failures of mains, where the years before give "
        f"{usual:,.0f}. If the log is not up to date, every expected rate is too low."
    )


def raised_by(expected: Expected, length_m: Floats) -> pd.Series:
    """By segment: what raises its rate by a quarter or more, the largest first."""
    kind = expected.cohort * expected.kind
    factors = np.array([expected.own, expected.street, expected.district, kind / np.average(kind, weights=length_m)])
    order = np.argsort(-factors.round(6), axis=0, kind="stable")
    causes = np.where(np.take_along_axis(factors, order, axis=0) >= _RAISES_FROM, order + 1, 0)
    _, first, code = np.unique(5 ** np.arange(len(_CAUSES)) @ causes, return_index=True, return_inverse=True)
    texts = [", ".join(_CAUSES[cause - 1] for cause in each if cause) or None for each in causes[:, first].T]
    return pd.Series(texts, dtype="str").take(code).reset_index(drop=True)
