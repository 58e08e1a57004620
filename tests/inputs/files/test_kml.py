"""KML and KMZ, whose folders make one layer."""

import zipfile

import pytest
from pytest import approx

import leakmap
from support import ROOT, TOWN_ILI, by_dma, found, lines, points, refusal, town, two_dmas


def marks(layer, inside=""):
    shapes = {
        "Point": "<Point>{}</Point>",
        "LineString": "<LineString>{}</LineString>",
        "Polygon": "<Polygon><outerBoundaryIs><LinearRing>{}</LinearRing></outerBoundaryIs></Polygon>",
    }
    text = ""
    for row, xy in layer.to_crs(4326).get_coordinates().groupby(level=0):
        places = " ".join(f"{x!r}, {y!r},0" for x, y in xy.to_numpy().tolist())
        shape = shapes[layer.geom_type[row]].format(f"<coordinates>{places}</coordinates>")
        text += f"<Placemark>{inside}{shape}</Placemark>"
    return text


def pipe(metres, inside=""):
    return marks(lines([(0, metres / 10), (metres, metres / 10)]), inside)


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def write(path, *content):
    text = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="a b">'
        f"<name>Acme Water Services</name>{''.join(content)}</Document></kml>"
    )
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text, encoding="utf-8")
    return path


def metres(result):
    return round(1000 * result.dmas.mains_km.sum())


@pytest.mark.parametrize(
    ("case", "said"),
    [("kml_folder_named_mains", '"Mains", "Mains 200 mm"'), ("kml_folders_by_material", '"PVC", "Cast iron"')],
)
def test_the_cases(case, said):
    result = leakmap.score(mains=ROOT / "tests/cases/files" / case / "net.kml")
    assert metres(result) == 2001
    assert said in " ".join(result.assumptions)
    assert found(result, "unused_layer").empty


@pytest.mark.parametrize("suffix", [".kml", ".kmz"])
def test_one_file_for_every_layer(tmp_path, suffix):
    dmas, connections = two_dmas(), town()["connections"]
    data = '<ExtendedData><Data name="dma_id"><value>West</value></Data></ExtendedData>'
    typed = '<ExtendedData><SchemaData><SimpleData name="dma_id">East</SimpleData></SchemaData></ExtendedData>'
    path = write(
        tmp_path / f"town{suffix}",
        folder("Sectores", marks(dmas[:1], data), marks(dmas[1:], typed)),
        folder("Red", folder("PVC", marks(lines([(200, 0), (900, 0)]))), marks(points((5, 5)))),
        marks(lines([(900, 0), (1500, 0)])),
        folder("Contadores", folder("Norte", marks(connections[:25])), folder("Sur", marks(connections[25:]))),
        folder("Válvulas", marks(points((300, 0), (1200, 0)))),
    )
    result = leakmap.score(**town(dmas=path, mains=path, connections=path))
    assert by_dma(result, "ili") == TOWN_ILI
    assert '"Válvulas"' in found(result, "unused_layer").detail.item()


@pytest.mark.parametrize(
    "name",
    [
        *("Service lines", "ServicePipes", "Abandoned mains", "Out of service", "Sewer", "Acometidas", "Ramais"),
        *("Tuberías fuera de servicio", "Rede desativada", "Branchements", "Conduites abandonnées"),
        *("Hausanschlüsse", "Leitungen außer Betrieb", "Allacciamenti", "Condotte dismesse"),
    ],
)
def test_a_folder_of_something_else_is_left_out_and_named(tmp_path, name):
    path = write(
        tmp_path / "a.kml", folder("In service", folder("PVC", pipe(100))), folder(name, folder("PE", pipe(30)))
    )
    result = leakmap.score(mains=path)
    assert metres(result) == 100
    assert f'"{name}/PE"' in found(result, "unused_layer").detail.item()


def test_the_only_lines_are_taken_with_a_warning(tmp_path):
    path = write(tmp_path / "a.kml", folder("Services", pipe(30)), folder("Meters", marks(points((1, 1)))))
    assert '"Services"' in found(leakmap.score(mains=path), "doubtful_layer").detail.item()


def test_a_folder_is_chosen_with_all_that_is_in_it(tmp_path):
    old, new = folder("Abandoned", folder("PVC", pipe(30))), folder("New", pipe(100), folder("PVC", pipe(200)))
    path = write(tmp_path / "a.kml", old, new)
    for name, expected in (("New", 300), ("new/pvc", 200), ("Abandoned", 30)):
        result = leakmap.score(mains=f"{path}|layername={name}")
        assert (metres(result), len(found(result, "unused_layer"))) == (expected, 0)
    assert '2 folders are called "PVC"' in refusal(mains=f"{path}|layername=PVC")
    assert 'no folder "PE"' in refusal(mains=f"{path}|layername=PE")


def test_attributes_in_the_description(tmp_path):
    table = "<description><![CDATA[<table><tr><td>DMA_ID</td>\n<td>{}</td></tr></table>]]></description>"
    path = write(tmp_path / "a.kmz", pipe(100, table.format("A &amp; B")), pipe(200, table.format("C")))
    assert by_dma(leakmap.score(mains=path), "mains_km") == approx({"A & B": 0.1, "C": 0.2}, rel=1e-4)


def test_a_filter(tmp_path):
    lines([(0, 0), (100, 0)], [(0, 9), (900, 9)], state=["old", "new"]).to_file(tmp_path / "a.kml", driver="LIBKML")
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.write(tmp_path / "a.kml", "doc.kml")
    for name in ("a.kml", "a.kmz"):
        assert metres(leakmap.score(mains=f"{tmp_path / name}|subset=state = 'new'")) == 900


def test_links_and_damage(tmp_path):
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
    result = leakmap.score(mains=write(tmp_path / "a.kml", pipe(100), link))
    assert "more.kml" in found(result, "partial_download").detail.item()
    assert "follows no link" in refusal(mains=write(tmp_path / "a.kml", link))
    assert "no features" in refusal(mains=write(tmp_path / "a.kml"))
    assert "cannot be read" in refusal(mains=write(tmp_path / "a.kml", "<Folder>"))
    assert "is not a longitude" in refusal(mains=write(tmp_path / "a.kml", pipe(100).replace(".", ",")))
