"""Which DMA things belong to, and how long they are."""

import geopandas as gpd
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx
from shapely import LineString, MultiLineString, MultiPoint, Point, Polygon, box

import leakmap
from support import CRS, TOWN_ILI, X0, Y0, by_dma, found, layer, lines, points, refusal, town, two_dmas


def km(mains, dmas=None):
    return by_dma(leakmap.score(dmas=two_dmas() if dmas is None else dmas, mains=mains), "mains_km")


def test_mains_are_cut_at_boundaries_and_carry_their_dmas_ili():
    mains = leakmap.score(**town(mains=lines([(200, 0), (1500, 0)], material=["PVC"]))).mains
    assert mains.dma_id.tolist() == ["West", "East"]
    assert mains.length_m.tolist() == approx([800, 500]) == mains.length.tolist()
    assert mains.ili.tolist() == approx([2.5, 10])
    assert (mains.ili_band.tolist(), mains.material.tolist()) == (["B", "D"], ["PVC", "PVC"])


def test_a_main_that_leaves_and_returns():
    assert km(lines([(900, 0), (1100, 0), (1100, 50), (900, 50), (900, 0)])) == approx({"West": 0.25, "East": 0.25})


@pytest.mark.parametrize("polygon_crs", [CRS, "EPSG:4326", "EPSG:3857"])
def test_a_main_along_a_shared_edge_counts_once(polygon_crs):
    assert km(lines([(1000, 0), (1000, 100)]), two_dmas().to_crs(polygon_crs)) == approx({"East": 0.1, "West": 0})


def test_a_main_along_the_outer_edge_counts_until_the_corner():
    assert km(lines([(-100, 500), (300, 500)]))["West"] == approx(0.3)


def test_a_hole_is_not_part_of_the_dma():
    dmas = layer([box(0, -500, 1000, 500).difference(box(400, -100, 600, 100))], dma_id=["Ring"])
    result = leakmap.score(dmas=dmas, mains=lines([(0, 0), (1000, 0)]))
    assert by_dma(result, "mains_km") == approx({"Ring": 0.8})
    assert found(result, "no_dma").geometry.x.tolist() == approx([X0 + 500])


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:3857",
        "EPSG:4326",
        "EPSG:32633",
        "EPSG:3035",
        "EPSG:4807",
        "ESRI:54009",
        "+proj=tmerc +lon_0=13 +ellps=GRS80 +units=us-ft",
    ],
)
@pytest.mark.parametrize("bearing", [0, 90, 45])
def test_a_kilometre_at_55_north_is_a_kilometre_in_any_crs(crs, bearing):
    end = pyproj.Geod(ellps="WGS84").fwd(12, 55, bearing, 1000)[:2]
    mains = gpd.GeoDataFrame(geometry=[LineString([(12, 55), end])], crs=4326).to_crs(crs)
    result = leakmap.score(mains=mains)
    assert result.dmas.mains_km[0] == approx(1, rel=5e-5)
    assert result.mains.crs == mains.crs
    assert result.mains.geometry[0].equals_exact(mains.geometry[0], mains.geometry[0].length * 1e-5)


def test_a_utility_600_km_wide():
    geod = pyproj.Geod(ellps="WGS84")
    paths = [LineString([(lon, -25), geod.fwd(lon, -25, 90, 1000)[:2]]) for lon in (130, 133, 136)]
    assert leakmap.score(mains=gpd.GeoDataFrame(geometry=paths, crs=4326)).mains.length_m.tolist() == approx(
        [1000] * 3, rel=2e-5
    )


def test_a_site_grid_in_feet():
    mains = gpd.GeoDataFrame(geometry=[LineString([(0, 0), (1000, 0)])])
    assert "--crs mains=" in refusal(mains=mains)
    assert leakmap.score(mains=mains, crs={"mains": "feet"}).dmas.mains_km[0] == approx(0.3048)


def test_every_layer_in_its_own_crs():
    inputs = town()
    for name, crs in (("dmas", 4326), ("mains", 3857), ("connections", 32633)):
        inputs[name] = inputs[name].to_crs(crs)
    assert by_dma(leakmap.score(**inputs), "ili") == approx({"West": 2.5, "East": 10}, rel=1e-4)


def test_multi_part_z_and_m_are_their_plain_equivalents():
    inputs = town()
    shapes = [
        f"MULTILINESTRING (({X0 + 200} {Y0}, {X0 + 400} {Y0}), ({X0 + 400} {Y0}, {X0 + 600} {Y0}))",
        f"LINESTRING Z ({X0 + 600} {Y0} 0, {X0 + 1100} {Y0} 300)",
        f"LINESTRING M ({X0 + 1100} {Y0} 0, {X0 + 1300} {Y0} 9)",
        f"GEOMETRYCOLLECTION (MULTILINESTRING (({X0 + 1300} {Y0}, {X0 + 1500} {Y0})))",
    ]
    inputs["mains"] = gpd.GeoDataFrame(geometry=shapely.from_wkt(shapes), crs=CRS)
    inputs["connections"] = gpd.GeoDataFrame(geometry=[MultiPoint(list(inputs["connections"].geometry))], crs=CRS)
    assert by_dma(leakmap.score(**inputs), "ili") == TOWN_ILI


def test_features_with_no_usable_geometry_are_findings_and_the_run_goes_on():
    good = town()["mains"].geometry[0]
    shapes = [good, None, MultiLineString(), Point(X0, Y0), LineString([(X0, Y0), (0, 0)]), LineString([(X0, Y0)] * 2)]
    result = leakmap.score(**town(mains=gpd.GeoDataFrame({"id": list("abcdef")}, geometry=shapes, crs=CRS)))
    assert by_dma(result, "ili") == TOWN_ILI
    assert "5 of the mains have no usable geometry" in result.dmas.notes[0]
    kinds = dict(zip(result.findings.feature, result.findings.kind, strict=True))
    assert kinds == {
        "b": "no_geometry",
        "c": "no_geometry",
        "d": "wrong_geometry",
        "e": "bad_coordinates",
        "f": "no_geometry",
    }


def test_a_wrong_crs_is_refused():
    inputs = town()
    assert "CRS" in refusal(mains=inputs["mains"].set_crs(4326, allow_override=True))
    assert "look like degrees" in refusal(mains=inputs["mains"].to_crs(4326).set_crs(CRS, allow_override=True))
    elsewhere = inputs["connections"].set_crs(32633, allow_override=True)
    message = refusal(**town(connections=elsewhere))
    assert "does not overlap" in message
    assert "CRS" in message
    assert by_dma(leakmap.score(**town(connections=elsewhere), crs={"connections": CRS}), "ili") == TOWN_ILI


def test_a_layer_without_a_crs_takes_one_that_fits_and_says_so():
    result = leakmap.score(**town(mains=town()["mains"].set_crs(None, allow_override=True)))
    assert by_dma(result, "ili") == TOWN_ILI
    assert found(result, "assumed_crs").input.tolist() == ["mains"]


def test_the_wrong_kind_of_layer_is_refused():
    assert "must be lines" in refusal(mains=town()["connections"])
    assert "no features" in refusal(mains=town()["mains"][:0])


def test_the_rules_in_their_order():
    mains = lines([(200, 0), (900, 0)], [(1100, 100), (1100, 480)])
    services = lines([(900, 0), (960, 0)], [(960, 0), (1020, 0)])
    connections = points(
        (500, 9), (1020, 0), (1500, 0), (1100, 570), (1100, 590), dma_id=["East", None, None, None, None]
    )
    result = leakmap.score(dmas=two_dmas(), mains=mains, connections=connections, private_pipes=services)
    assert by_dma(result, "connections") == {"West": 1, "East": 3}
    assert by_dma(result, "private_pipe_km") == approx({"West": 0.12, "East": 0})
    totals = result.totals[result.totals.input == "connections"]
    assert totals.amount.tolist() == [5, 1, 1, 1, 1, 1]
    assert found(result, "no_dma").feature.tolist() == ["5"]
    assert found(result, "dma_disagrees").feature.tolist() == ["1"]


def test_a_point_beside_a_trunk_main_in_no_dma_stays_out():
    mains = lines([(0, 450), (1000, 450)], [(0, 530), (1000, 530)])
    assert (
        by_dma(leakmap.score(dmas=two_dmas(), mains=mains, connections=points((500, 520), (5, 5))), "connections")[
            "West"
        ]
        == 1
    )


def test_a_mains_own_column_wins_and_can_be_switched_off():
    mains = lines([(200, 0), (1500, 0)], dma_id=["East"])
    result = leakmap.score(dmas=two_dmas(), mains=mains)
    assert by_dma(result, "mains_km") == approx({"West": 0, "East": 1.3})
    assert len(found(result, "dma_disagrees")) == 1
    assert result.mains.source_dma_id.tolist() == ["East"]
    assert by_dma(leakmap.score(dmas=two_dmas(), mains=mains, fields={"mains.dma_id": ""}), "mains_km")[
        "West"
    ] == approx(0.8)


def test_dmas_from_a_column_alone():
    mains = lines([(200, 0), (1000, 0)], [(1000, 0), (1500, 0)], ZONE=["West", "East"])
    assert by_dma(leakmap.score(**town(dmas=None, mains=mains), fields={"mains.dma_id": "ZONE"}), "ili") == TOWN_ILI


def test_with_nothing_to_divide_it_the_network_is_one_zone():
    assert by_dma(leakmap.score(**town(dmas=None, balance=None)), "connections") == {"network": 60}
    table = town()["balance"][:1]
    for balance in (table, table.drop(columns="dma_id")):
        assert leakmap.score(**town(dmas=None, balance=balance)).dmas.uarl_m3.tolist() == approx(
            [(18 * 1.3 + 48) * 50 * 0.365]
        )


def test_overlaps_go_to_the_larger_dma_unless_the_smaller_is_nested():
    dmas = layer(
        [box(0, -500, 1000, 500), box(900, -100, 1500, 100), box(100, -50, 300, 50)], dma_id=["Big", "Beside", "Inside"]
    )
    result = leakmap.score(dmas=dmas, mains=lines([(0, 0), (1500, 0)]))
    assert by_dma(result, "mains_km") == approx({"Big": 0.8, "Beside": 0.5, "Inside": 0.2})
    assert len(found(result, "overlapping_dmas")) == 2


def test_invalid_polygons_are_repaired_and_reported():
    bow_tie = Polygon([(0, -100), (200, 100), (200, -100), (0, 100)])
    result = leakmap.score(dmas=layer([bow_tie], dma_id=["A"]), mains=lines([(0, 50), (200, 50)]))
    assert result.dmas.mains_km[0] == approx(0.1)
    assert result.dmas.is_valid.all()
    assert found(result, "invalid_polygon").geometry.x.tolist() == approx([X0 + 100])


def test_duplicates_are_counted_and_reported():
    mains = lines(
        [(0, 0), (50, 9), (100, 0)], [(100, 0), (50, 9), (0, 0)], [(0, 0), (40, 9), (100, 0)], asset_id=[1, 2, 2]
    )
    result = leakmap.score(dmas=two_dmas(("A", "A")), mains=mains, connections=points((5, 5), (5, 5), (1500, 0)))
    assert by_dma(result, "connections") == {"A": 3}
    assert sorted(found(result, "duplicate_id").input) == ["dmas", "dmas", "mains"]
    assert sorted(found(result, "duplicate_geometry").place) == [
        "the connections table, row 2",
        "the mains table, row 2",
    ]
    assert "duplicate geometry (2)" in result.dmas.notes[0]


def test_a_main_in_pieces_may_keep_its_id():
    assert leakmap.score(mains=lines([(0, 0), (50, 0)], [(90, 0), (50, 0)], asset_id=[7, 7])).findings.empty


def test_one_point_may_stand_for_several_connections():
    assert (
        by_dma(leakmap.score(**town(connections=points((500, 9), (600, 9), (1200, 9), count=[39, None, 20]))), "ili")
        == TOWN_ILI
    )


def test_a_customer_list_needs_no_coordinates():
    assert (
        by_dma(leakmap.score(**town(connections=pd.DataFrame({"dma_id": ["West"] * 40 + ["East"] * 20}))), "ili")
        == TOWN_ILI
    )


def private_km(**arguments):
    return by_dma(leakmap.score(**town() | arguments), "private_pipe_km")


def test_private_pipe_from_a_stated_length_or_a_column():
    assert private_km(private_pipe_m=5) == approx({"West": 0.2, "East": 0.1})
    connections = points((500, 9), (600, 9), (1200, 9), LEN=[10, None, 3], count=[2, 1, 1])
    column = {"connections": connections, "fields": {"connections.private_pipe_m": "LEN"}}
    assert private_km(**column) == approx({"West": 0.02, "East": 0.003})
    assert private_km(**column, private_pipe_m=7, street_part_m=4) == approx({"West": 0.015, "East": 0})


def test_the_street_part_comes_off_each_service_once():
    # One service drawn in two parts, one from the same tapping to the other side, and one shorter than the street part.
    services = lines([(300, 0), (300, 3)], [(300, 3), (300, 20)], [(300, 0), (300, -10)], [(400, 0), (400, 2)])
    assert private_km(private_pipes=services, street_part_m=4)["West"] == approx(0.016 + 0.006)
    whole = leakmap.score(**town(private_pipes=services))
    assert by_dma(whole, "private_pipe_km")["West"] == approx(0.032)
    assert len(found(whole, "whole_service_lines")) == 1


@pytest.mark.parametrize(
    ("drawn", "listed"),
    [
        (("007", "008"), (7, 8)),
        ((2, 3), ("2.0", "3.0")),
        ((2.0, 3.0), ("2", "03")),
        (("North ", "SOUTH"), ("north", " South")),
        (("007", "7"), ("007", "7")),
        (("1.1", "1.10"), ("1.1", "1.10")),
    ],
)
def test_ids_match_where_only_one_reading_is_possible(drawn, listed):
    result = leakmap.score(**town(dmas=two_dmas(drawn), balance=town()["balance"].assign(dma_id=listed)))
    assert result.dmas.sort_values("mains_km").ili.tolist() == approx([10, 2.5])


def test_an_id_with_two_readings_is_named_and_not_guessed():
    result = leakmap.score(
        **town(dmas=two_dmas(("007", "7")), balance=town()["balance"].assign(dma_id=["07", "North"]))
    )
    assert pd.isna(by_dma(result, "ili")["007"])
    assert found(result, "ambiguous_id").feature.tolist() == ["07"]
    result = leakmap.score(**town(dmas=two_dmas(("8", "7")), balance=town()["balance"].assign(dma_id=["007", "7"])))
    assert found(result, "row_without_dma").dma_id.tolist() == ["007"]


def test_the_id_column_of_the_polygons_is_found_by_its_values():
    dmas = two_dmas().rename(columns={"dma_id": "LABEL"}).assign(name=["x", "y"])
    assert by_dma(leakmap.score(**town(dmas=dmas)), "ili") == TOWN_ILI
    assert "--field dmas.dma_id=" in refusal(dmas=dmas.rename(columns={"name": "other"}))


def test_row_numbers_are_not_mistaken_for_ids():
    dmas = two_dmas().drop(columns="dma_id").assign(id=[1, 2], code=[2, 1])
    assert "--field dmas.dma_id=" in refusal(**town(dmas=dmas, balance=town()["balance"].assign(dma_id=[2, 1])))


def test_null_in_a_dma_column_is_no_dma():
    connections = town()["connections"].assign(dma_id=["NULL", "<Null>", "-", "West"] * 10 + [None] * 20)
    assert by_dma(leakmap.score(**town(connections=connections)), "ili") == TOWN_ILI


def test_a_dma_without_private_pipes_in_the_layer_takes_the_stated_length():
    pipes = lines([(300, 5), (300, 10)])
    assert private_km(private_pipes=pipes, private_pipe_m=10) == approx({"West": 0.005, "East": 0.2})
    assert "Private pipe length is not given" in by_dma(leakmap.score(**town(private_pipes=pipes)), "notes")["East"]


def test_a_list_among_the_polygons_attributes():
    dmas = two_dmas().rename(columns={"dma_id": "name"}).assign(meters=[["M1", "M2"], []])
    assert by_dma(leakmap.score(**town(dmas=dmas)), "ili") == TOWN_ILI


def test_the_template_has_the_ids_that_score_uses():
    inputs = {
        "dmas": two_dmas().drop(columns="dma_id").assign(code=[1, 2], name=["N", "S"]),
        "mains": lines([(5, 0), (9, 0)], dma_id=[1]),
    }
    assert leakmap.template(**inputs).dma_id.tolist() == leakmap.score(**inputs).dmas.dma_id.tolist() == ["1", "2"]


def test_with_no_network_loggers_and_failures_name_their_dmas():
    table = town()["balance"].drop(columns="pressure_m").assign(mains_km=[0.8, 0.5], connections=[40, 20])
    loggers = pd.DataFrame({"dma_id": ["West", "East"], "pressure_m": [50, 40]})
    result = leakmap.score(balance=table, pressure_points=loggers, failures=pd.DataFrame({"dma_id": ["West"]}))
    assert by_dma(result, "ili") == TOWN_ILI
    assert by_dma(result, "failures") == {"West": 1, "East": 0}


def test_a_dma_that_is_not_on_the_map_has_no_failure_count():
    table = town()["balance"].assign(dma_id=["West", "Far"], mains_km=1)
    far = (
        leakmap.score(**town(balance=table, failures=points((300, 1))), date_from="2020", date_to="2020")
        .dmas.set_index("dma_id")
        .loc["Far"]
    )
    assert far[["failures", "failures_per_km_year", "period_failures"]].isna().all()
