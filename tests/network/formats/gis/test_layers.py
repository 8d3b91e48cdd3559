import json

import pytest

from planner import api
from planner.errors import InputError
from planner.network.formats.gis import catalogue
from planner.network.grid import FUSE
from planner.network.reading import read_network
from tests.network.formats.gis.tiny_layers import (
    FEET,
    found,
    lengths_m,
    line,
    point,
    read,
    shapely,
    study,
    write,
)

LINES = [
    line((0, 0), (600, 0), (600, 800), name="Main", r_ohm_per_km=0.5, rating_a=200, tree_cover=0.25),
    line((300, 0.3), (300, 400), name="Côte", r_ohm_per_km=0.1, rating_a=100, tree_cover=0.5),
]
LOADS = [
    point(600, 810, name="Mill", p_kw=350, customers=12, critical="yes", priority=3, **{"class": "works"})
]


def town(folder, suffix=".shp", **options):
    for name, features in (("lines", LINES), ("loads", LOADS), ("sources", [point(0, 0, name="S")])):
        path = write(folder / "gis", name, features, suffix, **options)
    return path.parent


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        (".geojson", "EPSG:4326"),
        (".geojson", FEET),
        (".shp", FEET),
        (".shp", "EPSG:4269"),
        (".gpkg", "EPSG:3857"),
    ],
)
def test_each_format_and_system_gives_the_same_network(tmp_path, suffix, crs):
    town(tmp_path, suffix, crs=crs)
    grid = read_network(study(tmp_path, source="gis/network.gpkg" if suffix == ".gpkg" else "gis"))
    assert lengths_m(grid) == {"Côte": 399.7, "Main/0-300m": 300, "Main/300-1400m": 1100}
    assert grid.branches.r_pu[2] == pytest.approx(0.5 * 1.1 / 11**2, rel=1e-5)
    assert grid.branches.rating_mva[0] == pytest.approx(3**0.5 * 11 * 0.1)
    assert grid.assets.attributes["tree_cover"][:3].tolist() == [0.5, 0.25, 0.25]
    loads = grid.loads
    assert (loads.p_mw, loads.customers, loads.critical, loads.priority) == ([0.35], [12], [True], [3])
    assert loads.customer_class == ("works",)
    source = grid.sources.bus[0]
    assert (grid.buses.lon[source], grid.buses.lat[source]) == pytest.approx((-80.2, 27), abs=1e-7)


def test_layers_may_differ_in_format_and_system_and_have_heights(tmp_path):
    write(tmp_path / "gis", "Loads", [point(0, 1100, p_kw=1)], ".shp", FEET)
    write(tmp_path / "gis", "sources", [(shapely.MultiPoint([(0, 0)]), {})], ".gpkg", "EPSG:32617")
    path = [[-80.2, 27, 5], [-80.2, 27.01, 900, 7]]
    feature = {"type": "Feature", "properties": None, "geometry": {"type": "LineString", "coordinates": path}}
    (tmp_path / "gis/lines.json").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    grid = read_network(study(tmp_path))
    assert list(lengths_m(grid).values()) == [pytest.approx(1108.0, abs=0.1)]  # 0.01° of the meridian there
    assert not found(grid)


def test_a_study_maps_its_own_layers_columns_and_words(tmp_path):
    more = """
[[network.gis.layers]]
holds = "lines"
layer = "aerien"
columns = { name = "CODE", voltage_v = "TENSION" }
defaults = { overhead = true }
[[network.gis.layers]]
holds = "lines"
layer = "cables"
defaults = { overhead = "UG" }
[[network.gis.layers]]
holds = "devices"
layer = "organes"
columns = { kind = "T", closed = "ETAT" }
values = { kind = { 7 = "fuse" }, ETAT = { F = "closed", O = "open" } }
"""
    aerial = line((0, 0), (500, 0), CODE="A1", TENSION=20000, name="Rue Haute", LENGTH=1640, kv=None)
    cable = line((500, 0), (700, 0), name="C", kv=20)
    grid = read(tmp_path, more, aerien=[aerial], cables=[cable], organes=[point(500, 0, T=7, ETAT="f")])
    assert lengths_m(grid) == {"A1": 500, "C": 200}
    assert grid.assets.overhead[:2].tolist() == [True, False]
    assert set(grid.buses.vn_kv) == {20}
    assert grid.branches.from_switch.tolist() == [0, FUSE]
    assert grid.branches.closed.all()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('holds = "lines"\nlayer = "wires"', "there is no layer 'wires'. Use one of: lines, loads, sources"),
        ('holds = "lines"\ncolumns = { kv = "VOLTS" }', "has no column 'VOLTS'.*Use one of: kv, name"),
        ('holds = "lines"\ndefaults = { overhed = true }', "Did you mean 'overhead'"),
        ('holds = "lines"\ncolumns = { closed = "name" }', "lines.geojson, row 1: closed 'M' is not clear"),
        ('holds = "lines"\nlayer = "loads"', "cannot hold the lines"),
        ('holds = "loads"\ndefaults = { p_mw = 1 }', "the layer has 'p_kw'"),
        ('holds = "lines"\ncrs = "EPSG:2236"', "does not fit the coordinate system"),
        ('holds = "lines"\ncrs = "feet"', "'feet' is no known coordinate system"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"[[network.gis.layers]]\n{more}", lines=[line((0, 0), (500, 0), name="M")])


@pytest.mark.filterwarnings("ignore:Normalized/laundered", "ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg"])
def test_a_missing_coordinate_system_is_asked_for(tmp_path, suffix):
    town(tmp_path, suffix, crs=FEET, stated=False)
    with pytest.raises(InputError, match=r"has no coordinate system.*\[network.gis\]"):
        read_network(study(tmp_path))
    assert lengths_m(read_network(study(tmp_path, f'[network.gis]\ncrs = "{FEET}"')))["Main/0-300m"] == 300


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("name", "keep", "message"),
    [
        ("lines.shx", None, "lacks its companion lines.shx"),
        ("lines.dbf", None, "lacks its companion lines.dbf"),
        ("lines.shp", None, "lines.shp is missing"),
        ("lines.dbf", -40, "are cut short"),
        ("lines.shp", -20, "lines.shp: is cut short"),
        ("lines.shp", 0, "lines.shp: is (cut short|not a shapefile)"),
    ],
)
def test_a_broken_shapefile_is_refused(tmp_path, name, keep, message):
    path = town(tmp_path) / name
    path.unlink() if keep is None else path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match=message):
        read_network(study(tmp_path))


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize(("encoding", "marked"), [("cp1252", True), ("cp1252", False), ("UTF-8", False)])
def test_a_shapefiles_accents_are_read_with_or_without_its_code_page(tmp_path, encoding, marked):
    folder = town(tmp_path, encoding=encoding)
    if not marked:
        (folder / "lines.cpg").unlink()
    assert "Côte" in lengths_m(read_network(study(tmp_path)))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
def test_a_file_that_points_at_another_is_not_followed(tmp_path, suffix):
    target = write(tmp_path / "elsewhere", "lines", LINES)
    (tmp_path / "gis").mkdir()
    (tmp_path / "gis" / f"lines{suffix}").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="lines"><SrcDataSource>{target}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match=r"is not (GeoJSON|a GeoPackage)"):
        read_network(study(tmp_path))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install ".\[gis\]"'):
        read(tmp_path, lines=LINES)


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_the_input_hash_covers_a_shapefiles_companions(tmp_path):
    town(tmp_path)
    more = '[[network.gis.layers]]\nholds = "poles"\nfile = "poles.shp"'
    hashes = set()
    for pole_class, encoding in (("2", "UTF-8"), ("3", "UTF-8"), ("3", "cp1252")):
        write(tmp_path, "poles", [point(5, 0, pole_class=pole_class)], ".shp")
        town(tmp_path, encoding=encoding)
        hashes.add(api.check(study(tmp_path, more).path).provenance.input_hash)
    assert len(hashes) == 3
