"""What a manager can repeat: how much is lost in a year, what it is worth, and how sure that is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from leakmap import quantities as q
from leakmap.advice.facts import rounded
from leakmap.reports.assumed import assumed
from leakmap.reports.basis import SPOIL, SPOIL_VOLUMES, Basis, basis_of, days_of, to_year
from leakmap.reports.first_steps import first_steps
from leakmap.reports.shown import Shown, period

_BANDS = {"A": "good", "B": "fair", "C": "poor", "D": "very poor"}


@dataclass(frozen=True)
class Verdict:
    headline: str
    answers: dict[str, list[str]]
    """Sentences, under the question that they answer."""
    steps: list[tuple[str, str]]
    """What to do, and why."""
    figures: list[tuple[str, str]] = field(default_factory=list)
    """Each number with what it is. There are none while the total is in doubt."""
    in_doubt: bool = False


def verdict_of(tables: Mapping[str, pd.DataFrame], defaults: Mapping[str, Any], shown: Shown) -> Verdict:
    """Of a score's or an audit's tables. `defaults` are the run's values for empty cells."""
    basis, count = basis_of(tables), tables["periods"]["dma_id"].nunique()
    steps = first_steps(tables, basis, shown)
    if basis is None:
        lost = "No DMA has both its inflow and its billed volume. The steps below say what is missing."
        answers = {"How much is lost": [lost], "What it is worth": [_price_wanted("the volumes, and ")]}
        return Verdict("How much water is lost is not known yet.", answers, steps)
    assumptions = {"What was assumed": assumed(basis, tables["findings"], defaults, shown)}
    if not basis.stands(SPOIL_VOLUMES):
        answers = {
            "How much is lost": _of_the_sound(basis, shown),
            "What it is worth": ["That cannot be said until the volumes are put right."],
            "How sure that is": [*_doubts(basis, shown), "Do not quote the system's ILI."],
        }
        headline = "The total loss cannot be stated until the data are put right."
        return Verdict(headline, answers | assumptions, steps, in_doubt=True)
    answers = {
        "How much is lost": _lost(basis, count, shown),
        "What it is worth": _worth(basis),
        "How sure that is": _sure(basis, shown),
    }
    return Verdict(_headline(basis, count, shown), answers | assumptions, steps, _figures(basis, shown))


def _headline(basis: Basis, count: int, shown: Shown) -> str:
    total, losses, value = basis.total, basis.losses, basis.yearly("real_losses_value")
    where = (
        f"the {count:,} DMAs" if count > 1 else "the DMA" if total.get("mains_covered_pct", 100) < 95 else "the network"
    )
    if (assessed := total["dmas"]) < count:  # "2 of the 3 DMAs" would say that the third does not leak
        where = "the one DMA that was assessed" if assessed == 1 else f"the {assessed:,} DMAs that were assessed"
    when = "" if basis.is_year else f"At the rate of {days_of(pd.DataFrame([total]))[0]:.0f} days, "
    worth = f", worth about {rounded(value)} a year" if value > 0 else ""
    text = f"{when}about {shown.volume(losses.likely)} a year leak from {where}{worth}."
    if losses.low < losses.likely / 2:
        least = shown.amount(losses.low) if losses.low else "none"
        text += f" It could be anything from {least} to {shown.volume(losses.high)}."
    return text[0].upper() + text[1:] + _left_out(count - assessed, 100 - total.get("mains_covered_pct", 100))


def _left_out(dmas: int, mains_pct: float) -> str:
    parts = [f"{dmas:,} other DMA{'s' * (dmas > 1)}"] * int(dmas > 0)
    parts += [f"{mains_pct:.0f} % of the mains"] * int(mains_pct > 5)
    return f" That leaves out {' and '.join(parts)}." if parts else ""


def _has_ili(basis: Basis) -> bool:
    return pd.notna(basis.total["ili"]) and basis.total["ili"] >= 0 and basis.stands(SPOIL)


def _figures(basis: Basis, shown: Shown) -> list[tuple[str, str]]:
    total, (low, likely, high) = basis.total, basis.losses
    limits = f", between {shown.amount(low)} and {shown.amount(high)}" if high > 0 else ""
    figures = [(shown.amount(likely), f"{shown.unit('real_losses_m3')} a year of leaks{limits}")]
    if (value := basis.yearly("real_losses_value")) > 0:
        figures.append((rounded(value), "a year is its worth, in your currency"))
    if _has_ili(basis):
        limits = f"between {max(total['ili_low'], 0):.1f} and {total['ili_high']:.1f}"
        figures.append((f"{total['ili']:.1f}", f"is the leakage index (ILI), {limits}"))
    if total["nrw_supplied_pct"] >= 0:
        figures.append((f"{total['nrw_supplied_pct']:.0f} %", "of the water supplied earns no revenue"))
    return figures


def _lost(basis: Basis, count: int, shown: Shown) -> list[str]:
    total = basis.total
    scaled = ", scaled to 365 days" * (abs(basis.to_year - 1) > 1e-9)
    said = [f"All these figures are for {period(total)}{scaled}."]
    if (apparent := basis.yearly("apparent_losses_m3")) > 0:
        said.append(f"Besides the leaks, {shown.volume(apparent)} a year are used but missed by meters, or stolen.")
    if _has_ili(basis):
        band = f"{_BANDS[total['ili_band']]} (band {total['ili_band']})"
        rating = f"which is {band}" if total["band_certain"] else f"which would be {band}, but another band is possible"
        said.append(f"Leakage is {total['ili']:.1f} times the least that such a network could have, {rating}.")
    elif pd.isna(total["ili"]):
        said.append("There is no ILI yet to say whether that is much for such a network.")
    if total["dmas"] < count or total.get("mains_covered_pct", 100) < 99.5:
        mains, connections = (total.get(f"{name}_covered_pct") for name in ("mains", "connections"))
        shares = (
            f", with {mains:.0f} % of the mains and {connections:.0f} % of the connections"
            if pd.notna(mains) and pd.notna(connections)
            else ""
        )
        which = f"{total['dmas']:,} of the {count:,} DMAs" if total["dmas"] < count else "the DMAs"
        said.append(f"The figures cover only {which}{shares}. What the rest loses is not included.")
    if (outside := total.get("outside_losses_m3", 0) * basis.to_year) > 0:
        said.append(f"Between the works and the DMAs, a further {shown.volume(outside)} a year are lost.")
    return said


def _of_the_sound(basis: Basis, shown: Shown) -> list[str]:
    rows = basis.members[~basis.members["dma_id"].isin(basis.doubted(SPOIL_VOLUMES))]
    if rows.empty:
        return [f"For {period(basis.total)}, no DMA has volumes that can be relied on."]
    lost = shown.volume((rows["real_losses_m3"] * to_year(rows)).sum())
    which = f"{len(rows):,} of {len(basis.members):,}"
    return [f"The DMAs that raise no doubt ({which}) leak about {lost} a year, at the rate of {period(basis.total)}."]


def _price_wanted(also: str = "") -> str:
    return f"To learn that, give {also}what a cubic metre costs to produce, as “{q.REAL_VALUE.label}”."


def _worth(basis: Basis) -> list[str]:
    value, losses = basis.yearly("real_losses_value"), basis.losses
    if pd.isna(value):
        priced = basis.members["real_losses_value"].notna().sum()
        known = f"Only {priced:,} of the {len(basis.members):,} DMAs have a price." if priced else "No price was given."
        return [known, _price_wanted()]
    low, _, high = losses.times(value / losses.likely if losses.likely else 0)
    limits = f" ({rounded(low)} to {rounded(high)})" if high > 0 else ""
    said = [f"The leaks cost about {rounded(value)} a year{limits}, in the currency of your prices."]
    if (unpaid := basis.yearly("nrw_value")) > value:
        said.append(f"With the water that is used and not billed, it is {rounded(unpaid)}.")
    return said


def _sure(basis: Basis, shown: Shown) -> list[str]:
    total, (low, _, high), said = basis.total, basis.losses, []
    if high > 0:
        said.append(f"With 95 % confidence, the leaks are between {shown.amount(low)} and {shown.volume(high)} a year.")
    if not basis.is_year:
        said.append("This is less than a year, so the season and the billing cycle can move it far.")
        if len(others := basis.others.clip(0)):
            least, most = shown.amount(others.min()), shown.volume(others.max())
            span = most if len(others) == 1 else f"from {least} to {most}"
            said.append(f"The rate before it was {span} a year.")
    if _has_ili(basis):
        if pd.notna(cause := total["largest_uncertainty"]):
            said.append(f"The largest uncertainty in the ILI is that of the {cause.replace('_', ' ')}.")
        if total["ili_high"] < 1:
            said.append("An ILI under 1 usually points at the data.")
        elif total["indicative"]:
            said.append("The ILI is only indicative for a network of this size, density or pressure.")
    said += _doubts(basis, shown)
    return said + ["So no ILI is stated here."] * (not basis.stands(SPOIL))


def _doubts(basis: Basis, shown: Shown) -> list[str]:
    return [f"In {shown.some(names)}, {SPOIL[kind]}." for kind, names in basis.doubts.items()]
