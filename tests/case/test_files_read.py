"""A case lists just the files that it read: they are enough to read it again, and nothing else counts."""

import hashlib
import shutil
import struct
import zipfile

import pytest

from planner.case import read_case
from planner.errors import InputError
from planner.study.loading import load_study
from tests import filed_study
from tests.network.formats.tiny_exports import EXPORT, NETWORK
from tests.network.formats.tiny_networks import CIRCUIT, TABLES

HURRICANE = '[hazard]\nkind = "hurricane"\n'
PLAIN = {f"net/{name}.csv": text for name, text in TABLES.items()}
GRID = "ncols 2\nnrows 2\nxllcorner 7.9\nyllcorner 47.9\ncellsize 0.2\n30 31\n32 33\n"
DEGREES = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433]]'
)
SHAPES = """New Loadshape.text npts=2 interval=12 mult=(file=../shapes/day.csv)
New Loadshape.binary npts=2 interval=12 dblfile=../shapes/day.dbl
New XYCurve.curve npts=2 csvfile=../shapes/curve.csv
"""


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return set(files) - {"study.toml"}


def study_text(source, more=HURRICANE):
    return {"study.toml": f'[network]\nsource = "{source}"\n{more}'}


def tables_and_scenarios(folder):
    return put(folder, filed_study.FILES)


def tables_beside_the_study(folder):
    files = {f"{name}.csv": text for name, text in TABLES.items()} | {"own.csv": "asset,span_m\nMain,40\n"}
    return put(folder, files | study_text(".", f'assets = "own.csv"\n{HURRICANE}'))


def track(folder):
    fixes = "time,lon,lat,wind_kt\n2020-09-01T00:00Z,8,47,90\n2020-09-01T12:00Z,8,49,90\n"
    hazard = '[hazard]\nkind = "cyclone"\ntrack = "track.csv"\n'
    return put(folder, PLAIN | {"track.csv": fixes} | study_text("net", hazard))


def raster(folder):
    pytest.importorskip("rasterio")
    hazard = '[hazard]\nkind = "raster"\nunit = "m/s"\nmaps = [{return_period_years = 50, file = "50.asc"}]'
    return put(folder, PLAIN | {"50.asc": GRID, "50.prj": DEGREES} | study_text("net", hazard))


def opendss(folder):
    pytest.importorskip("opendssdirect")
    put(folder, {"net/Long_lat_buscoords.txt": "Elsewhere 8 48\n", "net/unused.dss": CIRCUIT})
    files = {
        "net/master.dss": "Redirect parts/CIRCUIT.dss\nRedirect shapes.dss\nBuscoords xy.txt\n",
        "net/parts/circuit.dss": CIRCUIT,
        "net/shapes.dss": SHAPES,
        "net/xy.txt": "Sub 0 0\nA 2000 0\nB 2500 0\n",
        "shapes/day.csv": "0.5\n1\n",
        "shapes/day.dbl": struct.pack("2d", 0.25, 1),
        "shapes/curve.csv": "0,1\n1,1\n",
    }
    return put(folder, files | study_text("net/master.dss"))


def cyme(folder):
    put(folder, {"net/other feeder.txt": NETWORK})
    return put(folder, {f"net/{name}": text for name, text in EXPORT.items()} | study_text("net/red.txt"))


def draw(folder, suffix):
    from tests.network.formats.gis.tiny_layers import line, point, write

    write(folder, "lines", [line((0, 0), (600, 0), name="Main")], suffix)
    write(folder, "loads", [point(600, 0, name="T1", p_kw=100)], suffix)
    write(folder, "sources", [point(0, 0, name="S")], suffix)
    return {f"net/{one.relative_to(folder).as_posix()}" for one in folder.rglob("*") if one.is_file()}


def shapefiles_and_billing(folder):
    billing = '[[network.gis.layers]]\nholds = "customers"\nfile = "bills.csv"\n'
    files = {"bills.csv": "key\nT1\nT1\n"} | study_text("net", billing + HURRICANE)
    read = draw(folder / "net", ".shp") | put(folder, files)
    put(folder, {"net/lines.qmd": "notes", "net/parcels.geojson": "{}", "net/Settlement.gpkg": "damaged"})
    return read


def geodatabase(folder):
    read = {name for name in draw(folder / "net", ".gdb") if "/a0" in name}
    put(folder, {"net/network.gdb/_gdb.PC.1.sr.lock": ""} | study_text("net"))
    return read


def zipped_layers(folder):
    draw(loose := folder / "loose", ".geojson")
    put(folder, {"net/layers.zip": b""} | study_text("net"))
    with zipfile.ZipFile(folder / "net/layers.zip", "w") as archive:
        for file in loose.iterdir():
            archive.write(file, file.name)
    return {"net/layers.zip"}


def identity(study, overrides=None):
    return read_case(load_study(study, overrides)).provenance


@pytest.mark.parametrize(
    "write",
    [
        tables_and_scenarios,
        tables_beside_the_study,
        track,
        raster,
        opendss,
        cyme,
        shapefiles_and_billing,
        geodatabase,
        zipped_layers,
    ],
)
def test_the_listed_files_alone_give_the_same_hash_in_another_folder(tmp_path, write):
    here, there = tmp_path / "here", tmp_path / "deeper" / "there"
    read = write(here)
    put(
        here,
        {f"{folder}/{name}": "private" for folder in (".", "net") for name in ("Deal.xlsx", ".DS_Store")},
    )
    case = read_case(load_study(here))
    found = case.provenance
    assert found.input_files == {one: hashlib.sha256((here / one).read_bytes()).hexdigest() for one in read}
    said = " ".join((*case.notes, *case.warnings()))
    assert not any(private in said for private in ("Deal", "Settlement", "parcels"))
    put(there, {name: (here / name).read_bytes() for name in (*found.input_files, "study.toml")})
    shutil.rmtree(here)
    again = identity(there)
    assert (again.input_hash, again.input_files) == (found.input_hash, found.input_files)


@pytest.mark.parametrize(
    ("write", "name"),
    [(tables_and_scenarios, "storms.csv"), (opendss, "shapes/curve.csv"), (raster, "50.prj")],
)
def test_one_more_byte_in_a_file_changes_the_hash_as_a_setting_does(tmp_path, write, name):
    write(tmp_path)
    hashes = {identity(tmp_path).input_hash, identity(tmp_path, {"seed": 5}).input_hash}
    put(tmp_path, {name: (tmp_path / name).read_bytes() + b"\n"})
    assert len(hashes | {identity(tmp_path).input_hash}) == 3


def test_the_spelling_of_a_path_counts_for_nothing_and_a_full_one_is_not_kept(tmp_path):
    study = filed_study.write(tmp_path / "study")
    shutil.copytree(study / "net", tmp_path / "layers")
    shutil.copy(study / "storms.csv", tmp_path / "renamed.csv")
    wanted = identity(study).input_hash
    for source in ("./NET/", "..\\layers", study / "net", tmp_path / "layers"):
        found = identity(study, {"network.source": source, "hazard.file": tmp_path / "renamed.csv"})
        assert found.input_hash == wanted
        assert found.settings["hazard"]["file"] == "../renamed.csv"
        assert tmp_path.name not in str(found.summary())


def test_it_counts_which_file_plays_which_part_and_which_mapping_it_has(tmp_path):
    study = filed_study.write(tmp_path)
    put(
        study,
        {"fewer.csv": "scenario,asset,repair_h\na,1E5,10\n", "copy.csv": filed_study.FILES["options.csv"]},
    )
    pairs = (("storms.csv", "fewer.csv"), ("fewer.csv", "storms.csv"))
    swapped = [identity(study, {"hazard.file": one, "hazard.test_file": other}) for one, other in pairs]
    assert swapped[0].input_hash != swapped[1].input_hash
    mapped = {"tables.options.scale": {"cost": 2}}
    assert (
        identity(study, mapped).input_hash
        != identity(study, mapped | {"investment.options": "copy.csv"}).input_hash
    )


def test_a_file_that_cannot_be_opened_stops_the_reading_only_if_it_may_be_of_the_network(tmp_path):
    shapefiles_and_billing(tmp_path)
    assert any("1 file that may hold layers" in one for one in read_case(load_study(tmp_path)).warnings())
    (tmp_path / "net/Settlement.gpkg").rename(tmp_path / "net/switches.gpkg")
    with pytest.raises(InputError, match=r"switches\.gpkg: is not a GeoPackage"):
        identity(tmp_path)
    case = read_case(load_study(tmp_path, {"network.gis.unused": ["switches"]}))
    assert not any("could not be opened" in one for one in case.warnings())
