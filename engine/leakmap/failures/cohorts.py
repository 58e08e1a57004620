"""Failure rates by material, diameter and age, beside the UK's and the one that the UARL assumes."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from leakmap.arrays import DAY, Floats
from leakmap.failures.history import AGE_EDGES_YEARS, DIAMETER_EDGES_MM, PRESSURE_EDGES_M, History, class_of
from leakmap.inputs.records.materials import Material, material_named
from leakmap.units import YEAR_DAYS

UARL_PER_100_KM_YEAR = 13.0
_COHORT_PRIOR = 5.0
"""A class's factor stays near 1 until it has had about this many failures."""
_ROUNDS = 30
_UK_MATERIALS = {
    Material.ASBESTOS_CEMENT: ("asbestos cement", 15.8),
    Material.POLYETHYLENE: ("polyethylene", 3.1),
    Material.PVC: ("PVC", 7.4),
    Material.DUCTILE_IRON: ("ductile iron", 4.8),
    Material.CAST_IRON: ("cast iron", 21.7),
}
_UK_DIAMETERS = {
    "asbestos cement": {80: 26.0, 100: 23.8, 150: 16.7, 200: 8.0},
    "ductile iron": {80: 26.3, 100: 7.4, 150: 6.8, 200: 3.9},
}
"""Failures per 100 km in 2001 (Preston and Sturm, tables 6 and 7)."""


def _names(edges: tuple[int, ...], unit: str) -> list[str]:
    middle = [f"{low} to {high} {unit}" for low, high in pairwise(edges[1:])]
    return ["unknown", f"under {edges[1]} {unit}", *middle, f"{edges[-1]} {unit} or more"]


_DIAMETERS, _AGES = _names(DIAMETER_EDGES_MM, "mm"), _names(AGE_EDGES_YEARS, "years")


def cohort_rates(history: History) -> Floats:
    """By cell, over the whole period: the network's rate times a factor each for material, diameter, age and pressure.

    A factor is (prior + failures) / (prior + predicted) of its class, each in turn until they settle.
    """
    pipes = history.pipes
    classes = np.array(
        [
            pipes["material"].factorize(sort=True)[0] + 1,
            class_of(pipes["diameter_mm"].to_numpy(), DIAMETER_EDGES_MM),
            class_of(history.age_years(history.end), AGE_EDGES_YEARS),
            class_of(pipes["pressure_m"].to_numpy(), PRESSURE_EDGES_M),
        ]
    )
    keys, cohort = np.unique(np.ravel_multi_index(tuple(classes), classes.max(axis=1) + 1), return_inverse=True)
    levels = np.array(np.unravel_index(keys, classes.max(axis=1) + 1))
    failures, km_years = np.bincount(cohort, history.failures), np.bincount(cohort, history.km_years)
    observed = [_COHORT_PRIOR + np.bincount(level, failures) for level in levels]
    factors = np.ones(levels.shape)
    for _ in range(_ROUNDS):
        # Half a failure keeps the rate above zero where the log is empty.
        base = max(failures.sum(), 0.5) / (km_years * factors.prod(axis=0)).sum()
        for index, level in enumerate(levels):
            predicted = np.bincount(level, base * km_years * factors.prod(axis=0) / factors[index])
            factors[index] = (observed[index] / (_COHORT_PRIOR + predicted))[level]
    return np.asarray((base * factors.prod(axis=0))[cohort])


def cohort_table(history: History) -> pd.DataFrame:
    """A row for all mains, and for each material, diameter, pair of the two, and age, with exact Poisson limits."""
    cells = pd.DataFrame(
        {
            "all": "all",
            "material": history.pipes["material"].fillna("unknown"),
            "diameter": pd.Categorical.from_codes(
                class_of(history.pipes["diameter_mm"].to_numpy(), DIAMETER_EDGES_MM), _DIAMETERS
            ),
            "length_km": history.segments.length_m / 1000,
            "km_years": history.km_years,
            "failures": history.failures,
        }
    )
    groupings = {
        "all mains": ["all"],
        "material": ["material"],
        "diameter": ["diameter"],
        "material and diameter": ["material", "diameter"],
    }
    parts = [
        cells.groupby(keys)[["length_km", "km_years", "failures"]].sum().reset_index().assign(by=by)
        for by, keys in groupings.items()
    ]
    table = pd.concat([*parts, _by_age(history)], ignore_index=True).astype(
        dict.fromkeys(("material", "diameter", "age"), "str")
    )
    table = table[table["km_years"] > 0].reset_index(drop=True)

    count, per_100 = table["failures"].to_numpy(), 100 / table["km_years"].to_numpy()
    uk = [_uk_rate(*row) for row in table[["material", "diameter"]].itertuples(index=False)]
    return table[["by", "material", "diameter", "age", "length_km", "km_years"]].assign(
        failures=count.astype(int),
        per_100_km_year=count * per_100,
        per_100_km_year_low=np.where(count > 0, gammaincinv(np.maximum(count, 1), 0.025), 0) * per_100,
        per_100_km_year_high=gammaincinv(count + 1, 0.975) * per_100,
        uk_material=pd.array([name for name, _ in uk], dtype="str"),
        uk_per_100_km_year=np.array([rate for _, rate in uk], dtype=float),
        uarl_per_100_km_year=UARL_PER_100_KM_YEAR,
    )


def _by_age(history: History) -> pd.DataFrame:
    """A main's years go to each age that it had in the period, and a failure to the age at which it happened."""
    km, first, last = (
        history.segments.length_m / 1000,
        history.age_years(np.fmin(history.exposed_from, history.end + DAY)),
        history.age_years(history.end + DAY),
    )
    unknown = np.isnan(first)
    km_years = [history.km_years[unknown].sum()]
    km_years += [
        np.nansum(km * (last.clip(low, high) - first.clip(low, high)))
        for low, high in pairwise((*AGE_EDGES_YEARS, np.inf))
    ]
    cell, day = history.cell[history.own], history.day[history.own]
    # A failure with no date goes to the age that its main had at the end.
    age: Floats = (
        (np.where(np.isnat(day), history.end, day) - history.installed[cell]) / np.timedelta64(1, "D") / YEAR_DAYS
    )
    columns = {
        "length_km": np.bincount(class_of(history.age_years(history.end), AGE_EDGES_YEARS), km, len(_AGES)),
        "km_years": km_years,
        "failures": np.bincount(class_of(age, AGE_EDGES_YEARS), minlength=len(_AGES)),
    }
    return pd.DataFrame({"by": "age", "age": _AGES, **columns})


def _uk_rate(material: object, diameter: object) -> tuple[str | None, float]:
    if (kind := material_named(str(material))) in _UK_MATERIALS:
        name, rate = _UK_MATERIALS[kind]
        if pd.isna(diameter):
            return name, rate
        for size, by_size in _UK_DIAMETERS.get(name, {}).items():
            if _DIAMETERS[class_of(np.array([size], float), DIAMETER_EDGES_MM)[0]] == diameter:
                return name, by_size
    return None, np.nan
