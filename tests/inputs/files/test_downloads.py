"""Files that were downloaded from a service: they may be one page of many, and may link back to it."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

import leakmap
from support import ROOT, found, refusal

LINE = {"type": "LineString", "coordinates": [[9, 45], [9.01, 45]]}
GML = (
    '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:gml="http://www.opengis.net/gml/3.2" '
    'xmlns:a="a" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" {}><wfs:member><a:p gml:id="p1"><a:g>'
    '<gml:LineString srsName="EPSG:32632"><gml:posList>500000 5000000 500100 5000000</gml:posList></gml:LineString>'
    "</a:g></a:p></wfs:member></wfs:FeatureCollection>"
)


def geojson(path, before=None, after=None, **properties):
    features = [{"type": "Feature", "properties": properties, "geometry": LINE}] * 2
    path.write_text(json.dumps({"type": "FeatureCollection", **(before or {}), "features": features, **(after or {})}))
    return path


def warned(path):
    return " ".join(found(leakmap.score(mains=path), "partial_download").detail)


def test_the_case():
    assert "transfer limit" in warned(ROOT / "tests/cases/files/esri_transfer_limit/mains.json")


@pytest.mark.parametrize("where", ["before", "after"])
@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ({"exceededTransferLimit": True}, "transfer limit"),
        ({"properties": {"exceededTransferLimit": True}}, "transfer limit"),
        ({"numberMatched": 7, "numberReturned": 2}, "2 of 7"),
        ({"totalFeatures": 7}, "2 of 7"),
        ({"numberMatched": "unknown", "links": [{"rel": "next", "href": "2.json"}]}, "another page"),
        ({"exceededTransferLimit": False}, ""),
        ({"numberMatched": 2, "numberReturned": 1, "links": [{"rel": "next", "href": "2.json"}]}, ""),
        ({"links": [{"rel": "self", "href": "1.json"}]}, ""),
    ],
)
def test_geojson(tmp_path, where, members, expected):
    detail = warned(geojson(tmp_path / "a.geojson", **{where: members}, numberMatched=9, next="P2"))
    assert expected in detail and bool(detail) == bool(expected)


def test_the_end_of_a_long_file_in_an_archive(tmp_path):
    path = geojson(tmp_path / "a.geojson", after={"exceededTransferLimit": True}, note="x" * 700_000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, path.name)
    assert "transfer limit" in warned(tmp_path / "a.zip")


@pytest.mark.parametrize(("matched", "expected"), [(5, True), (1, False)])
def test_gml(tmp_path, matched, expected):
    (tmp_path / "a.gml").write_text(GML.format(f'numberMatched="{matched}" numberReturned="1"'))
    assert bool(warned(tmp_path / "a.gml")) == expected


def test_a_download_that_powershell_saved_as_utf16(tmp_path):
    path = geojson(tmp_path / "a.geojson")
    path.write_text(path.read_text(), encoding="utf-16")
    assert "Save it as UTF-8" in refusal(mains=path)


def test_a_feature_that_gdal_would_pass_over(tmp_path):
    path = geojson(tmp_path / "a.geojson", geometry={"note": "only a property"})
    assert not warned(path)
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    assert 'feature 0: its type is "feature"' in refusal(mains=path)


def test_no_link_is_followed(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    command = [sys.executable, "-u", "-m", "http.server", "0", "--bind", "127.0.0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as server:
        try:
            url = "http://127.0.0.1:" + re.search(r"port (\d+)", server.stdout.readline())[1]
            crs = {"crs": {"type": "link", "properties": {"href": f"{url}/crs"}}}
            assert warned(geojson(tmp_path / "a.geojson", crs, {"links": [{"rel": "next", "href": f"{url}/2"}]}))
            schema = f"{url}/wfs?SERVICE=WFS&amp;VERSION=2.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:p"
            (tmp_path / "a.gml").write_text(GML.format(f'xsi:schemaLocation="a {schema}" next="{url}/2"'))
            assert warned(tmp_path / "a.gml")
            layer = '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>'
            for target in (f"{url}/a.geojson", f"/vsicurl/{url}/a.geojson"):
                (tmp_path / "a.vrt").write_text(layer.format(target) + "</OGRVRTDataSource>")
                assert "reads files only" in refusal(mains=tmp_path / "a.vrt")
            (tmp_path / "wfs.xml").write_text(f"<OGRWFSDataSource><URL>{url}/wfs</URL></OGRWFSDataSource>")
            assert "reads files only" in refusal(mains=tmp_path / "wfs.xml")
        finally:
            server.terminate()
        assert "HTTP" not in server.stderr.read()
    assert os.environ["no_proxy"] == "127.0.0.1"
