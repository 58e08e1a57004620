"""Rows with their figures, whether each is one row of the balance, a year of a DMA's rows, or several DMAs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints, Mask
from leakmap.losses.components import Components
from leakmap.losses.figures import Figures
from leakmap.losses.indicators import indicators, ratio
from leakmap.losses.uncertain import Uncertain
from leakmap.settings import Settings

PERIOD = ["period_start", "period_end"]
KEYS = ["dma_id", *PERIOD]


@dataclass(frozen=True)
class Scored:
    keys: pd.DataFrame
    """`KEYS`, and the `code` of the DMA."""
    figures: Figures
    components: Components

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def ili(self) -> Uncertain:
        return self.figures.ili

    @property
    def has_ili(self) -> Mask:
        return np.asarray(np.isfinite(self.ili.value))

    @property
    def code(self) -> Ints:
        return np.asarray(self.keys["code"].to_numpy(int))

    def take(self, rows: Ints, weight: Floats | float = 1.0) -> "Scored":
        keys = self.keys.iloc[rows].reset_index(drop=True)
        return Scored(
            keys, self.figures.each(lambda value: value.take(rows) * weight), self.components.take(rows, weight)
        )

    def sizes(self) -> pd.DataFrame:
        f = self.figures
        by_connections, by_length = ratio(f.connection_metre_days, f.connection_days), ratio(f.km_metre_days, f.km_days)
        sizes = {name: getattr(f, name).value for name in ("mains_km", "connections", "private_pipe_km")}
        return pd.DataFrame(sizes).assign(pressure_m=np.where(np.isnan(by_connections), by_length, by_connections))

    def for_advice(self) -> pd.DataFrame:
        """What the advice needs besides the results."""
        c = self.components
        return pd.DataFrame(
            {
                "unreported_low_m3": c.least_m3[:, 2],
                "unreported_high_m3": c.most_m3[:, 2],
                "unreported_target_m3": self.figures.target_unreported.value,
                "reported_known_m3": c.least_m3[:, 1],
                "reported_uarl_m3": c.uarl_m3[:, :, 1].sum(axis=1),
            }
        )

    def results(self, method: Settings) -> pd.DataFrame:
        return pd.concat([indicators(self.figures, method), self.components.summary()], axis=1)
