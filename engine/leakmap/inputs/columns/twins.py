"""Columns that give the same figures in different units, as mains_km and mains_mi do in a result."""

from collections.abc import Callable, Sequence

import numpy as np

from leakmap.arrays import Floats
from leakmap.inputs.cells.numbers import read_numbers
from leakmap.inputs.columns.headers import Match
from leakmap.inputs.columns.values import Values

_MOST_DECIMALS = 9
_MOST_ROUNDING = 0.01
"""Rounding alone would let 1 km pass for 1 mile."""


def finest_of_twins(matches: Sequence[Match], values: Callable[[str], Values]) -> Match | None:
    """If all agree in every row, to their last decimals: the one in the role's own unit, or else the least rounded."""
    units = [match.unit for match in matches if match.unit and not match.unsettled]
    sizes = np.array([unit.size for unit in units])
    if len(set(sizes)) < len(matches) or len({unit.per for unit in units}) > 1:
        return None
    parsed = [read_numbers(values(match.column).cells) for match in matches]
    filled = parsed[0].filled
    if any((each.filled != filled).any() for each in parsed):
        return None
    for columns in ([each.with_point[filled] for each in parsed], [each.with_comma[filled] for each in parsed]):
        figures, steps = np.array(columns) * sizes[:, None], np.array([*map(_step, columns)]) * sizes
        size, apart = abs(figures).max(axis=0), np.ptp(figures, axis=0)
        if (apart <= np.minimum(steps.sum() / 2, _MOST_ROUNDING * size) + 1e-8 * size).all():
            finest = int(steps.argmin())
            as_fine = np.isclose(figures, figures[finest], rtol=1e-6, atol=0).all(axis=1)
            own = (match for match, fine in zip(matches, as_fine, strict=True) if fine)
            return next((match for match in own if match.unit == match.quantity.unit), matches[finest])
    return None


def _step(numbers: Floats) -> float:
    """What the last decimal of the column stands for."""
    decimals = (each for each in range(_MOST_DECIMALS) if (numbers.round(each) == numbers).all())
    return 10.0 ** -next(decimals, _MOST_DECIMALS)
