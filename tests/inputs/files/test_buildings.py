"""Connections as the outlines of buildings."""

import pytest
from shapely import MultiPolygon, Point, box

import leakmap
from support import ROOT, TOWN_ILI, by_dma, found, layer, refusal, town, two_dmas


def house(x):
    return box(x, 5, x + 10, 15)


def counted(*shapes, **columns):
    result = leakmap.score(dmas=two_dmas(), connections=layer(shapes, **columns))
    return by_dma(result, "connections"), len(found(result, "wrong_geometry"))


def test_the_case():
    case = ROOT / "tests/cases/files/building_polygon_connections"
    result = leakmap.score(mains=case / "mains.geojson", connections=case / "customers.geojson")
    assert result.dmas.connections.sum() == 8
    assert "8 outlines are each taken as one point" in " ".join(result.assumptions)


@pytest.mark.parametrize("crs", [3008, 4326, 3857])
def test_outlines_in_any_crs_and_dmas_by_mistake(crs):
    houses = town()["connections"].buffer(5).to_crs(crs).to_frame("geometry")
    assert by_dma(leakmap.score(**town(connections=houses)), "ili") == TOWN_ILI
    assert "points or building outlines" in refusal(**town(connections=two_dmas().to_crs(crs)))


def test_a_house_and_its_shed_are_one_connection_where_the_house_is():
    assert counted(MultiPolygon([box(990, 5, 992, 7), house(1005)]), house(50)) == ({"West": 1, "East": 1}, 0)


def test_points_among_outlines_and_counts():
    assert counted(house(50), Point(1100, 5), house(1200), count=[4, 1, 2]) == ({"West": 4, "East": 3}, 0)


def test_a_building_around_its_meter_or_a_district_is_reported_and_not_counted():
    shapes = house(50), Point(55, 10), house(1200), house(1300), box(1500, -400, 2000, 400)
    assert counted(*shapes) == ({"West": 1, "East": 2}, 2)


def test_the_layer_of_buildings_is_found_in_a_file_without_points(tmp_path):
    two_dmas().to_file(tmp_path / "a.gpkg", layer="dmas")
    layer([house(50), house(70)]).to_file(tmp_path / "a.gpkg", layer="edificios")
    assert leakmap.score(connections=tmp_path / "a.gpkg").dmas.connections.sum() == 2
