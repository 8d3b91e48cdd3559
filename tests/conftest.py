import gc
import os
from pathlib import Path

import pytest

from planner.network.formats.pandapower_json import empty_net
from planner.study.loading import load_study

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure():
    # In each process that the tests start, idle BLAS threads would spin on the cores that others need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The tests are small, but it is the machine code that they should check.
    os.environ.setdefault("PLANNER_COMPILE", "always")


def pytest_collection_finish():
    """Spare the garbage collector from walking through every imported library again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """Reference material that is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("../shared is not beside the checkout")
    return SHARED


@pytest.fixture
def small_batches(monkeypatch):
    """A hundred scenarios to a batch, so that a small sample still makes several."""
    monkeypatch.setattr("planner.evaluate.batches.batch_size", lambda simulator: 100)


@pytest.fixture
def study_of(tmp_path):
    """Write a hurricane study and load it. `tables` maps a study key to the text of its CSV file."""

    def build(overrides=None, tables=None):
        (tmp_path / "study.toml").write_text('[hazard]\nkind = "hurricane"\n', encoding="utf-8")
        files = {key: f"{key.rpartition('.')[2]}.csv" for key in tables or {}}
        for key, name in files.items():
            (tmp_path / name).write_text(tables[key], encoding="utf-8")
        return load_study(tmp_path, files | (overrides or {}))

    return build


@pytest.fixture(scope="session")
def _short_feeder():
    import pandapower as pp

    net = empty_net()
    pp.create_buses(net, 4, 20.0, index=[10, 20, 30, 40], name=["Substation", "Mill", "Church", "Farm"])
    pp.create_ext_grid(net, 10)
    pp.create_lines_from_parameters(
        net, [10, 20, 20], [20, 30, 40], [2.0, 0.5, 3.0], 0.4, 0.3, 0.0, 0.2,
        index=[1, 5, 7], name=["Main St", "Lane", "Lane"], type=["ol", "cs", "ol"],
    )  # fmt: skip
    pp.create_loads(net, [20, 30, 30, 40], [1.0, 0.3, 0.1, 0.2], name=["Mill", "Clinic", "Hall", None])
    return net


@pytest.fixture
def short_feeder(_short_feeder):
    """Four buses with gaps in their indexes: an overhead trunk, a cable and an overhead spur."""
    from copy import deepcopy

    return deepcopy(_short_feeder)
