"""Other people's networks, against reference values that were computed without LeakMap."""

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.cli import main
from support import by_dma, flags, found, public, refusal


def from_command(tmp_path, inputs, *options, layer="dmas"):
    assert main(["score", *flags(inputs), *options, f"--output={tmp_path / 'out.gpkg'}"]) == 0
    return gpd.read_file(tmp_path / "out.gpkg", layer=layer)


def giswater():
    path = public("giswater/network.gpkg")
    in_service = {
        name: f"{path}|layername={layer}|subset=state=1"
        for name, layer in (("mains", "arc"), ("connections", "connec"))
    }
    return in_service | {"dmas": f"{path}|layername=dma", "balance": public("giswater/balance.csv")}


def without_dma_id(layer):
    return gpd.read_file(public("giswater/network.gpkg"), layer=layer, where="state=1").drop(columns="dma_id")


@pytest.mark.parametrize("own_column", [True, False])
def test_giswater(tmp_path, own_column):
    inputs = giswater()
    if not own_column:
        inputs["connections"] = tmp_path / "connec.gpkg"
        without_dma_id("connec").to_file(inputs["connections"])
    dmas = from_command(tmp_path, inputs).set_index("dma_id").loc[["2", "3"]]
    assert dmas.mains_km.tolist() == approx([7.006, 4.819], rel=0.002)
    assert dmas.connections.tolist() == [279, 194]
    assert dmas.ili.tolist() == approx([2.06, 2.45], abs=0.005)


def test_giswater_by_polygons_alone():
    km = by_dma(leakmap.score(**giswater() | {"mains": without_dma_id("arc")}), "mains_km")
    assert [km["2"], km["3"]] == approx([7.028, 4.834], rel=0.002)


def test_kitchener(tmp_path):
    inputs = {
        name: public(f"kitchener/{file}")
        for name, file in (("dmas", "zones.geojson"), ("model", "model.inp"), ("connections", "connections.csv"))
    }
    dmas = from_command(tmp_path, inputs, "--crs=model=EPSG:26917")
    assert dmas.mains_km.tolist() == approx([3.374, 1.181, 1.675, 7.523, 6.836], rel=0.002)
    assert dmas.connections.tolist() == [440, 178, 234, 1125, 1047]
    assert dmas.pressure_m.tolist() == approx([30.45, 23.72, 20.13, 30.87, 24.98], rel=0.002)


def test_kitchener_breaks():
    breaks = public("kitchener/breaks.geojson") + "|subset=BREAK_TYPE = 'MAIN'"
    result = leakmap.score(mains=public("kitchener/mains_part.gpkg"), failures=breaks, snap_m=5, date_from="1985")
    assert result.mains.failures.sum() == 247


def sige(**layers):
    return {name: f"{public('sige/network.gpkg')}|layername={layer}" for name, layer in layers.items()}


def test_sige_failures_on_the_mains(tmp_path):
    mains = from_command(
        tmp_path,
        sige(mains="pipes", failures="leaks"),
        "--snap-m=5",
        "--from=1997-01-01",
        "--to=2016-12-31",
        layer="mains",
    )
    assert mains.failures.sum() == 209
    assert (mains.failure_density * mains.length_m).sum() / 1000 * 20 == approx(209)
    in_use = (mains.status == "in use") & mains.function.isin(["Conduite de distribution", "Conduite de transport"])
    assert mains.length_m[in_use].sum() == approx(58_700, rel=0.002)


def test_siges_defects_are_findings():
    result = leakmap.score(
        **sige(dmas="pressure_zones", mains="pipes", connections="subscribers", failures="leaks"), snap_m=5
    )
    assert (found(result, "no_geometry").input == "dmas").sum() == 15
    assert len(found(result, "failure_far_from_main")) == 218 - 209


def test_naroks_defects_are_findings(tmp_path):
    path = public("narok/network.gpkg")
    inputs = {
        name: f"{path}|layername={layer}"
        for name, layer in (("dmas", "dma"), ("mains", "pipeline"), ("connections", "meter"))
    }
    result = leakmap.score(**inputs, output=tmp_path / "out.gpkg")
    assert len(found(result, "invalid_polygon")) == 4
    assert found(result, "duplicate_id").feature.tolist() == ["O-03", "O-03"]
    assert found(result, "no_geometry").input.tolist() == ["mains"]
    meters = result.totals[result.totals.input == "connections"].set_index("outcome").amount
    assert (meters["read"], meters["placed by polygon"]) == (7766, 2403)
    assert result.dmas.connections.sum() + (found(result, "no_dma").input == "connections").sum() == 7766


@pytest.mark.parametrize(
    ("name", "pressure"),
    [
        ("models/d-town", 52.25),
        ("models/MICROPOLIS_v1", 37.15),
        ("models/Red1_SI", 84.97),
        ("models/MOD", 25.02),
        ("models/PacificCity", 90.18),
        ("models/exnet-3", 19.69),
        ("ltown/L-TOWN", 46.29),
    ],
)
def test_model_pressures(name, pressure):
    assert leakmap.score(model=public(f"{name}.inp")).dmas.pressure_m.tolist() == approx([pressure], rel=0.01)


def test_d_town_by_its_tags():
    dmas = leakmap.score(model=public("models/d-town.inp"), fields={"model.dma_id": "tag"}).dmas
    assert dmas.dma_id.tolist() == [f"DMA{number}" for number in range(1, 6)]
    assert dmas.pressure_m.notna().all()


def test_exnet_is_refused_with_its_cause():
    assert "20 PM" in refusal(model=public("models/exnet.inp"))


def test_a_run_that_stops_early_says_so():
    assert "stopped early, at 27 h of 48 h" in leakmap.score(model=public("models/BWSN_Network_2.inp")).dmas.notes[0]


def test_georgia(tmp_path):
    theirs = pd.read_csv(public("georgia/audits.csv"))
    roles = {
        "dma_id": "WSID",
        "year": "",  # AWWA's software counts 365 days in a leap year too
        "own_sources_mgal": "Own.Source",
        "mains_mi": "Length.of.Mains",
        "connections": "Service.COnnections",
        "pressure_psi": "Pressure",
    }
    options = [f"--field=balance.{role}={column}" for role, column in roles.items()]
    options += ["--volume-unit=mgal", "--uarl-formula=awwa", "--units=us", f"--output={tmp_path / 'out.csv'}"]
    assert main(["audit", public("georgia/audits.csv"), *options]) == 0
    ours = pd.read_csv(tmp_path / "out.csv")
    assert ours.dma_id.tolist() == theirs.WSID.tolist()
    agrees = abs(ours.uarl_mgal / theirs.UARL - 1) <= 0.001
    assert agrees.sum() >= 1676
    assert ours.indicative[theirs.UARL.isna()].mean() > 0.9


@pytest.mark.parametrize("name", ["sige", "kitchener"])
def test_the_ranking_beats_both_baselines(name):
    inputs = {
        "sige": lambda: sige(mains="pipes", failures="leaks") | {"backtest": range(2006, 2014)},
        "kitchener": lambda: {
            "mains": public("kitchener/mains_part.gpkg"),
            "failures": public("kitchener/breaks.geojson"),
            "backtest": range(2005, 2013),
        },
    }[name]()
    shares = leakmap.hotspots(**inputs).backtest.groupby(["ranking", "top_pct"]).found_pct.mean().unstack()
    ours, better = shares.loc["LeakMap"], shares.drop("LeakMap").max()
    assert (ours > 1.1 * better).all()


def test_giswater_traced_from_its_geometry_and_inlets():
    result = leakmap.trace(mains=without_dma_id("arc")[["geometry"]], boundaries=public("giswater/inlets.geojson"))
    assert result.dmas.mains_km[:2].tolist() == approx([7.006, 4.819], rel=0.002)
    assert result.dmas.inlets[:2].tolist() == ["1080", "113952"]


@pytest.mark.parametrize("with_model", [False, True])
def test_ltowns_night_flow_gives_its_true_leakage(with_model):
    zones = pd.DataFrame({"dma_id": ["L-Town"], "night_use_m3_h": [65.5]})
    result = leakmap.night_flow(
        flows=public("ltown/net_inflow.csv"), zones=zones, model=public("ltown/L-TOWN.inp") if with_model else None
    )
    assert result.balance.real_losses_m3.tolist() == approx([653_942], rel=0.05)

    true_m3_h = pd.read_csv(public("ltown/true_leakage.csv"), index_col=0, parse_dates=True).leakage_m3 / 24
    true_rise = true_m3_h.shift(-3) - true_m3_h.shift(3)
    assert (true_rise[result.rises.date] > 5).all()
    for day in true_rise.index[true_m3_h.shift(-1) - true_m3_h.shift(1) > 25]:
        assert abs(result.rises.date - day).min() <= pd.Timedelta(days=3)


def test_bwdf_runs_as_it_is():
    zones = pd.DataFrame({"dma_id": range(1, 11), "population": 1000})
    balance = leakmap.night_flow(flows=public("bwdf/InflowData.xlsx"), zones=zones).balance
    flows = pd.read_excel(public("bwdf/InflowData.xlsx"), index_col=0)
    nights = flows[flows.index.str[-5:].isin(["02:00", "03:00"])]
    assert balance.night_flow_m3_h.tolist() == approx(
        3.6 * nights.groupby(nights.index.str[:10]).min().mean(), rel=0.03
    )
    assert (balance.coverage_pct > 85).all()
    assert (balance.real_losses_m3 > 0).all()
