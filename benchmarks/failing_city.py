"""Made-up cities whose true failure rates are known: a lattice of mains, each 100 m long and a segment of its own."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter

import leakmap

LAST_YEAR = 2020
_ORIGIN = np.array([150_000, 6_150_000])


@dataclass(frozen=True)
class City:
    side: int = 50
    """Junctions along an edge. There are about twice its square in mains."""
    years: int = 20
    rate: float = 0.2
    """Per km in the last year."""
    trend: float = 0.0
    weather: float = 0.15
    """This and the next three are standard deviations of the logarithm of the rate."""
    district: float = 0.7
    street: float = 0.5
    own: float = 0.7
    fading: float = 0.0
    """The share of the variance of a main's own weakness that is drawn anew each year."""
    attributes: bool = True
    relaid: float = 0.0
    """The chance that a failure has its main replaced at the end of that year."""

    def make(self, seed: int) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        """The mains, with their `true_rate` over the five years after the log; and the failures."""
        random = np.random.default_rng(seed)
        corner = np.argwhere(np.ones((self.side - 1, self.side - 1)))
        start = np.vstack([corner, corner])
        end, count = start + np.repeat(np.eye(2, dtype=int), len(corner), axis=0), len(start)

        def field(blocks: float) -> np.ndarray:
            values = gaussian_filter(random.normal(size=(2 * self.side,) * 2), 2 * blocks)[tuple((start + end).T)]
            return np.asarray((values - values.mean()) / values.std())

        laid = (1955 + 22 * field(5) + random.normal(0, 8, count)).clip(1901, LAST_YEAR - 3).astype(int)
        laid = laid if self.attributes else np.full(count, 1901)
        material = np.select([laid < 1960, laid < 1980], ["CI", "DI"], "PVC")
        kind = np.select([laid < 1960, laid < 1980], [1, 0.4], 0.1) if self.attributes else np.ones(count)
        place, weakness = np.exp(self.district * field(5) + self.street * field(0.7)), random.normal(size=count)
        scale = self.rate / (kind * place * np.exp(self.own * weakness)).mean()

        log, ahead = [], []
        for year in range(LAST_YEAR - self.years + 1, LAST_YEAR + 6):
            weakness = np.sqrt(1 - self.fading) * weakness + np.sqrt(self.fading) * random.normal(size=count)
            rate = scale * kind * place * np.exp(self.own * weakness + self.trend * (year - LAST_YEAR)) * (laid < year)
            if year > LAST_YEAR:
                ahead.append(rate)
                continue
            winter = random.lognormal(-(self.weather**2) / 2, self.weather)
            main = np.repeat(np.arange(count), random.poisson(rate * winter / 10))
            log.append(
                pd.DataFrame(
                    {"main": main, "date": np.datetime64(f"{year}-01-01") + random.integers(0, 365, len(main))}
                )
            )
            new = main[random.random(len(main)) < self.relaid]
            laid[new], material[new], kind[new], weakness[new] = year, "PVC", 0.1, random.normal(size=len(new))

        columns = {"material": material, "install_year": laid} if self.attributes else {}
        lines = shapely.linestrings(100 * np.stack([start, end], axis=1) + _ORIGIN)
        columns |= {"id": np.arange(count), "true_rate": np.mean(ahead, axis=0)}
        failures = pd.concat(log, ignore_index=True)
        places = shapely.line_interpolate_point(lines[failures["main"]], random.uniform(1, 99, len(failures)))
        return (
            gpd.GeoDataFrame(columns, geometry=lines, crs=3008),
            gpd.GeoDataFrame(failures[["date"]], geometry=places, crs=3008),
        )


def judged(city: City, seed: int, dated: bool = True) -> dict[str, float]:
    """Expected over true failures, and the share of true rates within their limits: of segments, and of hotspots."""
    mains, failures = city.make(seed)
    result = leakmap.hotspots(
        mains=mains.drop(columns="true_rate"),
        failures=failures if dated else failures[["geometry"]],
        date_from=str(LAST_YEAR - city.years + 1),
        date_to=str(LAST_YEAR),
    )
    segments = result.segments.sort_values("expected_per_km_year", ascending=False)
    rate, truth = segments["expected_per_km_year"], mains["true_rate"].to_numpy()[segments["asset_id"].astype(int)]
    spots = result.hotspots.set_index("hotspot_id")
    of_spots = (truth * segments["length_m"] / 1000).groupby(segments["hotspot_id"]).sum().to_numpy()
    parts = {"overall": slice(None), "worst": slice(len(rate) // 10), "quietest": slice(7 * len(rate) // 10, None)}
    return {
        "failures": len(failures),
        **{name: rate.iloc[part].sum() / truth[part].sum() for name, part in parts.items()},
        "covered": ((segments["expected_low"] <= truth) & (truth <= segments["expected_high"])).mean(),
        "hotspots": spots["expected_per_year"].sum() / of_spots.sum() if len(spots) else np.nan,
        "their cover": (
            (spots["expected_per_year_low"] <= of_spots) & (of_spots <= spots["expected_per_year_high"])
        ).mean(),
    }


CITIES = {
    "ordinary": City(),
    "no attributes": City(attributes=False),
    "falling 5 % a year": City(trend=-0.05, attributes=False),
    "rising 4 % a year": City(trend=0.04),
    "strong clustering": City(district=1.1, street=0.8, own=1.0, attributes=False),
    "no clustering": City(district=0, street=0, own=0, attributes=False),
    "weak mains only": City(district=0, street=0, own=1.1, attributes=False),
    "65 years, fading": City(years=65, fading=0.1, own=1.0, trend=-0.01),
    "relaid mains": City(years=30, relaid=0.2),
    "five years": City(years=5),
    "one year": City(years=1, weather=0.05),
    "40 failures": City(side=12, years=8),
}
