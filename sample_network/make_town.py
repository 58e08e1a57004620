"""Make the sample town: python sample_network/make_town.py [OUT_DIR]"""

import argparse
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

import accounts
import assets
import districts
import hydraulics
import meter_books
from failures import draw_failures, plant_clusters
from landscape import ORIGIN, YEARS, elevation_m
from streets import grow_streets

SEED = 1
DECIMALS = {"mains_km": 4, "private_pipe_km": 4, "pressure_m": 3, "real_losses_m3": 1, "uarl_m3": 1, "ili": 4}


def make_town(folder: Path) -> None:
    street_rng, house_rng, date_rng, failure_rng, leak_rng, book_rng = np.random.default_rng(SEED).spawn(6)

    mains, xy = assets.lay_mains(grow_streets(street_rng))
    dma = districts.assign_dmas(mains, xy)
    dmas = districts.draw_dmas(mains, dma)
    mains = districts.add_feed(mains, dmas)
    mains["asset_id"] = [f"M{i:04d}" for i in mains.index + 1]
    links, boundaries = districts.cut_at_boundaries(mains, dmas, dma)

    nodes = hydraulics.list_nodes(links)
    tower = hydraulics.site_tower(nodes, links)
    houses = assets.connect_houses(links, dmas, tower, house_rng)
    mains["diameter_mm"] = assets.size_mains(mains, links, houses, tower)
    mains["install_date"] = assets.date_mains(mains, dma, date_rng)
    mains["material"] = list(map(assets.material, mains.install_date.dt.year, mains.diameter_mm))
    clusters = plant_clusters(mains)

    model = hydraulics.Model(nodes, links.join(mains[["material", "diameter_mm"]], on="main"), tower)
    leak_share = accounts.spread_leaks(model, leak_rng)
    years = {year: accounts.settle_year(model, houses, leak_share, year) for year in YEARS}
    balance = pd.concat(accounts.balance(model, state, day, year) for year, (state, day) in years.items())
    truth = pd.concat(accounts.truth(model, houses, state, day, year) for year, (state, day) in years.items())

    houses["account"] = meter_books.number_accounts(len(houses), book_rng)
    connections = houses[["connection_id", "account", "geometry"]].copy()
    connections["geometry"] = shapely.get_point(houses.geometry.array, -1)
    connections["elevation_m"] = elevation_m(shapely.get_coordinates(connections.geometry) - ORIGIN).round(1)
    layers = {
        "dmas": dmas.assign(head_m=[hydraulics.static_head_m(nodes, name) for name in dmas.dma_id]),
        "mains": mains[["asset_id", "material", "diameter_mm", "install_date", "geometry"]],
        "connections": connections,
        "private_pipes": houses[["connection_id", "geometry"]],
        "failures": draw_failures(mains, clusters, failure_rng),
        "boundaries": boundaries,
    }
    state, day = years[YEARS[-1]]
    folder.mkdir(parents=True, exist_ok=True)
    write_layers(layers, folder / "town.gpkg")
    (folder / "town.inp").write_text(hydraulics.inp_text(model, state), newline="\n")
    balance.to_csv(folder / "balance.csv", lineterminator="\n")
    truth.round(DECIMALS).to_csv(folder / "truth.csv", lineterminator="\n")
    clusters.to_frame().join(mains.asset_id).to_csv(folder / "true_clusters.csv", index=False, lineterminator="\n")
    write_meter_books(links, houses, balance, book_rng, folder)
    print(", ".join(f"{len(layer)} {name}" for name, layer in layers.items()))
    print("{:.1f} km of mains; pressures {:.0f} to {:.0f} m".format(mains.length.sum() / 1000, *day.pressure_range_m))


def write_meter_books(
    links: gpd.GeoDataFrame, houses: gpd.GeoDataFrame, balance: pd.DataFrame, rng: np.random.Generator, folder: Path
) -> None:
    share, meters = meter_books.share_by_day(rng), meter_books.meter_table(links)
    tables = {
        "meters": meters,
        "bulk": meter_books.bulk_volumes(meters, balance, share),
        "readings": meter_books.readings(houses, balance, share, rng),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def write_layers(layers: dict[str, gpd.GeoDataFrame], path: Path) -> None:
    path.unlink(missing_ok=True)
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2026-01-01T00:00:00.000Z"})  # the same bytes on every run
    for name, layer in layers.items():
        dated = layer.astype(dict.fromkeys(layer.select_dtypes("datetime"), "date32[pyarrow]"))
        options = {"dataset_options": {"VERSION": "1.2"}, "layer_options": {"SPATIAL_INDEX": "NO"}}
        pyogrio.write_dataframe(dated, path, layer=name, use_arrow=True, **options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the sample town.")
    parser.add_argument("out_dir", nargs="?", type=Path, default=Path(__file__).parent)
    make_town(parser.parse_args().out_dir)
