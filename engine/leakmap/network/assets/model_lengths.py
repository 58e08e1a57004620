"""Whether the lengths that a model states can be believed, judged by its drawing."""

import numpy as np

from leakmap.arrays import Floats, Mask
from leakmap.errors import remedy
from leakmap.findings import Kind
from leakmap.inputs.table import Table
from leakmap.network.geometry.ground import Ground
from leakmap.units import FOOT_M

_DEFAULTS_M = (1000, 1000 * FOOT_M, 100, 330 * FOOT_M)
"""EPANET's editor gives a new pipe 1000 in either unit, as WNTR does in feet. Its toolkit gives 100 m or 330 ft."""
_AGREES = 0.1
_DEFAULTS_MATTER = 0.03
"""The share of the whole length by which default lengths must be off."""
_MANY = 0.25
_TO_SCALE = 0.6
"""The share of pipes that agree on one scale in a true map. In a schematic, half or fewer do."""


def map_unit_m(stated_m: Floats, drawn: Floats) -> float:
    """Metres per unit of a drawing with no CRS. Default lengths count only where there are hardly any others."""
    measured = (drawn > 0) & (stated_m > 0)
    measured = own if (own := measured & ~_is_default(stated_m)).sum() >= 3 else measured
    return float(np.median(stated_m[measured] / drawn[measured])) if measured.any() else 1.0


def check_lengths(table: Table, stated_m: Floats, drawn_m: Floats, ground: Ground) -> None:
    """Arrays are by link. A pump or valve states no length, and a pipe that is not drawn has none on the map."""
    stated_m, drawn_m = stated_m[stated_m > 0], drawn_m[stated_m > 0]
    note = ""
    if ground.home is None:
        drawn_m, note = _without_crs(stated_m, drawn_m / ground.unit_m)
    if detail := _default_lengths(stated_m, drawn_m, note):
        table.journal.find(Kind.model_default_lengths, "model", table.label, detail)
    elif detail := _disagreement(stated_m[drawn_m > 0], drawn_m[drawn_m > 0], note):
        advice = remedy("Check the model's lengths, its units and its CRS, or give a layer of mains.")
        table.journal.find(Kind.model_length_differs, "model", table.label, detail, remedy=advice)


def _is_default(stated_m: Floats) -> Mask:
    return np.asarray(np.isclose(stated_m[:, None], _DEFAULTS_M, rtol=0, atol=0.005).any(axis=1))


def _without_crs(stated_m: Floats, drawn: Floats) -> tuple[Floats, str]:
    """The drawing at the scale that the lengths give it, and the words that say so."""
    unit_m = map_unit_m(stated_m, drawn)
    from_defaults = (~_is_default(stated_m) & (drawn > 0)).sum() < 3 and _is_default(stated_m).mean() >= 0.5
    feet_as_metres = abs(unit_m * FOOT_M - 1) < 0.01
    if from_defaults or feet_as_metres:
        unit_m = FOOT_M if abs(unit_m / FOOT_M - 1) < _AGREES else 1.0
    return drawn * unit_m, f", if one map unit is {unit_m:.4g} m"


def _default_lengths(stated_m: Floats, drawn_m: Floats, note: str) -> str | None:
    default, drawn = _is_default(stated_m), drawn_m > 0
    off_m = abs((stated_m - drawn_m)[default & drawn].sum())
    limit_m = max(_DEFAULTS_MATTER * stated_m.sum(), _AGREES * stated_m[default & drawn].sum())
    if off_m <= limit_m and (default & ~drawn).sum() <= max(_MANY * len(default), 2):
        return None
    which = "Every pipe has" if default.all() else f"{default.sum():,} of its {len(default):,} pipes have"
    undrawn = f" {count:,} of them are not drawn." if (count := (default & ~drawn).sum()) else ""
    on_map = f" They are {drawn_m[default].sum() / 1000:.3f} km as drawn{note}." if (default & drawn).any() else ""
    stated = f"{stated_m[default].sum() / 1000:.3f} km in all, which was used."
    return f"{which} EPANET's default length: {stated}{on_map}{undrawn}"


def _disagreement(stated_m: Floats, drawn_m: Floats, note: str) -> str | None:
    """Without a CRS there is a `note` on the scale, and only a drawing that keeps to one scale is evidence."""
    if not len(stated_m):
        return None
    ratio = stated_m / drawn_m
    if note and (len(ratio) < 3 or (abs(ratio / np.median(ratio) - 1) < _AGREES).mean() < _TO_SCALE):
        return None
    whole_m = drawn_m.sum()
    if abs(stated_m.sum() - whole_m) <= _AGREES * whole_m and abs(stated_m - drawn_m).sum() <= _MANY * whole_m:
        return None
    return (
        f"Its pipes are {stated_m.sum() / 1000:.3f} km long as stated, which was used, "
        f"but {whole_m / 1000:.3f} km as drawn{note}. "
        f"{(abs(ratio - 1) > _AGREES).sum():,} of {len(ratio):,} differ by more than {100 * _AGREES:g} %."
    )
