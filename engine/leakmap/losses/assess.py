"""From rows of volumes and system data to losses, UARL and ILI."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.losses import remarks
from leakmap.losses.balance import water_balance
from leakmap.losses.remarks import Remark
from leakmap.losses.rows import Rows
from leakmap.losses.uarl import band, uarl_l_day
from leakmap.settings import BAND_EDGES


@dataclass(frozen=True)
class Assessment:
    results: pd.DataFrame
    remarks: list[Remark]
    assumptions: list[str]


def assess(frame: pd.DataFrame, country_group: str) -> Assessment:
    rows = Rows(frame)
    refusals = remarks.refusals(rows)
    refused = np.logical_or.reduce([remark.rows for remark in refusals])
    in_table = frame["place"].notna().to_numpy()
    usable = frame.copy()
    usable.loc[refused, [quantity.name for quantity in q.BALANCE_NUMBERS]] = np.nan
    rows = Rows(usable)

    balance = water_balance(rows)
    mains, connections, pressure = (rows.measured(each) for each in (q.MAINS, q.CONNECTIONS, q.PRESSURE_HEAD))
    pressurised_days = rows.days * np.nan_to_num(rows[q.PRESSURISED], nan=100) / 100
    uarl = uarl_l_day(mains, connections, rows.measured(q.PRIVATE_PIPE, 0), pressure) * pressurised_days / 1000
    uarl = uarl.where((mains.value > 0) & (pressure.value > 0))
    ili = balance.real_losses / uarl
    edges = BAND_EDGES[country_group]

    results = pd.DataFrame(
        {
            "system_input_m3": balance.system_input.value,
            "nrw_m3": balance.non_revenue.value,
            "nrw_pct": (100 * balance.non_revenue / balance.system_input).value,
            "water_losses_m3": balance.water_losses.value,
            "apparent_losses_m3": balance.apparent_losses.value,
            "real_losses_m3": balance.real_losses.value,
            "real_losses_margin_pct": balance.real_losses.margin_pct,
            "real_losses_l_conn_day": (1000 * balance.real_losses / connections / pressurised_days).value,
            "uarl_m3": uarl.value,
            "ili": ili.value,
            "ili_low": ili.value - ili.margin,
            "ili_high": ili.value + ili.margin,
            "ili_band": band(ili.value, edges),
        }
    )
    said = [
        *refusals,
        Remark(rows[q.MAINS] == 0, "No ILI: there are no mains in this DMA."),
        Remark(rows[q.PRESSURE_HEAD] <= 0, "No ILI: the pressure is zero."),
        *remarks.gaps(rows, in_table & ~refused),
        Remark(
            np.isfinite(uarl.value) & ~rows.given(q.PRIVATE_PIPE), "Private pipe length is not given, and counts as 0."
        ),
        *remarks.doubts(rows, balance, ili.value),
        remarks.overlaps(rows, refused),
    ]
    return Assessment(results, said, _assumptions(rows, country_group) if np.isfinite(ili.value).any() else [])


def _assumptions(rows: Rows, country_group: str) -> list[str]:
    edges = ", ".join(f"{edge:g}" for edge in BAND_EDGES[country_group])
    sentences = [f"ILI bands B, C and D begin at {edges} (World Bank Institute, {country_group} countries)."]
    if rows.default_margins:
        margins = ", ".join(f"{each.stem.replace('_', ' ')} ±{pct:g} %" for each, pct in rows.default_margins.items())
        sentences.append(f"Where the table gives no 95 % limit, it is: {margins}.")
    absent = [each.name for each in (q.EXPORTED, *q.CONSUMPTION) if not rows.given(each).any()]
    if absent and rows.given(q.SYSTEM_INPUT).any():
        sentences.append(f"Not in the table, and so 0: {', '.join(absent)}.")
    if not rows.given(q.PRESSURISED).all():
        sentences.append("Where pressurised_pct is not given, the network is under pressure all the time.")
    return sentences
