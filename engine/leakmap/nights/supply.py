"""Supply by rota: when a series shows that the water was off, and for what share of the time it was on."""

from dataclasses import dataclass

import numpy as np

from leakmap.arrays import Floats, Mask
from leakmap.nights.minimum import Window, in_window, mean_known

_OFF_SHARE = 0.01
_LEAST_OFF_H, _MOST_OFF_DAYS = 2, 7
_LEAST_SPELLS = 3
_RECURS_WITHIN_DAYS = 15
LEAST_HOURS = 18
"""With fewer hours of supply a day, customers store water, and draw it whenever it comes."""


@dataclass(frozen=True)
class Supply:
    """By DMA."""

    off: Mask
    """By day and step too."""
    stated: Floats
    """The table's share of the time under pressure, where that is under 1."""
    seen: Floats
    """The series' share, by day."""

    @classmethod
    def of(cls, flows: Floats, pressurised_pct: Floats) -> "Supply":
        stated = np.where((pressurised_pct > 0) & (pressurised_pct < 100), pressurised_pct / 100, np.nan)
        off = np.array([off_by_rota(*each) for each in zip(flows, np.isfinite(stated), strict=True)])
        known = np.isfinite(flows).sum(axis=2)
        seen = 1 - off.sum(axis=2) / np.where(known > flows.shape[2] / 2, known, np.nan)
        return cls(off, stated, np.where(np.isnan(seen), np.nan_to_num(mean_known(seen), nan=1)[:, None], seen))

    @property
    def by_rota(self) -> Mask:
        return np.asarray(self.off.any(axis=(1, 2)))

    @property
    def share(self) -> Floats:
        """By day: the table's, else the series'."""
        return np.where(np.isfinite(self.stated)[:, None], self.stated[:, None], self.seen)

    @property
    def share_now(self) -> Floats:
        """A rota that has ended no longer counts. One that goes on is measured over its whole cycles."""
        shares = self.stated.copy()
        for dma in np.flatnonzero(np.isnan(shares)):
            off = self.off[dma].ravel()
            starts = np.flatnonzero(np.diff(off, prepend=False) & off)
            goes_on = len(starts) > 1 and self.off[dma, -_RECURS_WITHIN_DAYS:].any()
            first, last = starts[[0, -1]] // self.off.shape[2] if goes_on else (0, 0)
            shares[dma] = self.seen[dma, first:last].mean() if last > first else 1
        return shares

    def nights_off(self, night: Window) -> Mask:
        return np.asarray(self.off[:, :, in_window(self.off.shape[2], night)].any(axis=2))

    def too_few_hours(self, supplied: Floats) -> Mask:
        """Whether the same hours are without water on nearly every day. `supplied` has gaps where it was off."""
        always_off = self.off.sum(axis=1) > 9 * np.isfinite(supplied).sum(axis=1)
        unlogged = np.isnan(supplied).all(axis=1) & np.isfinite(self.stated)[:, None]
        hours = 24 * (1 - (always_off | unlogged).mean(axis=1))
        return np.asarray((hours > 0) & (hours < LEAST_HOURS))


def off_by_rota(series: Floats, expected: bool = False) -> Mask:
    """Spells of next to no flow that come again and again, about as long each time. A dead meter's do not.

    `series` is by day and step. Where a rota is `expected`, its spells need not be regular.
    """
    flow, day = abs(series.ravel()), series.shape[1]
    off = np.zeros(len(flow), bool)
    if not (flow <= _OFF_SHARE * np.fmax.reduce(flow)).any() or not (usual := np.nanquantile(flow, 0.95)):
        return off.reshape(series.shape)
    starts, ends = np.flatnonzero(np.diff(flow <= _OFF_SHARE * usual, prepend=False, append=False)).reshape(-1, 2).T
    fits = (ends - starts >= _LEAST_OFF_H * day / 24) & (ends - starts <= _MOST_OFF_DAYS * day)
    starts, lengths = starts[fits], (ends - starts)[fits]
    near = np.searchsorted(starts, starts[:, None] + np.array([-day, day]) * _RECURS_WITHIN_DAYS)
    recurs = [
        (abs(lengths[first:last] - length) <= length / 4).sum() >= _LEAST_SPELLS
        for (first, last), length in zip(near, lengths, strict=True)
    ]
    if expected or sum(recurs) >= max(_LEAST_SPELLS, len(starts) / 2):
        for start, length in zip(starts, lengths, strict=True):
            off[start : start + length] = True
    return off.reshape(series.shape)
