"""The charts of a hotspot result: what renewal avoids, and how the back-test went."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from leakmap.failures.backtest import OURS
from leakmap.outputs.styles import BLUES, RENEWAL_LINES
from leakmap.reports.shown import Shown
from leakmap.reports.svg import Plot, tag, ticks

_OURS = BLUES[2], "none"
_OLDEST = RENEWAL_LINES[0], "7 3"
_AT_RANDOM = "#8795a1", "2 3"
_RANKINGS = {
    OURS: _OURS,
    "past failures per km": ("#222222", "9 3 2 3"),
    "planar heat map": ("#44aa99", "4 2"),
    "oldest first": _OLDEST,
    "at random": _AT_RANDOM,
}


def _series(plot: Plot, xs: Sequence[float], ys: Sequence[float], look: tuple[str, str]) -> None:
    plot.line(xs, ys, stroke=look[0], stroke_dasharray=look[1], stroke_width=2.5 if look is _OURS else 1.6)


def _with_legend(plot: Plot, looks: dict[str, tuple[str, str]]) -> Markup:
    def key(text: str, colour: str, dashes: str) -> Markup:
        line = tag("path", d="M0,7h22", stroke=colour, stroke_width=2, stroke_dasharray=dashes)
        return tag("span", tag("svg", line, viewBox="0 0 22 14", aria_hidden="true"), text)

    keys = Markup(" ").join(key(text[0].upper() + text[1:], *look) for text, look in looks.items())
    return plot.svg() + tag("p", keys, class_="legend")


def renewal_curve(curve: pd.DataFrame, planned_km: float, horizon_years: float, shown: Shown) -> Markup:
    length, planned = (shown.convert(km, "cumulative_km") for km in (curve["cumulative_km"], planned_km))
    ours, unit = curve["cumulative_avoided"], shown.unit("cumulative_km")
    series = {
        "in this order": (ours, _OURS),
        "oldest first": (curve["oldest_first_avoided"], _OLDEST),
        "at random": (curve["at_random_avoided"], _AT_RANDOM),
    }
    series = {name: each for name, each in series.items() if each[0].notna().all()}
    heights = np.concatenate([values for values, _ in series.values()])
    title = f"Failures avoided in {horizon_years:g} years"
    plot = Plot((0, length.max()), heights, title, f"Mains renewed ({unit})", (900, 320))
    marks = [mark for mark in ticks(0, length.max()) if mark <= length.max()]
    plot.x_ticks(marks, (f"{mark:,g}" for mark in marks))
    for values, look in series.values():
        _series(plot, length, values, look)
    if planned < 0.98 * length.max():
        avoided = float(np.interp(planned, length, ours))
        plot.dot(planned, avoided, f"The plan ends at {planned:,.1f} {unit}", BLUES[2])
        plot.label(planned, avoided, "End of the plan", (-24,))
    return _with_legend(plot, {name: look for name, (_, look) in series.items()})


def oldest_first_at(curve: pd.DataFrame, km: float) -> float:
    return float(np.interp(km, curve["cumulative_km"], curve["oldest_first_avoided"]))


def overall(table: pd.DataFrame) -> pd.DataFrame:
    """A back-test's rows for all its cut-offs together, or for its only one."""
    return table[table["cutoff"].isna()] if table["cutoff"].isna().any() else table


def failures_found(leads: pd.DataFrame) -> Markup:
    tops = sorted(leads["top_pct"].unique())
    plot = Plot(
        (0, tops[-1]), [*leads["found_pct"], tops[-1]], "Later failures found (%)", "Worst share of the mains (%)"
    )
    plot.x_ticks(tops, map(str, tops))
    _series(plot, [0, tops[-1]], [0, tops[-1]], _AT_RANDOM)
    for name, rows in reversed(list(leads.groupby("ranking", sort=False))):
        _series(plot, [0, *rows["top_pct"]], [0, *rows["found_pct"]], _RANKINGS[name])
    for row in leads[leads["ranking"] == OURS].itertuples():
        plot.dot(row.top_pct, row.found_pct, f"{row.found_pct:.1f} % in the worst {row.top_pct} %", BLUES[2])
    return _with_legend(plot, {name: _RANKINGS[name] for name in (*leads["ranking"].unique(), "at random")})


def expected_and_observed(tenths: pd.DataFrame) -> Markup:
    plot = Plot(
        (0.4, 10.6),
        tenths[["predicted_failures", "observed_high"]].to_numpy(float),
        "Later failures: expected (bars) and observed (dots, 95 % limits)",
        "Tenth of the mains, the worst first",
    )
    plot.x_ticks(tenths["tenth"], map(str, tenths["tenth"]))
    for row in tenths.itertuples():
        plot.bar(row.tenth, row.predicted_failures, f"{row.predicted_failures:,.1f} expected", "#9ec1e3")
        plot.line((row.tenth, row.tenth), (row.observed_low, row.observed_high), class_="whisker")
        plot.dot(row.tenth, row.observed_failures, f"{row.observed_failures:,.0f} observed", "#222222")
    return plot.svg()
