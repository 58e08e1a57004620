"""Unavoidable annual real losses (UARL)."""

import numpy as np

from leakmap.arrays import Floats
from leakmap.losses.uncertain import Uncertain
from leakmap.units import MILE_KM, PSI_M, US_GALLON_L

_PER_PSI = US_GALLON_L / PSI_M
COEFFICIENTS = {
    "iwa": (18, 0.8, 25),
    "awwa": (5.41 * _PER_PSI / MILE_KM, 0.15 * _PER_PSI, 7.5 * _PER_PSI / MILE_KM),
}
"""Litres a day and metre of pressure: per km of mains, per connection, and per km of private pipe (Lambert 2003).

AWWA's are in gallons, miles and psi, and rounded there, so they are another formula and not a conversion.
"""

_COMPONENTS = np.array([[9.6, 5.8, 2.6], [0.60, 0.04, 0.16], [16.0, 1.9, 7.1]])
SHARES = _COMPONENTS / _COMPONENTS.sum(axis=1, keepdims=True)
"""Of each coefficient: background leakage, reported bursts and unreported bursts (Hamilton and others, table 4)."""


PRESSURE_RANGE_M = (20, 100)
"""Where the formula's losses are in proportion to pressure."""
_REFERENCE_M = 50


def least_believable_ili(pressure_m: Floats | float, n1: Floats | float) -> Floats:
    """The UARL is in proportion to pressure. Leaks that are not can truly lose less, away from its 50 m."""
    scale = np.where(np.greater(pressure_m, 0), pressure_m, np.nan) / _REFERENCE_M
    return np.asarray(np.minimum(scale ** (np.nan_to_num(n1, nan=1.5) - 1), 1))


def uarl_l_day(
    mains_km: Uncertain, connections: Uncertain, private_pipe_km: Uncertain, pressure_m: Uncertain, formula: str
) -> list[Uncertain]:
    """Unavoidable real losses on the mains, the connections and the private pipes, while the system is pressurised."""
    sizes = (mains_km, connections, private_pipe_km)
    return [size * coefficient * pressure_m for size, coefficient in zip(sizes, COEFFICIENTS[formula], strict=True)]
