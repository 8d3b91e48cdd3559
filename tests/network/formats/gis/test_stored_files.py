import json
import shutil
import sqlite3
import zipfile

import pytest

from planner import api
from planner.errors import InputError
from planner.network.formats.gis import archives
from planner.network.grid import BREAKER, FUSE, RECLOSER
from planner.network.reading import read_network
from planner.study.loading import load_study
from tests.network.formats.gis.tiny_layers import (
    FEET,
    entry,
    lengths_m,
    line,
    point,
    pyogrio,
    study,
    write,
    write_table,
)

pytestmark = pytest.mark.filterwarnings("ignore:Cannot map field")

TOWN = {
    "lines": [line((0, 0), (600, 0), name="Süd")],
    "loads": [point(600, 0, p_kw=100)],
    "sources": [point(0, 0, name="S")],
}


def town(folder, suffix, **options):
    return [write(folder, name, features, suffix, FEET, **options) for name, features in TOWN.items()][-1]


def zipped(folder, path, inside=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in (one for one in folder.rglob("*") if one.is_file()):
            archive.write(file, inside + file.relative_to(folder).as_posix())
    return path


def read_from(path, more=""):
    return read_network(study(path.parent, more, path.name))


@pytest.mark.parametrize("suffix", [".gdb", ".shp", ".gpkg", ".geojson"])
def test_a_folder_and_its_zip_give_the_same_network(tmp_path, suffix):
    town(tmp_path / "gis", suffix)
    archive = zipped(tmp_path / "gis", tmp_path / "export.zip", "Export 2024/")
    assert lengths_m(read_from(archive)) == lengths_m(read_from(tmp_path / "gis")) == {"Süd": 600}
    shutil.move(archive, tmp_path / "gis")  # beside what was unpacked from it
    assert lengths_m(read_from(tmp_path / "gis")) == {"Süd": 600}


def test_a_zip_may_hold_a_zip_but_no_deeper(tmp_path):
    town(tmp_path / "0", ".shp")
    for depth in range(3):
        (tmp_path / str(depth + 1)).mkdir()
        archive = zipped(tmp_path / str(depth), tmp_path / str(depth + 1) / "town.zip")
    assert lengths_m(read_from(tmp_path / "2" / "town.zip")) == {"Süd": 600}
    with pytest.raises(InputError, match="within two other zips"):
        read_from(archive)


def test_a_geodatabase_may_be_zipped_without_its_folder(tmp_path):
    assert lengths_m(read_from(zipped(town(tmp_path, ".gdb"), tmp_path / "town.gdb.zip"))) == {"Süd": 600}


@pytest.mark.parametrize("suffix", [".gdb", ".shp", ".gpkg"])
def test_a_path_may_hold_the_marks_of_an_address(tmp_path, suffix):
    town(tmp_path / "gis", suffix)
    assert lengths_m(read_from((tmp_path / "gis").rename(tmp_path / "town;v2 #1!"))) == {"Süd": 600}


def test_a_zip_writes_nothing_where_its_names_point(tmp_path, monkeypatch):
    town(tmp_path / "gis", ".shp")
    scratch = tmp_path / "deep" / "scratch"
    scratch.mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    assert lengths_m(read_from(zipped(tmp_path / "gis", tmp_path / "up.zip", "../../../"))) == {"Süd": 600}
    assert not [
        one for one in tmp_path.rglob("*.shp") if one.parent.name != "gis" and scratch not in one.parents
    ]


def test_a_zip_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    town(tmp_path / "gis", ".shp")
    monkeypatch.setattr(archives, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match=r"big.zip: unpacks to.*Unpack it yourself"):
        read_from(zipped(tmp_path / "gis", tmp_path / "big.zip"))


def test_nothing_in_a_geodatabase_or_a_zip_can_point_at_another_file(tmp_path):
    target = town(tmp_path / "elsewhere", ".geojson")
    link = (
        f'<OGRVRTDataSource><OGRVRTLayer name="lines"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
    )
    (town(tmp_path, ".gdb") / "view.tab").write_text(link)
    with pytest.raises(InputError, match=r"holds view\.tab, which is no part of a geodatabase"):
        read_from(tmp_path / "network.gdb")
    (tmp_path / "fake.gdb").write_text(link)
    with pytest.raises(InputError, match="is not GeoJSON, a shapefile"):
        read_from(tmp_path / "fake.gdb")
    with zipfile.ZipFile(tmp_path / "fake.zip", "w") as archive:
        archive.writestr("lines.gpkg", link)
    with pytest.raises(InputError, match="is not a GeoPackage"):
        read_from(tmp_path / "fake.zip")


def test_a_geodatabase_counts_in_the_input_hash(tmp_path):
    town(tmp_path / "gis", ".gdb")
    before = api.check(study(tmp_path).path).provenance.input_hash
    write_table(tmp_path / "gis" / "network.gdb", "more", [{"a": 1}])
    assert api.check(tmp_path).provenance.input_hash != before


def define(geodatabase, layer, definition):
    """pyogrio writes no domains, so a layer's XML in the table of items is overwritten where it lies."""
    _, _, _, (names, texts) = pyogrio.raw.read(
        geodatabase, layer="GDB_Items", columns=["Name", "Definition"], LIST_ALL_TABLES="YES"
    )
    old, items = texts[list(names).index(layer)].encode(), geodatabase / "a00000004.gdbtable"
    assert len(definition) <= len(old)
    items.write_bytes(items.read_bytes().replace(old, definition.encode().ljust(len(old))))


def domain(geodatabase, name, words):
    write_table(geodatabase, name, [{"a": 1, "b": 2}])
    codes = "".join(
        f"<CodedValue><Name>{word}</Name><Code>{code}</Code></CodedValue>" for code, word in words.items()
    )
    kind = "GPCodedValueDomain2"
    define(
        geodatabase,
        name,
        f"<{kind}><DomainName>{name}</DomainName><CodedValues>{codes}</CodedValues></{kind}>",
    )


def with_domains(geodatabase, layer, columns, subtypes=""):
    infos = "".join(
        f"<GPFieldInfoEx><Name>{column}</Name><DomainName>{name}</DomainName></GPFieldInfoEx>"
        for column, name in columns.items()
    )
    kind = "Polyline" if "Line" in layer or layer == "wires" else "Point"
    shape = f"<ShapeType>esriGeometry{kind}</ShapeType><ShapeFieldName>SHAPE</ShapeFieldName>"
    inner = f"<Name>{layer}</Name>{shape}<GPFieldInfoExs>{infos}</GPFieldInfoExs>{subtypes}"
    inner += f"<SpatialReference><WKID>{FEET[5:]}</WKID></SpatialReference>"
    define(geodatabase, layer, f"<DEFeatureClassInfo>{inner}</DEFeatureClassInfo>")


def test_an_arcfm_geodatabase_is_read_with_its_domains_and_subtypes(tmp_path):
    def phases(a, b, c):
        return {"NORMALPOSITION_A": a, "NORMALPOSITION_B": b, "NORMALPOSITION_C": c}

    def wire(name, volts, *points):
        return line(*points)[0], {"FACILITYID": name, "FEEDERID": "F1", "OPERATINGVOLTAGE": volts}

    layers = {
        "PriOHElectricLineSegment": [
            wire("Main", 210, (0, 0), (900, 0)),
            wire("Tap", 160, (400, 0), (400, 300)),
        ],
        "PriUGElectricLineSegment": [wire("Loop", 210, (900, 0), (400, 300))],
        "SecOHElectricLineSegment": [wire("Sec", 30, (0, 0), (900, 0))],
        "Substation": [point(0, 0, NAME="S")],
        "DynamicProtectiveDevice": [
            point(x, 0, SUBTYPECD=code, **phases(1, 1, 1)) for x, code in ((5, 7), (600, 8))
        ],
        "Fuse": [point(400, 5, **phases(2, 1, 2))],
        "Switch": [point(895, 3, **phases(0, 0, 0))],
        "Transformer": [
            point(900, 0, FACILITYID="T1", RATEDKVA=50),
            point(400, 200, FACILITYID="T2", RATEDKVA=25),
        ],
        "ServicePoint": [point(0, 90, TRANSFORMEROBJECTID=one, KWH_YR=8760) for one in (1, 2, 2)],
    }
    geodatabase = [write(tmp_path, name, features, ".gdb", FEET) for name, features in layers.items()][-1]
    domain(geodatabase, "Volts", {160: "7.62 kV Single Phase", 210: "7.62/13.2 kV Grounded Y"})
    domain(geodatabase, "Position", {0: "Open", 1: "Closed", 2: "Not Applicable"})
    domain(geodatabase, "Backward", {1: "Open"})
    for name in list(layers)[:2]:
        with_domains(geodatabase, name, {"OPERATINGVOLTAGE": "Volts"})
    for name in ("Fuse", "Switch"):
        with_domains(geodatabase, name, dict.fromkeys(phases(0, 0, 0), "Position"))
    subtypes = "".join(
        f"<Subtype><SubtypeName>{name}</SubtypeName><SubtypeCode>{code}</SubtypeCode></Subtype>"
        for code, name in ((7, "Circuit Breaker"), (8, "Recloser"))
    )
    subtypes = f"<SubtypeFieldName>SUBTYPECD</SubtypeFieldName><Subtypes>{subtypes}</Subtypes>"
    with_domains(geodatabase, "DynamicProtectiveDevice", {}, subtypes)

    api.init(geodatabase, tmp_path / "study")
    grid = read_network(load_study(tmp_path / "study"))
    assert set(grid.buses.vn_kv) == {13.2}
    assert {*grid.branches.from_switch, *grid.branches.to_switch} >= {BREAKER, RECLOSER, FUSE}
    assert (~grid.branches.closed).sum() == 1
    assert grid.assets.length_km[grid.assets.overhead].sum() == pytest.approx(1.2, abs=1e-3)
    assert (grid.loads.name, grid.loads.customers.tolist()) == (("T1", "T2"), [1, 2])
    assert grid.loads.p_mw == pytest.approx([0.001, 0.002])


def test_a_mapping_may_name_a_code_and_a_subtype_has_its_own_domain(tmp_path):
    lines = [line((0, 0), (300, 0), name="A", SUB=1, CON=5), line((300, 0), (600, 0), name="B", SUB=2, CON=5)]
    town(tmp_path, ".gdb")
    geodatabase = write(
        tmp_path, "wires", [*lines, line((600, 0), (700, 0), name="C", SUB=1, CON=6)], ".gdb", FEET
    )
    domain(geodatabase, "Usual", {5: "Overhead", 6: "Spacer cable"})
    domain(geodatabase, "Other", {5: "Underground"})
    own = "<SubtypeFieldInfo><FieldName>CON</FieldName><DomainName>Other</DomainName></SubtypeFieldInfo>"
    own = f"<FieldInfos>{own}</FieldInfos>"
    subtype = f"<Subtype><SubtypeName>x</SubtypeName><SubtypeCode>2</SubtypeCode>{own}</Subtype>"
    with_domains(
        geodatabase,
        "wires",
        {"CON": "Usual"},
        f"<SubtypeFieldName>SUB</SubtypeFieldName><Subtypes>{subtype}</Subtypes>",
    )
    more = entry(layer="wires", holds="lines", columns={"overhead": "CON"}, values={"overhead": {"6": "OH"}})
    assert read_from(geodatabase, more).assets.overhead[:3].tolist() == [True, False, True]


def test_a_layer_that_cannot_be_read_does_not_stop_the_others(tmp_path):
    town(tmp_path, ".gpkg")
    package = write(tmp_path, "buildings", [point(1, 1)], ".gpkg", FEET)
    with sqlite3.connect(package) as database:
        database.execute("UPDATE gpkg_geometry_columns SET z = 1 WHERE table_name = 'buildings'")
    database.close()
    assert api.check(api.init(package, tmp_path / "study")).line_km == pytest.approx(0.6, abs=1e-4)
    with pytest.raises(InputError, match="layer buildings: cannot be read"):
        read_from(package, entry(layer="buildings", holds="poles"))


@pytest.mark.parametrize(
    ("encoding", "stated"),
    [("UTF-8", "65001"), ("UTF-8", ""), ("cp1252", "ANSI 1252"), ("cp850", "OEM 850\r\n")],
)
def test_a_shapefiles_code_page_is_read_however_it_is_named(tmp_path, encoding, stated):
    town(tmp_path / "gis", ".shp", encoding=encoding)
    (tmp_path / "gis" / "lines.cpg").write_text(stated)
    assert lengths_m(read_from(tmp_path / "gis")) == {"Süd": 600}


@pytest.mark.parametrize("extra", [[0, None], [5, 9], [None]])
def test_heights_and_measures_of_any_geometry_are_passed_over(tmp_path, extra):
    for name, kind, where in (
        ("lines", "MultiLineString", [[[-80.2, 27, *extra], [-80.2, 27.01, *extra]]]),
        ("loads", "Point", [-80.2, 27.01, *extra]),
        ("sources", "MultiPoint", [[-80.2, 27, *extra]]),
    ):
        feature = {
            "type": "Feature",
            "properties": {"p_kw": 1},
            "geometry": {"type": kind, "coordinates": where},
        }
        (tmp_path / f"{name}.geojson").write_text(json.dumps(feature))
    grid = read_network(study(tmp_path, source="."))
    assert (list(lengths_m(grid).values()), len(grid.loads)) == ([pytest.approx(1108, abs=0.1)], 1)


def test_the_products_own_results_are_not_taken_for_layers(tmp_path):
    town(tmp_path, ".geojson")
    api.save(api.evaluate(api.init(tmp_path, tmp_path), scenarios=10, workers=1), tmp_path)
    assert (tmp_path / "results.gpkg").exists()
    assert api.check(tmp_path).line_km == pytest.approx(0.6, abs=1e-4)
