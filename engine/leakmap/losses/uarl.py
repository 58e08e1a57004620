"""Unavoidable annual real losses (UARL), and the bands that an ILI falls in."""

import numpy as np
import pandas as pd

from leakmap.arrays import Floats
from leakmap.losses.uncertain import Uncertain

MAINS_L_KM_DAY_M = 18
CONNECTION_L_DAY_M = 0.8
PRIVATE_PIPE_L_KM_DAY_M = 25


def uarl_l_day(
    mains_km: Uncertain, connections: Uncertain, private_pipe_km: Uncertain, pressure_m: Uncertain
) -> Uncertain:
    """Unavoidable real losses while the system is pressurised (Lambert 2003)."""
    return (
        MAINS_L_KM_DAY_M * mains_km + CONNECTION_L_DAY_M * connections + PRIVATE_PIPE_L_KM_DAY_M * private_pipe_km
    ) * pressure_m


def band(ili: Floats, edges: tuple[float, ...]) -> pd.Series:
    """A to D, each including its lower edge. A negative ILI has no band."""
    index = np.where(ili >= 0, np.searchsorted(edges, ili.round(9), side="right"), -1)
    return pd.Series(pd.array([*"ABCD", None], dtype="str").take(index))
