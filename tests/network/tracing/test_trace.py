"""DMAs from the network itself."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pytest import approx

import leakmap
from leakmap.cli import main
from support import SAMPLE, X0, by_dma, flags, found, lines, points, refusal, two_dmas

TOWN = SAMPLE / "town.gpkg"
TRUTH = pd.read_csv(SAMPLE / "truth.csv").groupby("dma_id").last()
FED_FROM = {
    "Ashcombe": "Beacon Rise",
    "Kiln End": "Beacon Rise",
    "Old Market": "Ashcombe",
    "Larkfield": "Ashcombe",
    "Tanners Reach": "Old Market",
    "Weirside": "Old Market",
    "Fernlea": "Weirside",
}


@pytest.fixture(scope="module")
def boundaries():
    return gpd.read_file(TOWN, layer="boundaries")


@pytest.mark.parametrize("network", [{"mains": TOWN}, {"model": SAMPLE / "town.inp"}])
def test_the_samples_traced_dmas_are_its_drawn_ones(network):
    result = leakmap.trace(**network, boundaries=TOWN, dmas=TOWN)
    assert by_dma(result, "mains_km") == approx(TRUTH.mains_km.to_dict(), rel=0.001)
    assert result.inlets.dropna().set_index("to_dma").from_dma.to_dict() == FED_FROM
    assert result.inlets.direction_known.all()
    assert result.findings.empty


def test_a_models_links_can_be_named_and_its_closed_pipes_need_not_be(boundaries):
    meters = pd.DataFrame({"link_id": boundaries.boundary_id[boundaries.kind == "meter"]})
    dmas = leakmap.trace(model=SAMPLE / "town.inp", boundaries=meters).dmas
    assert sorted(dmas.mains_km) == approx(sorted(TRUTH.mains_km), rel=0.001)


def test_the_result_feeds_score_as_it_is_and_its_polygons_are_tidy(tmp_path):
    path = tmp_path / "traced.gpkg"
    assert main(["trace", *flags({"mains": TOWN, "boundaries": TOWN, "output": path})]) == 0
    result = leakmap.score(dmas=path, mains=path, connections=TOWN)
    assert result.dmas.dma_id.tolist() == [f"DMA {number}" for number in range(1, 9)]
    assert result.dmas.connections.tolist() == approx(
        TRUTH.sort_values("mains_km", ascending=False).connections.tolist(), rel=0.01
    )
    assert result.findings.empty
    shapes = result.dmas.geometry
    assert shapes.is_valid.all()
    assert shapes.area.sum() == approx(shapes.union_all().area)
    assert (shapely.get_num_geometries(shapes) == 1).all()
    assert by_dma(leakmap.score(dmas=path, mains=TOWN), "mains_km") == approx(by_dma(result, "mains_km"), rel=1e-3)


@pytest.mark.parametrize("valve", [0, 11, 29])
@pytest.mark.parametrize("how", ["removed", "marked open"])
def test_an_open_boundary_valve_is_reported_at_that_valve(boundaries, valve, how):
    changed = boundaries.assign(status=["Open" if row == valve else "Closed" for row in boundaries.index])
    result = leakmap.trace(mains=TOWN, dmas=TOWN, boundaries=boundaries.drop(valve) if how == "removed" else changed)
    assert found(result, "open_boundary").distance(boundaries.geometry[valve]).tolist() == approx([0], abs=0.1)
    assert len(result.dmas) == 7


def test_parts_that_no_source_reaches():
    mains = lines([(0, 0), (300, 0)], [(0, 50), (70, 50)])
    result = leakmap.trace(
        mains=mains, boundaries=points((0, 0), (100, 1), (180, 0), kind=["inlet", "meter", "closed valve"])
    )
    assert by_dma(result, "mains_km") == approx({"DMA 1": 0.1, "DMA 2": 0.08})
    assert sorted(found(result, "not_reached").detail.str.extract(r"(\d+) m")[0]) == ["120", "70"]
    assert result.mains.length_m[result.mains.dma_id.isna()].sum() == approx(190)


def test_a_source_sets_the_direction_and_shows_a_metered_island():
    mains = lines([(0, 0), (300, 0)], [(0, 50), (70, 50)])
    result = leakmap.trace(
        mains=mains, boundaries=points((300, 0), (200, 0), (30, 50), kind=["reservoir", "meter", "meter"])
    )
    assert result.inlets.iloc[0][["from_dma", "to_dma", "direction_known"]].tolist() == ["DMA 2", "DMA 1", True]
    assert len(found(result, "not_reached")) == 2


def test_small_gaps_and_tees_join_but_crossings_do_not():
    mains = lines([(0, 0), (100, 0)], [(100.3, 0), (200, 0)], [(50, 0.2), (50, 40)], [(150, -30), (150, 30)])
    result = leakmap.trace(mains=mains, boundaries=points((0, 0)))
    assert result.dmas.mains_km.tolist() == approx([0.2395])
    assert len(found(result, "not_reached")) == 1


def test_a_valve_in_a_gap_cuts_there():
    result = leakmap.trace(mains=lines([(0, 0), (100, 0)], [(99.8, 0.1), (150, 0.1)]), boundaries=points((99.9, 0)))
    assert result.dmas.mains_km.tolist() == approx([0.1, 0.05], abs=0.0005)


def test_doubtful_boundaries():
    ring = lines([(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)], [(100, 50), (200, 50)], [(150, 50), (150, 90)])
    result = leakmap.trace(mains=ring, boundaries=points((50, 0), (150, 50), (50, 50), id=["ring", "tee", "lost"]))
    assert dict(zip(result.findings.feature, result.findings.kind, strict=True)) == {
        "ring": "meter_bypassed",
        "tee": "boundary_at_junction",
        "lost": "boundary_off_network",
    }
    assert "Use meter" in refusal(leakmap.trace, mains=ring, boundaries=points((50, 0), kind=["hydrant"]))
    assert "either --mains or --model" in refusal(leakmap.trace, boundaries=points((50, 0)))


def test_a_polygon_drawn_a_little_off_is_no_open_boundary():
    mains = lines([(500, 0), (1500, 0)], dma_id=["stale"])
    result = leakmap.trace(mains=mains, boundaries=points((1020, 0)), dmas=two_dmas())
    assert by_dma(result, "mains_km") == approx({"West": 0.52, "East": 0.48})
    assert (result.findings.kind.tolist(), result.findings.geometry.x.tolist()) == (
        ["boundary_overshoot"],
        approx([X0 + 1000]),
    )


@pytest.mark.parametrize(
    ("columns", "dmas", "meters"),
    [
        ({"kind": "Pressure reducing valve", "status": "Open"}, 2, 2),
        ({"kind": "meter", "bypass": "closed"}, 2, 2),
        ({"kind": "meter with check valve"}, 2, 2),
        ({"kind": "PRV closed loop"}, 2, 2),
        ({"kind": "PRV", "status": "Closed"}, 1, 1),
        ({"kind": "Closed inlet"}, 1, 1),
        ({"kind": "Tank isolation valve"}, 1, 1),
        ({"kind": "valve", "status": "Closed - do not open"}, 1, 1),
        ({"kind": "valve", "status": "Not open"}, 1, 1),
        ({"kind": "valve", "state": "1"}, 1, 1),
        ({"kind": "valve", "NORMALPOSITION": "Open"}, 0, 1),
        ({"kind": "Air valve"}, 0, 1),
    ],
)
def test_the_words_for_a_valve(columns, dmas, meters):
    """With `dmas` 0, the point at 100 m does not cut the 300 m."""
    both = {name: ["inlet" if name == "kind" else None, text] for name, text in columns.items()}
    result = leakmap.trace(mains=lines([(0, 0), (300, 0)]), boundaries=points((0, 0), (100, 0), **both))
    assert result.dmas.mains_km.tolist() == approx([[0.3], [0.1], [0.2, 0.1]][dmas])
    assert len(result.inlets) == meters
    assert columns["kind"] in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("reservoir", "export meter", ["DMA 1", "", True]),
        ("inlet", "outlet", ["DMA 1", "", True]),
        ("reservoir", "inlet", ["", "DMA 1", True]),
        ("reservoir", "WTW outlet meter", ["", "DMA 1", True]),
        ("reservoir", "meter", ["", "DMA 1", False]),
    ],
)
def test_a_meter_on_a_dead_end_may_export(first, last, expected):
    marks = points((0, 0), (100, 0), (300, 0), kind=[first, "meter", last])
    inlets = leakmap.trace(mains=lines([(0, 0), (300, 0)]), boundaries=marks).inlets
    assert inlets[["from_dma", "to_dma", "direction_known"]].fillna("").to_numpy().tolist()[-2:] == [
        ["DMA 2", "DMA 1", True],
        expected,
    ]


def test_a_dma_between_two_reservoirs_may_fill_one():
    marks = points((0, 0), (10, 0), (290, 0), (300, 0), kind=["reservoir", "meter", "meter", "reservoir"])
    assert not leakmap.trace(mains=lines([(0, 0), (300, 0)]), boundaries=marks).inlets.direction_known.any()


def test_a_missing_valve_and_a_gap_at_a_meter_are_reported():
    ring = lines([(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)], [(100, 50), (200, 50)], [(200.8, 50), (300, 50)])
    marks = points((50, 0), (200.8, 50), (150, 50), kind=["closed valve", "meter", "meter"], id=["V", "M", "N"])
    result = leakmap.trace(mains=ring, boundaries=marks)
    assert dict(zip(result.findings.feature, result.findings.kind, strict=True)) == {
        "V": "valve_bypassed",
        "M": "meter_at_gap",
    }
