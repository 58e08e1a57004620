"""A made-up city of any size: a jittered street lattice, with DMAs whose wavy boundaries cut across its mains."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

CRS = "EPSG:32630"
_ORIGIN = np.array([450_000, 5_700_000])
_BLOCK_M = 80
_BOUNDARY_STEP_M = 10


def make_city(folder: Path, mains: int) -> None:
    """Writes city.gpkg and balance.csv."""
    connections, dmas, failures = 4 * mains, mains // 500, mains // 5
    random = np.random.default_rng(1)
    side = int(np.sqrt(mains / 1.6)) + 1
    index = np.arange(side * side).reshape(side, side)
    nodes = _BLOCK_M * (np.column_stack(np.divmod(index.ravel(), side)) + random.uniform(-0.25, 0.25, (side * side, 2)))
    streets = np.vstack(
        [np.column_stack([a.ravel(), b.ravel()]) for a, b in ((index[:-1], index[1:]), (index[:, :-1], index[:, 1:]))]
    )
    start, end = nodes[streets[np.sort(random.choice(len(streets), mains, replace=False))].T]
    vertices = start[:, None] + np.linspace(0, 1, 4)[:, None] * (end - start)[:, None]
    vertices[:, 1:3] += random.normal(0, 2, (mains, 2, 2))

    def beside_mains(count: int, spread_m: float) -> np.ndarray:
        main = random.integers(0, mains, count)
        along = start[main] + random.random((count, 1)) * (end - start)[main]
        return shapely.points(along + random.normal(0, spread_m, (count, 2)))

    extent = shapely.box(-200, -200, side * _BLOCK_M + 200, side * _BLOCK_M + 200)
    cells = shapely.voronoi_polygons(
        shapely.multipoints(random.uniform(0, side * _BLOCK_M, (dmas, 2))), extend_to=extent
    )
    outlines = shapely.segmentize(shapely.intersection(shapely.get_parts(cells), extent), _BOUNDARY_STEP_M)
    zones = shapely.make_valid(
        shapely.transform(outlines, lambda xy: xy + 25 * np.sin(xy[:, ::-1] / 70)), method="structure"
    )

    names = [f"DMA {number + 1}" for number in range(dmas)]
    days = np.datetime64("2016-01-01") + random.integers(0, 3653, failures).astype("timedelta64[D]")
    pipes = {
        "asset_id": np.arange(mains),
        "material": random.choice(["CI", "DI", "PVC", "PE"], mains),
        "diameter_mm": random.choice([100, 150, 200], mains),
    }
    layers = {
        "dmas": ({"dma_id": names}, zones),
        "mains": (pipes, shapely.linestrings(vertices)),
        "connections": ({"connection_id": np.arange(connections)}, beside_mains(connections, 8)),
        "failures": ({"date": days.astype(str)}, beside_mains(failures, 2)),
    }
    for name, (columns, geometry) in layers.items():
        frame = gpd.GeoDataFrame(columns, geometry=shapely.transform(geometry, lambda xy: xy + _ORIGIN), crs=CRS)
        frame.to_file(folder / "city.gpkg", layer=name, use_arrow=True, dataset_options={"VERSION": "1.2"})
    volumes = {
        "system_input_m3": random.integers(400_000, 500_000, dmas),
        "billed_metered_m3": 300_000,
        "pressure_m": 45,
    }
    pd.DataFrame({"dma_id": names, **volumes}).to_csv(folder / "balance.csv", index=False)
