"""Each bundle is verified in another folder, with its project deleted."""

import shutil
import zipfile

import pytest

from planner import api
from planner.errors import InputError
from tests import two_feeders
from tests.quick_calibration import shorten
from tests.real_runs import GIS, OUTAGES, STORMS, STUDY, TABLES

PLAN = two_feeders.plan(("L3", "recloser"))
SCRIPT = """New Circuit.c basekv=11 bus1=S
Redirect {lines}
New Load.a bus1=A kv=11 kw=1000
Set VoltageBases=[11]
CalcVoltageBases
"""


def names(bundle):
    with zipfile.ZipFile(bundle) as zipped:
        return set(zipped.namelist())


def assert_identical(bundle):
    found = api.verify(bundle, workers=1)
    assert (found.differences, found.verdict, found.version_differences) == ((), "identical", ())
    assert found.same and found.figures > 20
    return found


@pytest.mark.parametrize(
    "run",
    [
        lambda study: api.optimise(study, budget=60, overrides={"restoration.crews": 2}),
        lambda study: api.evaluate(study, PLAN, seed=3),
        lambda study: api.sweep(study, [10, 60], nested=True, target=20),
        lambda study: api.programme(study, [40, 60], first_year=2030),
        lambda study: api.filing(study, PLAN),
    ],
    ids=["optimise", "evaluate", "sweep", "programme", "filing"],
)
def test_a_finished_run_verifies(run, study, sent):
    assert assert_identical(sent(run(study))).cut_short == ()


def test_a_run_that_time_cut_short_verifies_and_needs_its_record(tmp_path, sent, monkeypatch):
    study = shutil.copytree(TABLES, tmp_path / "project" / "study")
    bundle = sent(api.optimise(study, time_limit_s=0.01, overrides={"optimiser.gap": 0.9}, workers=2))
    assert assert_identical(bundle).cut_short
    monkeypatch.setattr("planner.bundles.manifest.record_of", lambda _: {})
    assert not api.verify(bundle, workers=1).same


def test_a_filing_takes_its_saved_run_along(study, sent):
    api.save(api.optimise(study, budget=60), study.parent / "first")
    bundle = sent(api.filing(study, study.parent / "first"))
    assert "inputs/project/first/result.npz" in names(bundle)
    assert_identical(bundle)


def test_a_calibration_takes_its_history_along(tmp_path, sent, monkeypatch):
    shorten(monkeypatch.setattr)
    study = shutil.copytree(TABLES, tmp_path / "project" / "study")
    history = shutil.copytree(STORMS.parent, tmp_path / "project" / "history")
    assert_identical(sent(api.calibrate(study, history / STORMS.name, history / OUTAGES.name, seed=5)))


def test_only_what_was_read_is_packed_wherever_it_lies(study, sent):
    net, customers = study.parent / "net", study.parent / "2024"
    (study / "net").rename(net)
    (study / "customers.csv").rename(customers)
    (net / "salaries.csv").write_text("name,pay\nAda,1\n")
    overrides = {"network.source": "..\\NET", "network.loads": customers}
    bundle = sent(api.evaluate(study, overrides=overrides))
    tables = [f"net/{name}.csv" for name in ("buses", "lines", "loads", "sources")]
    inputs = {f"inputs/project/{name}" for name in ("study/study.toml", "study/storms.csv", "2024", *tables)}
    assert names(bundle) == {"bundle.json", "result.npz", *inputs}
    assert_identical(bundle)


def test_a_bundled_study_is_found_by_its_name(sent):
    assert_identical(sent(api.evaluate("ieee33-hurricane", scenarios=30)))


def test_a_zip_of_layers_verifies(tmp_path, sent):
    study = shutil.copytree(GIS, tmp_path / "project" / "study")
    shutil.make_archive(study / "layers", "zip", study / "layers")
    assert_identical(sent(api.evaluate(study, scenarios=30, overrides={"network.source": "layers.zip"})))


def scripted(project, lines):
    (project / "feeder").mkdir(parents=True)
    (project / "lines.dss").write_text("New Line.L1 bus1=S bus2=A length=1 units=km r1=0.1 x1=0.1\n")
    (project / "feeder" / "master.dss").write_text(SCRIPT.format(lines=lines))
    (project / "feeder" / "study.toml").write_text(
        '[network]\nsource = "master.dss"\n[hazard]\nkind = "hurricane"\n'
    )
    return api.evaluate(project / "feeder", scenarios=20)


def test_the_files_that_a_script_names_are_packed(tmp_path, sent):
    assert_identical(sent(scripted(tmp_path / "project", "..\\lines.dss")))


def test_a_script_that_names_a_full_path_is_refused_before_it_is_sent(tmp_path, sent):
    with pytest.raises(InputError, match=r"lines\.dss' lies outside the bundle"):
        sent(scripted(tmp_path / "project", tmp_path / "project" / "lines.dss"))
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize("name", ["study.toml", "net/loads.csv"])
def test_an_input_that_changed_since_the_run_is_refused(name, study, sent):
    result = api.evaluate(study)
    (study / name).write_text((study / name).read_text() + "\n")
    with pytest.raises(InputError, match=f"{(study / name).name}: has changed since the run"):
        sent(result)


def test_a_study_is_followed_when_the_project_moves_and_named_when_it_moves_alone(study, tmp_path):
    api.save(api.evaluate(study), study.parent / "results")
    moved = study.parent.rename(tmp_path / "moved")
    api.save(api.load(moved / "results"), tmp_path / "reported again")
    api.bundle(tmp_path / "reported again", tmp_path / "run.zip")
    (moved / "study").rename(tmp_path / "alone")
    with pytest.raises(InputError, match="Name the study with --study"):
        api.bundle(moved / "results", tmp_path / "run.zip")
    assert_identical(api.bundle(moved / "results", tmp_path / "run.zip", study=tmp_path / "alone"))


def test_what_cannot_be_done_again_is_refused(study, sent, short_feeder, study_of):
    with pytest.raises(InputError, match="`compare` cannot be bundled"):
        sent(api.compare(study, [PLAN]))
    with pytest.raises(InputError, match="given its plan in Python"):
        sent(api.filing(study, api.optimise(study)))
    with pytest.raises(InputError, match="given its network in Python"):
        sent(api.evaluate(study_of().path, scenarios=20, network=short_feeder))


def test_a_zip_that_is_no_bundle_is_not_replaced(study, tmp_path, zipped):
    api.save(api.evaluate(study), tmp_path / "results")
    with pytest.raises(InputError, match="exists and is no bundle"):
        api.bundle(tmp_path / "results", layers := zipped({"lines.shp": b""}))
    assert names(layers) == {"lines.shp"}


def test_a_run_of_an_earlier_release_is_tried_with_the_overrides_in_its_settings(tmp_path):
    saved = STUDY / "saved" / "evaluation.npz"
    with pytest.raises(InputError, match="does not name its study"):
        api.bundle(saved, tmp_path / "run.zip")
    found = api.verify(api.bundle(saved, tmp_path / "run.zip", study=STUDY))
    assert found.figures > 100 and "earlier release" in found.notes[0]
    assert not [one for one in found.differences if one.kind != "figure" or one.name.startswith("ens_mwh")]
