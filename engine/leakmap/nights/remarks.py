"""What must be said about the supply and the night use of each DMA, and the rules that were applied."""

import numpy as np

from leakmap.findings import Kind
from leakmap.losses.remarks import NO_RESULT, Remark
from leakmap.nights import supply as rota
from leakmap.nights import today
from leakmap.nights import use as rules
from leakmap.nights.changes import SEASON_NEEDS_NIGHTS, Changes
from leakmap.nights.supply import Supply
from leakmap.nights.use import Use

_SAME_SHARE = 0.05


def remarks(supply: Supply, use: Use, changes: Changes, seasonal_m3_h: np.ndarray) -> list[Remark]:
    unknown, stated = Kind.night_use_unknown, np.isfinite(supply.stated)
    seasonal = seasonal_m3_h.any(axis=1) & np.isfinite(use.m3_h)
    untold = "so night use cannot be told from leakage"
    return [
        Remark.stop(
            use.few_hours,
            NO_RESULT,
            f"water is supplied for under {rota.LEAST_HOURS} hours a day and customers store it, {untold}",
            unknown,
        ),
        Remark.stop(
            use.stored,
            NO_RESULT,
            f"the flow falls little or late at night, as where roof tanks refill, {untold}",
            unknown,
        ),
        Remark.stop(
            use.not_lowest,
            NO_RESULT,
            f"the flow is not lowest at night, as with irrigation or tanks that fill then, {untold}",
            Kind.night_not_lowest,
        ),
        Remark.stop(
            use.heavy,
            NO_RESULT,
            f"far more is used by day than the allowance is meant for, as in blocks of flats, {untold}",
            unknown,
        ),
        Remark(stated, "Leakage counts only for the time under pressure that the zones table gives."),
        Remark(supply.by_rota & ~stated, "The series shows supply by rota: leakage counts only while there is water."),
        Remark(
            supply.by_rota & (abs(supply.seen.mean(axis=1) - supply.stated) > _SAME_SHARE),
            "The series shows another share of time under pressure than pressurised_pct, which was used.",
            Kind.bad_value,
        ),
        Remark(use.from_bills, "Night use is the billed use less the day's swing, so this is no check of the balance."),
        Remark(use.from_swing, "Far more is used by day than the allowance is meant for, so night use is scaled up."),
        Remark(use.widened, "The flows suggest more night use than the allowance, so the limits are wider."),
        Remark(
            use.may_store, "The day is rather flat. If customers have roof tanks, some of this leakage is their use."
        ),
        Remark(
            use.bills_unused, "More is billed than flows in, so billing was not used.", Kind.consumption_above_input
        ),
        Remark(seasonal, "Night use changes with the season, as with irrigation. That part is not counted as leakage."),
        Remark(changes.no_rise, "No rate of rise: the night flow comes and goes with the season."),
    ]


def assumptions(supply: Supply, use: Use, has_bills: bool, is_seasonal: bool) -> list[str]:
    sentences = {
        f"Leakage now is the median of the latest {today.LATEST_NIGHTS} nights with a flow, after the last step.": True,
        "Where night use is not stated, the allowance holds for a mean use of up to "
        f"{rules.HEAVY_USE} times as much. It does not hold under {rules.LITTLE_USE} times, if the night flow is over "
        f"{100 * rules.FLAT_NIGHT_SHARE:g} % of the mean flow; nor if that is over {100 * rules.LATE_NIGHT_SHARE:g} % "
        f"and the day's use centres over {rules.LATE_H:g} hours after the night.": True,
        f"Night use is usually {100 * rules.NIGHT_SHARE:g} % of the mean use, "
        f"and at most {100 * rules.MOST_NIGHT_SHARE:g} %.": (use.from_swing | use.heavy | use.widened).any(),
        "Billed volumes inform night use: it is the billed use less the day's swing, where that is clearly above the "
        f"allowance. Billed use is ±{rules.BILLED_MARGIN_PCT} %, or ±{rules.OTHER_SEASON_MARGIN_PCT} % where the "
        "series does not cover its period.": has_bills,
        "Spells without flow that recur are supply by rota, and nothing leaks during them.": supply.by_rota.any(),
        "The series is too short to show night use that comes with a season, such as irrigation. Any counts as "
        "leakage.": supply.seen.shape[1] < SEASON_NEEDS_NIGHTS,
        "Seasonal night use is the night flow above that of the quietest season, ±100 %.": is_seasonal,
    }
    return [sentence for sentence, applies in sentences.items() if applies]
