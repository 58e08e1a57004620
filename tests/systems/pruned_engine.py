"""Run by an engine that the set-up has installed: what the set-up leaves out is not missed. pruned_engine.py FOLDER"""

import sys
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

import leakmap
from leakmap.inputs.model.without_plots import import_wntr

BASE = Path(__file__).parents[1] / "models" / "base.inp"


def pressure_m(model, node):
    return leakmap.score(model=model).nodes.set_index("node_id").pressure_m[node]


def epanet_2_2(folder):
    """2.3 would read the setting in psi, as 14 m."""
    valve = "[JUNCTIONS]\nJ3 0 1\n[VALVES]\nV J2 J3 100 PRV 20\n[OPTIONS]\nPressure PSI"
    (folder / "old.inp").write_text(BASE.read_text().replace("[END]", valve))
    assert abs(pressure_m(folder / "old.inp", "J3") - 20) < 0.01


def wntr_files(folder):
    """EPANET solves the first, and WNTR's own simulator the one with a leak."""
    wntr = import_wntr()
    network = wntr.network.WaterNetworkModel(str(BASE))
    wntr.network.write_json(network, str(folder / "sound.json"))
    network.get_node("J2").add_leak(network, area=0.0003, start_time=0)
    wntr.network.write_json(network, str(folder / "leaky.json"))
    assert abs(pressure_m(folder / "sound.json", "J2") - pressure_m(BASE, "J2")) < 0.01
    assert 40 < pressure_m(folder / "leaky.json", "J2") < 48


def tables(folder):
    volumes = {"system_input_m3": 12117, "billed_metered_m3": 10000}
    table = pd.DataFrame([{"dma_id": "A", "mains_km": 0.8, "connections": 40, "pressure_m": 50} | volumes])
    table.to_parquet(folder / "table.parquet")
    table.to_excel(folder / "table.xlsx", index=False)
    for name in ("table.parquet", "table.xlsx"):
        assert abs(leakmap.score(balance=folder / name, output=folder / "out.gpkg").dmas.ili.item() - 2.5) < 0.01
    leakmap.report(folder / "out.gpkg", output=folder / "report.xlsx")


if __name__ == "__main__":
    for trial in (epanet_2_2, wntr_files, tables):
        trial(Path(sys.argv[1]))
    assert not [name for name in ("matplotlib", "PIL", "pandas.tests", "pyarrow.flight") if find_spec(name)]
