import json
import sys

import numpy as np
import pandapower as pp
import pytest

from planner.errors import InputError
from planner.network.reading import read_network


def test_a_saved_network_reads_like_the_original(study_of, short_feeder, tmp_path):
    (tmp_path / "net.json").write_text(pp.to_json(short_feeder), encoding="utf-16")
    saved = read_network(study_of({"network.source": "net.json"}))
    original = read_network(study_of(), short_feeder)
    assert (saved.assets.id, saved.assets.name) == (original.assets.id, original.assets.name)
    np.testing.assert_allclose(saved.branches.r_pu, original.branches.r_pu)
    pp.runpp(saved.net, numba=False)
    assert saved.net.res_load.p_mw.sum() == pytest.approx(1.6)


def test_a_module_that_the_file_names_is_never_imported(study_of, short_feeder, tmp_path, monkeypatch):
    (tmp_path / "house_controller.py").write_text("class Controller: ...")
    monkeypatch.syspath_prepend(tmp_path)
    controller = {"_module": "house_controller", "_class": "Controller", "_object": "{}"}
    document = json.loads(pp.to_json(short_feeder))
    document["_object"]["extra"] = controller
    document["_object"]["controller"]["_object"] = json.dumps(
        {"columns": ["object"], "index": [0], "data": [[controller]]}
    )
    (tmp_path / "net.json").write_text(json.dumps(document))
    grid = read_network(study_of({"network.source": "net.json"}))
    assert "house_controller" not in sys.modules
    assert any("'controller' table were not loaded" in note for note in grid.notes)


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"bus": 3}', '{"bus": {"_class": "DataFrame", "_object": "a.json"}}']
)
def test_a_file_that_is_no_network_is_refused(study_of, tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match="Save the network again"):
        read_network(study_of({"network.source": "net.json"}))


def test_a_misspelt_case_suggests_the_nearest(study_of):
    with pytest.raises(InputError, match="Did you mean 'case33bw'"):
        read_network(study_of({"network.source": "pandapower:case33b"}))


@pytest.mark.parametrize(
    ("name", "load_mw"),
    [("grid2op_old_pp2.0.1_case14", 259), ("grid2op_educ_case14_storage", 259), ("pgmio_v3.2.0_net", 2.5)],
)
def test_other_peoples_files_have_their_published_load_table(study_of, shared, name, load_mw):
    loads = read_network(study_of({"network.source": shared / "data" / "pandapower" / f"{name}.json"})).loads
    assert loads.p_mw[[label.startswith("load:") for label in loads.id]].sum() == pytest.approx(load_mw)
