"""The checked options of a run, as its steps see them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Real
from types import SimpleNamespace

from leakmap.errors import listing, refusal
from leakmap.options.wording import Setting

BAND_EDGES = {"high-income": (2.0, 4.0, 8.0), "low-middle-income": (4.0, 8.0, 16.0)}
"""The ILIs at which the World Bank Institute's bands B, C and D begin, by country group."""


class Settings(SimpleNamespace):
    """An attribute for each option that the job declares, other than its inputs."""


@dataclass(frozen=True)
class Reading:
    """How to read one input, where its file does not say."""

    name: str
    fields: Mapping[str, str] = field(default_factory=dict)
    crs: object = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    volume_unit: str | None = None
    discreet: bool = False
    """Its rows are customers', so messages quote none of its ids, names or whole numbers."""


def one_of(setting: Setting, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(setting, f'"{value}" is not one of {listing(choices, 30)}.')
    return value


def number(setting: Setting, value: object, least: float = 0, most: float = 10_000) -> float:
    try:
        amount = float(value if isinstance(value, Real) else str(value))
    except ValueError:
        raise refusal(setting, f'"{value}" is not a number.') from None
    if not (math.isfinite(amount) and least <= amount <= most):
        raise refusal(setting, f"{amount:g} is out of range.", f"Give a number from {least:,g} to {most:,g}.")
    return value if isinstance(value, int) else amount
