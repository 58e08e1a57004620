"""The report's charts. Each is empty where its data are missing."""

import calendar
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from leakmap.losses.components import SURVEY_EFFORTS
from leakmap.outputs.styles import BAND_FILLS, BAND_LINES, BLUES, GREY
from leakmap.reports.shown import Shown, period
from leakmap.reports.svg import Plot, picture, tag, ticks

_BAR = 220
_BENCHLEAK_L_CONN_DAY = (50, 100, 200, 500, 1000)
_MOST_NAMED = 25


def band_colour(band: Any, colours: Sequence[str] = BAND_LINES) -> str:
    return GREY if pd.isna(band) else colours["ABCD".index(band)]


def ili_ticks(dmas: pd.DataFrame, edges: Sequence[float]) -> Sequence[float]:
    """One scale for the league table. A few wild ILIs run off its end, rather than squeeze the rest."""
    high = dmas["ili_high"].dropna()
    most = min(high.max(), 2.5 * high.quantile(0.75)) if len(high) else 0
    return list(ticks(0, max(most, 1.2 * edges[-1])))


def _along(value: float, marks: Sequence[float]) -> float:
    return float(np.interp(value, (0, marks[-1]), (8, _BAR - 10)))


def ili_axis(marks: Sequence[float]) -> Markup:
    texts = [tag("text", f"{mark:g}", x=_along(mark, marks), y=12, text_anchor="middle") for mark in marks]
    return picture(_BAR, 15, "ILI", texts, "limits")


def error_bar(row: Any, marks: Sequence[float], edges: Sequence[float]) -> Markup:
    if pd.isna(row["ili"]):
        return Markup()
    stops = [_along(edge, marks) for edge in (0, *edges, marks[-1])]
    parts = [
        tag("rect", x=left, y=1, width=right - left, height=16, fill=fill)
        for (left, right), fill in zip(pairwise(stops), BAND_FILLS, strict=True)
    ]
    low, ili, high = (_along(row[name], marks) for name in ("ili_low", "ili", "ili_high"))
    end = "m0,-4 l7,4 l-7,4" if row["ili_high"] > marks[-1] else "m0,-4 v8"
    parts.append(tag("path", d=f"M{low:.1f},5 v8 m0,-4 H{high:.1f} {end}", class_="whisker"))
    if 0 <= row["ili"] <= marks[-1]:
        parts.append(tag("circle", cx=ili, cy=9, r=3.5, fill="#222"))
    return picture(
        _BAR, 18, f"ILI {row['ili']:.1f}, from {max(row['ili_low'], 0):.1f} to {row['ili_high']:.1f}", parts, "limits"
    )


def trend(periods: pd.DataFrame, size: Sequence[int] = (440, 250)) -> Markup:
    rows = periods.dropna(subset=["ili", "period_start", "period_end"])
    if len(rows) < 2:
        return Markup()
    rows, title = rows.assign(middle=rows["period_start"] + (rows["period_end"] - rows["period_start"]) / 2), "ILI"
    if (rows["annual_ili"].notna() & (rows["annual_ili"] != rows["ili"])).sum() > 1:
        rows, title = _years(rows), "ILI of the twelve months up to then"
    rows = rows.assign(**rows[["ili_low", "ili", "ili_high"]].clip(0)).sort_values("middle")
    days = ((rows["middle"] - rows["middle"].min()).dt.days).to_numpy(float)
    room = 0.1 * days[-1] + 1
    plot = Plot(
        (-room, days[-1] + room), rows[["ili_low", "ili_high"]].to_numpy(), f"{title}, with 95 % limits", size=size
    )
    plot.line(days, rows["ili"], class_="series")
    names = [period(row) for row in rows.to_dict("records")]
    for day, name, row in zip(days, names, rows.itertuples(), strict=True):
        plot.line((day, day), (row.ili_low, row.ili_high), class_="whisker")
        plot.dot(day, row.ili, f"{name}: ILI {row.ili:.2f}{' or less' * (not row.ili)}", band_colour(row.ili_band))
    named = np.unique(np.abs(days[:, None] - np.linspace(0, days[-1], 5)).argmin(axis=0))
    named = named[np.diff(days[named], prepend=-np.inf) >= days[-1] / 6]
    years = all(name.isdecimal() for name in names)
    plot.x_ticks(days[named], rows["middle"].iloc[named].dt.strftime("%Y" if years else "%Y-%m"))
    return plot.svg()


def _years(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset="annual_ili")
    start = rows["period_end"] + pd.Timedelta(days=1) - pd.DateOffset(years=1)
    annual = {name: rows[f"annual_{name}"] for name in ("ili", "ili_low", "ili_high", "ili_band")}
    return rows.assign(period_start=start, middle=rows["period_end"], **annual)


def survey_effort(row: Any) -> Markup:
    effort = np.array(SURVEY_EFFORTS)
    ili = row["lowest_ili"] + (row["ili"] - row["lowest_ili"]) / effort
    plot = Plot((0, effort.max() + 0.5), ili, "ILI", "Survey effort, as a multiple of today's")
    plot.line(effort, ili, class_="series")
    for x, y in zip(effort, ili, strict=True):
        plot.dot(x, y, f"{x:g} times today's effort: ILI {y:.2f}", BLUES[3] if x == 1 else "#fff")
    plot.label(2.4, ili[effort == 1][0], f"today: {ili[effort == 1][0]:.2f}", (-6,))
    plot.label(effort[-1], ili[-1], f"{ili[-1]:.2f}")
    plot.x_ticks(marks := [1, *range(2, int(effort.max()) + 1, 2)], map(str, marks))
    return plot.svg()


def losses_against_consumption(dmas: pd.DataFrame, shown: Shown) -> Markup:
    """The same loss per connection is a large share of the input where people use little (BENCHLEAK)."""
    column = "real_losses_l_conn_day"
    own_share = 1 - dmas["exported_m3"] / dmas["authorised_m3"]
    use = shown.convert(own_share * dmas["authorised_l_conn_day"] + dmas["apparent_losses_l_conn_day"], column)
    lost_pct = 100 * dmas["real_losses_m3"] / (dmas["system_input_m3"] - dmas["exported_m3"])
    rows = dmas.assign(use=use, real_losses_pct=lost_pct)[(use > 0) & (lost_pct >= 0)]
    if rows.empty:
        return Markup()
    marks = ticks(0, 1.15 * rows["use"].max())
    plot = Plot(
        (0, marks[-1]),
        [min(max(1.3 * rows["real_losses_pct"].max(), 40), 100)],
        "Real losses (% of system input, less exports)",
        f"Consumption, with apparent losses ({shown.unit(column)})",
        (900, 360),
    )
    plot.x_ticks(marks, (f"{mark:,g}" for mark in marks))
    for litres in _BENCHLEAK_L_CONN_DAY:
        loss = shown.convert(litres, column)
        if (start := loss * (100 / plot.y_range[1] - 1)) < marks[-1]:
            xs = start + (marks[-1] - start) * np.linspace(0, 1, 60) ** 2
            plot.line(xs, 100 * loss / (loss + xs), class_="guide")
            plot.label(marks[-1], 100 * loss / (loss + marks[-1]), f"{loss:,.0f}", (-5,))
    for row in rows.itertuples():
        plot.dot(
            row.use,
            row.real_losses_pct,
            f"{row.dma_id}: {row.real_losses_pct:.1f} % at {row.use:,.0f}",
            band_colour(row.ili_band),
        )
    for row in rows.nlargest(_MOST_NAMED, "real_losses_pct").itertuples():
        plot.label_beside(row.use, row.real_losses_pct, row.dma_id)
    return plot.svg()


def failures_by_month(months: pd.Series) -> Markup:
    """`months` has the failures by calendar month."""
    return _bars(months, [calendar.month_abbr[month] for month in months.index], "Failures by calendar month")


def failures_by_year(rates: pd.Series, shown: Shown) -> Markup:
    column = "failures_per_km_year"
    return _bars(shown.convert(rates, column), list(map(str, rates.index)), shown.label(column))


def _bars(values: pd.Series, names: Sequence[str], title: str) -> Markup:
    if not (values > 0).any():
        return Markup()
    heights = values.to_numpy(float, na_value=np.nan)
    plot = Plot((-0.6, len(values) - 0.4), heights, title)
    for position in np.flatnonzero(np.isfinite(heights)).tolist():
        plot.bar(position, heights[position], f"{names[position]}: {heights[position]:,.4g}", BLUES[2])
    every = int(np.ceil(len(names) * max(map(len, names)) / 38))
    plot.x_ticks(range(0, len(names), every), names[::every])
    return plot.svg()
