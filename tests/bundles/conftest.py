import shutil
import zipfile

import pytest

from planner import api
from planner.results.archive import archive_bytes
from tests import two_feeders


@pytest.fixture(autouse=True, scope="module")
def _without_ac_check():
    """It would take half of each of these tiny runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("planner.workflows.optimise.check_tail", lambda *_: None)
        yield


@pytest.fixture
def study(tmp_path):
    return two_feeders.write(tmp_path / "project" / "study", {"L3": 5}, {"L4": 2, "L2": 3})


@pytest.fixture
def sent(tmp_path):
    """Saves and bundles a result, and then deletes the project."""

    def send(result):
        (results := tmp_path / "project" / "results").mkdir(parents=True, exist_ok=True)
        (results / "result.npz").write_bytes(archive_bytes(result))  # the report would only take time
        bundle = api.bundle(results, tmp_path / "elsewhere" / "run.zip")
        shutil.rmtree(tmp_path / "project")
        return bundle

    return send


@pytest.fixture(scope="module")
def _members(tmp_path_factory, _without_ac_check):
    folder = tmp_path_factory.mktemp("bundled")
    study = two_feeders.write(folder / "study", {"L3": 5}, {"L4": 2, "L2": 3})
    api.save(api.optimise(study, workers=1), folder / "results")
    with zipfile.ZipFile(api.bundle(folder / "results", folder / "run.zip")) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


@pytest.fixture
def members(_members):
    """The files of an optimisation's bundle, by name."""
    return dict(_members)


@pytest.fixture
def zipped(tmp_path):
    def write(members):
        with zipfile.ZipFile(tmp_path / "edited.zip", "w", zipfile.ZIP_DEFLATED) as file:
            for name, data in members.items():
                file.writestr(name, data)
        return tmp_path / "edited.zip"

    return write
