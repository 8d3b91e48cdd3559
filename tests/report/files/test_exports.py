import json
import shutil
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from planner import api
from planner.results.archive import archive_bytes
from tests.real_runs import AS_BUILT_MWH, KINDS, STUDY, TRUNK_MWH, run


def assert_same(saved, loaded):
    if isinstance(saved, pd.DataFrame):
        pd.testing.assert_frame_equal(
            saved.reset_index(drop=True), loaded, check_exact=True, check_column_type=False
        )
    elif is_dataclass(saved):
        assert type(saved) is type(loaded)
        for each in fields(saved):
            assert_same(getattr(saved, each.name), getattr(loaded, each.name))
    elif isinstance(saved, dict):
        assert list(saved) == list(loaded)
        assert_same(list(saved.values()), list(loaded.values()))
    elif isinstance(saved, list | tuple):
        for pair in zip(saved, loaded, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(saved, loaded)


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_loads_whole(tmp_path, kind):
    (tmp_path / "result.npz").write_bytes(archive_bytes(run(kind)))
    assert_same(run(kind), api.load(tmp_path))


def key_paths(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(entry, (*path, key)) for key, entry in value.items()))
    return {path}.union(*(key_paths(entry, path) for entry in value)) if isinstance(value, list) else {path}


def test_every_key_of_format_1_is_still_written():
    sample = json.loads((STUDY / "summary.json").read_text())
    assert key_paths(sample) - key_paths(run("optimisation").summary()) == set()


def test_an_evaluation_and_a_dispatch_saved_in_format_1_open_whole(tmp_path):
    evaluation, dispatch = (api.load(STUDY / "saved" / f"{kind}.npz") for kind in ("evaluation", "dispatch"))
    assert evaluation.ens_mwh.cvar.value == pytest.approx(TRUNK_MWH)
    assert dispatch.total_ens_mwh == pytest.approx(3.715 * 6 + 0.36 * 3)
    assert all(api.save(result, tmp_path).is_file() for result in (evaluation, dispatch))


@pytest.mark.parametrize("kind", ["optimisation", "frontier", "sensitivity", "comparison"])
def test_runs_saved_in_format_1_are_still_reported(tmp_path, kind):
    report = api.save(api.load(STUDY / "saved" / f"{kind}.npz"), tmp_path)
    assert f'<td class="figure">{AS_BUILT_MWH:.1f}</td>' in report.read_text(encoding="utf-8")


def edited(folder, edit):
    with np.load(STUDY / "saved" / "optimisation.npz") as saved:
        arrays = dict(saved)
    contents = json.loads(arrays.pop("contents").tobytes())
    edit(contents)
    np.savez(folder / "result.npz", contents=np.frombuffer(json.dumps(contents).encode(), np.uint8), **arrays)
    return folder


def test_fields_that_come_or_go_between_releases_do_no_harm(tmp_path):
    def edit(contents):
        contents["result"]["fields"]["added_later"] = {"class": "Unheard", "fields": {}}
        del contents["result"]["fields"]["projects"]

    result = api.load(edited(tmp_path, edit))
    assert (result.cost, len(result.projects)) == (40_000, 0)


def test_a_newer_format_another_class_and_a_damaged_file_are_explained(tmp_path):
    with pytest.raises(api.InputError, match="is in format 2"):
        api.load(edited(tmp_path, lambda contents: contents.update(format=2)))
    with pytest.raises(api.InputError, match="not a saved result"):
        api.load(edited(tmp_path, lambda contents: contents["result"].update({"class": "Path"})))
    for content in (b"", b"text", (STUDY / "saved" / "frontier.npz").read_bytes()[:5000]):
        (tmp_path / "result.npz").write_bytes(content)
        with pytest.raises(api.InputError, match="not a saved result"):
            api.load(tmp_path)


def test_a_new_run_clears_the_tables_of_the_last_but_not_its_plans_or_edited_files(tmp_path):
    api.save(run("frontier"), tmp_path)
    (tmp_path / "table-membership.csv").write_text("my remarks")
    api.save(run("sensitivity"), tmp_path)
    assert not (tmp_path / "table-frontier.csv").exists()
    assert (tmp_path / "table-membership.csv").read_text() == "my remarks"
    assert (tmp_path / "plan-40000.csv").exists()


def test_names_stay_text_in_every_file_and_the_plan_reads_back(tmp_path):
    study, out = shutil.copytree(STUDY, tmp_path / "study"), tmp_path / "out"
    (study / "assets.csv").write_text("asset,name\nline:0,Trunk\nline:1,#N/A\nline:17,=1+1\n")
    places = "".join(f"bus:{bus},{-80 + bus / 100},{26 + bus % 3 / 100}\n" for bus in range(33))
    (study / "places.csv").write_text("bus,lon,lat\n" + places)
    plan = pd.DataFrame({"asset": ["Trunk", "=1+1"], "option": ["poles", "poles"]})
    result = api.evaluate(study, plan, overrides={"network.coordinates": "places.csv", "name": "=2+2"})
    api.save(result, out)
    cells = [cell for sheet in load_workbook(out / "results.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=2+2")} == {"s"}
    for name in ("plan.csv", "results.xlsx"):
        pd.testing.assert_frame_equal(api.evaluate(study, out / name).investments, result.investments)
    features = json.loads((out / "results.geojson").read_text(), parse_constant=pytest.fail)["features"]
    [spur] = (each for each in features if each["properties"]["name"] == "=1+1")
    assert (spur["properties"]["option"], spur["properties"]["cost"]) == ("poles", 50_000)
    np.testing.assert_allclose(spur["geometry"]["coordinates"], [[-79.99, 26.01], [-79.82, 26.0]])
    assert len(features) == 33 + 37


def test_the_workbook_and_the_tables_hold_the_figures_and_a_drawing_has_no_geojson(tmp_path):
    api.save(run("frontier"), tmp_path)
    for table in (
        pd.read_excel(tmp_path / "results.xlsx", "frontier"),
        pd.read_csv(tmp_path / "table-frontier.csv"),
    ):
        assert table["cvar_mwh"].tolist() == pytest.approx([AS_BUILT_MWH, TRUNK_MWH, 0, 0])
    assert not (tmp_path / "results.geojson").exists()
