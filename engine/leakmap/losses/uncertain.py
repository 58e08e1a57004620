"""Values that carry their 95 % confidence limits through arithmetic."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from leakmap.arrays import Floats, Ints, Mask, sum_by


@dataclass(frozen=True)
class Uncertain:
    """`effects[name]` is how far the value moves when that input moves by its 95 % limit, to first order.

    The inputs are independent, so their effects add in quadrature. An input that enters twice is still one input.
    """

    value: Floats
    effects: dict[str, Floats] = field(default_factory=dict)
    __array_ufunc__ = None  # so that `array * Uncertain` comes here

    @classmethod
    def measured(cls, name: str, value: Floats, margin_pct: Floats) -> "Uncertain":
        return cls(value, {name: value * margin_pct / 100})

    @property
    def margin(self) -> Floats:
        return np.asarray(np.sqrt(sum((effect**2 for effect in self.effects.values()), 0 * self.value)))

    @property
    def margin_pct(self) -> Floats:
        return 100 * self.margin / np.where(self.value == 0, np.nan, abs(self.value))

    def where(self, keep: Mask, other: "Operand" = np.nan) -> "Uncertain":
        other = _lift(other)
        names = self.effects | other.effects
        effects = {name: np.where(keep, self.effects.get(name, 0), other.effects.get(name, 0)) for name in names}
        return Uncertain(np.where(keep, self.value, other.value), effects)

    def take(self, rows: Ints) -> "Uncertain":
        return Uncertain(self.value[rows], {name: effect[rows] for name, effect in self.effects.items()})

    def with_shares(self, shares: Mapping[str, Floats]) -> "Uncertain":
        """With only a share of each of the named effects."""
        return Uncertain(self.value, {name: effect * shares.get(name, 1) for name, effect in self.effects.items()})

    def summed(self, group: Ints, size: int, independent: Collection[str]) -> "Uncertain":
        """The sum of each group of rows. The named inputs err independently from row to row; any other errs alike."""
        effects = {name: sum_by(group, effect, size) for name, effect in self.effects.items()}
        for name in effects.keys() & independent:
            effects[name] = np.sign(effects[name]) * np.sqrt(sum_by(group, self.effects[name] ** 2, size))
        return Uncertain(sum_by(group, self.value, size), effects)

    def __add__(self, other: "Operand") -> "Uncertain":
        other = _lift(other)
        return self._combine(other, self.value + other.value, 1, 1)

    def __sub__(self, other: "Operand") -> "Uncertain":
        other = _lift(other)
        return self._combine(other, self.value - other.value, 1, -1)

    def __mul__(self, other: "Operand") -> "Uncertain":
        other = _lift(other)
        return self._combine(other, self.value * other.value, other.value, self.value)

    def __truediv__(self, other: "Operand") -> "Uncertain":
        """Division by zero gives no value."""
        other = _lift(other)
        divisor = np.where(other.value == 0, np.nan, other.value)
        return self._combine(other, self.value / divisor, 1 / divisor, -self.value / divisor**2)

    __radd__ = __add__
    __rmul__ = __mul__

    def _combine(
        self, other: "Uncertain", value: Floats, slope: Floats | float, other_slope: Floats | float
    ) -> "Uncertain":
        effects = {name: effect * slope for name, effect in self.effects.items()}
        for name, effect in other.effects.items():
            effects[name] = effects.get(name, 0) + effect * other_slope
        return Uncertain(value, effects)


Operand = Uncertain | Floats | float


def _lift(operand: Operand) -> Uncertain:
    return operand if isinstance(operand, Uncertain) else Uncertain(np.asarray(operand, dtype=float))
