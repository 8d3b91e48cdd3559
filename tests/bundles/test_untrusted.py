import io
import json
import stat
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from planner import api
from planner.calibration.history.reading import read_history
from planner.errors import InputError
from planner.hazards.maps.projections import read_crs
from planner.tables.confinement import confined
from planner.tables.files_read import noting_files
from tests.real_runs import OUTAGES


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Nothing may be left in the temporary folder."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


def with_manifest(members, **changes):
    return members | {"bundle.json": json.dumps(json.loads(members["bundle.json"]) | changes)}


@pytest.mark.parametrize(
    "name", ["../x", "a/../../x", "..\\x", "C:/x", "x:stream", "a/NUL.csv", "{scratch}/x"]
)
def test_a_name_that_leads_elsewhere_is_refused(name, members, zipped, scratch):
    with pytest.raises(InputError, match="could lead out of the folder"):
        api.verify(zipped(members | {name.format(scratch=scratch): b"x"}))


def test_links_repeated_names_and_other_compressions_are_refused(members, zipped):
    link, squeezed = zipfile.ZipInfo("link"), zipfile.ZipInfo("squeezed")
    link.external_attr, squeezed.compress_type = (stat.S_IFLNK | 0o777) << 16, zipfile.ZIP_BZIP2
    for member, message in ((link, "is a link"), ("Result.NPZ", "is there twice"), (squeezed, "Deflate")):
        with pytest.raises(InputError, match=message):
            api.verify(zipped(members | {member: b".."}))


@pytest.mark.parametrize("nested", [False, True])
def test_a_bundle_past_the_size_is_refused_even_if_the_size_hides_in_its_result(
    nested, members, zipped, monkeypatch
):
    monkeypatch.setattr("planner.bundles.zip_guard.MOST_BYTES", 2_000_000)
    assert sum(map(len, members.values())) < 200_000
    np.savez_compressed(file := io.BytesIO(), contents=np.zeros(3_000_000, np.uint8))
    with pytest.raises(InputError, match=r"at most 0\.002 GB"):
        api.verify(zipped(members | {"result.npz": file.getvalue() if nested else bytes(3_000_000)}))


def test_a_result_cannot_multiply_an_array_or_hold_a_pickle(members, zipped):
    twice = json.dumps({"format": 1, "result": {"list": [{"array": "a"}] * 2}}).encode()
    for contents, message in (
        (np.frombuffer(twice, np.uint8), "as `planner` saves"),
        (np.array([{}]), "not a saved"),
    ):
        np.savez(file := io.BytesIO(), contents=contents, a=np.zeros(3))
        with pytest.raises(InputError, match=message):
            api.verify(zipped(members | {"result.npz": file.getvalue()}))


@pytest.mark.parametrize(
    "name", ["{outside}", "../../../../secret.csv", "..\\..\\..\\..\\secret.csv", "~/secret.csv"]
)
def test_a_study_that_names_a_file_outside_is_refused_before_it_is_looked_for(
    name, members, zipped, tmp_path, monkeypatch
):
    monkeypatch.setenv("HOME", str(tmp_path))
    (outside := tmp_path / "secret.csv").write_bytes(members["inputs/study/customers.csv"])
    looked_at, real = [], Path.stat
    monkeypatch.setattr(Path, "stat", lambda path, **how: looked_at.append(path.name) or real(path, **how))
    with pytest.raises(InputError, match="lies outside the bundle"):
        api.verify(zipped(with_manifest(members, overrides={"network.loads": name.format(outside=outside)})))
    assert "study.toml" in looked_at and "secret.csv" not in looked_at


@pytest.mark.parametrize(
    "line",
    [
        "Redirect {}",
        "Buscoords {}",
        "New Loadshape.s npts=1 mult=(file={})",
        "New XYCurve.c npts=1 csvfile={}",
    ],
)
def test_a_script_that_names_a_file_outside_is_refused(line, members, zipped, tmp_path):
    (outside := tmp_path / "secret.txt").write_text("1,1\n")
    members["inputs/study/master.dss"] = f"New Circuit.c\n{line.format(outside)}\n"
    with pytest.raises(InputError, match=r"secret\.txt' lies outside the bundle"):
        api.verify(zipped(with_manifest(members, overrides={"network.source": "master.dss"})))


def test_a_track_or_a_coordinate_system_cannot_name_a_file_outside(tmp_path):
    (inside := tmp_path / "inside").mkdir()
    (tmp_path / "secret.csv").write_text("time,lon,lat\n")
    (inside / "storms.csv").write_text("storm,track\nA,../secret.csv\n")
    (inside / "outages.csv").write_bytes(OUTAGES.read_bytes())
    with confined(inside), noting_files() as read:
        with pytest.raises(InputError, match="lies outside the bundle"):
            read_history(inside / "storms.csv", inside / "outages.csv")
        with pytest.raises(InputError, match="names a file"):
            read_crs(f"+init={tmp_path / 'secret.csv'}:1", "hazard.crs")
        assert read_crs(read_crs("EPSG:2236", "").to_wkt(), "").is_projected
    assert {path.parent for path in read} == {inside}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arguments": {"checkpoints": "elsewhere"}}, "arguments.checkpoints"),
        ({"study": "../study.toml"}, "not among its inputs"),
        ({"format": 2}, "Upgrade"),
        ({"format": None}, "is damaged"),
    ],
)
def test_a_manifest_is_checked(changes, message, members, zipped):
    with pytest.raises(InputError, match=message):
        api.verify(zipped(with_manifest(members, **changes)))


def test_what_is_no_bundle_is_refused(members, zipped):
    with pytest.raises(InputError, match="It is no bundle"):
        api.verify(zipped({"lines.shp": b""}))
    (cut := zipped(members)).write_bytes(cut.read_bytes()[:500])
    with pytest.raises(InputError, match="cannot be unpacked"):
        api.verify(cut)
