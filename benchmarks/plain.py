"""The plain ways, with geopandas: plain.py script|floor FOLDER"""

import sys
import time
from pathlib import Path
from typing import Any

_BEGUN = time.perf_counter()


def _read(folder: Path) -> list[Any]:
    import geopandas as gpd
    import pandas as pd

    names = ["dmas", "mains", "connections", "failures", *["private_pipes"] * (folder / "city.inp").exists()]
    return [
        *(gpd.read_file(folder / "city.gpkg", layer=n, use_arrow=True) for n in names),
        pd.read_csv(folder / "balance.csv"),
    ]


def _solve(model: Path) -> None:
    """EPANET's hydraulics, with nothing read back."""
    import epanet

    _, project = epanet.EN_createproject()
    for step, *given in (("open", str(model), str(model.with_suffix(".rpt")), ""), ("openH",), ("initH", 0)):
        assert getattr(epanet, f"EN_{step}")(project, *given)[0] < 100
    while epanet.EN_runH(project)[0] < 100 and epanet.EN_nextH(project)[1]:
        pass


def script(folder: Path) -> None:
    """Lengths, counts, failures per main and the ILI. It has no checks, limits or failure density."""
    dmas, mains, connections, failures, balance = _read(folder)
    pieces = mains.overlay(dmas, keep_geom_type=True)
    pieces["length_m"] = pieces.length
    pieces["failures"] = failures.sjoin_nearest(pieces, max_distance=25)["index_right"].value_counts()
    scores = dmas.merge(balance).set_index("dma_id")
    scores["mains_km"] = pieces.groupby("dma_id")["length_m"].sum() / 1000
    scores["connections"] = dmas.sjoin(connections, predicate="contains")["dma_id"].value_counts()
    uarl_m3 = (18 * scores["mains_km"] + 0.8 * scores["connections"]) * scores["pressure_m"] * 0.365
    scores["ili"] = (scores["system_input_m3"] - scores["billed_metered_m3"]) / uarl_m3
    (output := folder / "plain.gpkg").unlink(missing_ok=True)
    scores.to_file(output, layer="dmas", use_arrow=True)
    pieces.join(scores["ili"], on="dma_id").to_file(output, layer="mains", use_arrow=True)


def floor(folder: Path) -> None:
    """Import, read the inputs, run the model, and write the tables of LeakMap's result. Fetching those is not timed."""
    _read(folder)
    if (model := folder / "city.inp").exists():
        _solve(model)
    import pyogrio

    seconds, result = time.perf_counter() - _BEGUN, folder / "out.gpkg"
    tables = {
        name: pyogrio.read_dataframe(result, layer=name, use_arrow=True) for name, _ in pyogrio.list_layers(result)
    }
    (output := folder / "floor.gpkg").unlink(missing_ok=True)
    begun = time.perf_counter()
    for name, table in tables.items():
        pyogrio.write_dataframe(table, output, layer=name, use_arrow=True)
    print(seconds + time.perf_counter() - begun)


if __name__ == "__main__":
    {"script": script, "floor": floor}[sys.argv[1]](Path(sys.argv[2]))
