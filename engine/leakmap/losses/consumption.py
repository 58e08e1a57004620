"""Authorised consumption by category, per connection and per person (BENCHLEAK)."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.findings import Kind
from leakmap.losses.remarks import Remark
from leakmap.losses.rows import Rows
from leakmap.losses.scored import KEYS, Scored


def consumption(rows: Rows, scored: Scored) -> tuple[pd.DataFrame | None, Remark]:
    """None, unless some row has a category or a population. Exports are no part of it."""
    f, stated = scored.figures, {each.label.partition(" (")[0].removeprefix("Use: "): rows[each] for each in q.USES}
    whole, itemised = (f.authorised - f.exported).value, np.nansum(list(stated.values()), axis=0)
    remark = Remark(
        itemised > 1.01 * whole + 1,
        "Its categories of use add up to more than its authorised consumption.",
        Kind.bad_value,
    )
    if not rows.given(*q.USES, q.POPULATION).any():
        return None, remark
    rest = np.where(rows.given(*q.USES) & (whole - itemised > 0.001 * whole), whole - itemised, np.nan)
    volumes = pd.DataFrame(stated | {"not itemised": rest, "all": whole}).stack().dropna()
    row, m3 = volumes.index.get_level_values(0).to_numpy(int), volumes.to_numpy()

    def per(amounts: np.ndarray, times: float) -> np.ndarray:
        return np.asarray(times * m3 / np.where(amounts > 0, amounts, np.nan)[row])

    table = scored.keys[KEYS].iloc[row].reset_index(drop=True)
    return table.assign(
        category=pd.array(volumes.index.get_level_values(1), dtype="str"),
        use_m3=m3,
        use_pct=per(whole, 100),
        use_l_conn_day=per(f.calendar_connection_days.value, 1000),
        use_l_person_day=per(rows[q.POPULATION] * rows.days, 1000),
    ), remark
