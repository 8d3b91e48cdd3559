"""What release 7f270bb saved still opens, is reported alike, and can be built on."""

import json
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from planner import api
from tests.api.saved_samples import PLACEHOLDER, SAVED, reported, unpacked, with_folder_replaced
from tests.real_runs import GIS, RELEASE, STUDY, TABLES

RUNS = {
    "optimisation": TABLES,
    "programme": TABLES,
    "frontier": TABLES,
    "gis-optimisation": GIS,
    "supplied-optimisation": STUDY,
}
KINDS = (*RUNS, "filing", "calibration", "evaluation", "sensitivity", "comparison", "dispatch")
HERE = RELEASE.resolve().as_posix()


def text_of(name):
    return (SAVED / name).read_text(encoding="utf-8").replace(PLACEHOLDER, HERE)


def as_released(kind):
    return json.loads(text_of(f"{kind}.json"))


def saved_run(kind, folder):
    folder.mkdir()
    (folder / "result.npz").write_bytes(with_folder_replaced(SAVED / f"{kind}.npz", PLACEHOLDER, HERE))
    return folder


def assert_holds(value, saved, arrays, path="result"):
    """Reads the archive's JSON by itself, since the product's reader passes over fields that it lacks."""
    match saved:
        case {"class": _, "fields": fields}:
            parts = [(name, getattr(value, name), one) for name, one in fields.items()]
        case {"table": columns}:
            parts = [(name, value[name].to_numpy(), one) for name, one in columns]
        case {"mapping": pairs}:
            parts = [(key, value[key], one) for key, one in pairs]
        case {"objects": entries} | {"tuple": entries} | {"list": entries}:
            parts = [(at, *pair) for at, pair in enumerate(zip(value, entries, strict=True))]
        case {"array": name}:
            return np.testing.assert_array_equal(value, arrays[name], err_msg=path)
        case _:
            assert value == saved or (value != value and saved != saved), path
            return
    for name, inner, one in parts:
        assert_holds(inner, one, arrays, f"{path}.{name}")


def leaves(value, path=""):
    if isinstance(value, dict | list):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: leaf for key, entry in entries for at, leaf in leaves(entry, f"{path}.{key}").items()}
    return {path: value}


def assert_same(now, then, rel=1e-12):
    """Later releases may add keys."""
    now, then = leaves(now), leaves(then)
    wanted = {
        key: pytest.approx(one, rel=rel) if isinstance(one, float) else one for key, one in then.items()
    }
    assert wanted and {key: now[key] for key in wanted if key in now} == wanted


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_result_opens_whole(tmp_path, kind):
    folder = saved_run(kind, tmp_path / "run")
    text, arrays = unpacked(folder / "result.npz")
    result, saved = api.load(folder), json.loads(text)["result"]
    assert type(result) is getattr(api, saved["class"])
    assert_holds(result, saved, arrays)


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_result_is_reported_again_with_the_same_figures(tmp_path, kind):
    api.save(api.load(saved_run(kind, tmp_path / "run")), tmp_path / "again")
    now, then = reported(tmp_path / "again"), as_released(kind)
    assert_same(now["summary"], then["summary"])
    assert_same(now["totals"], then["totals"])
    assert then["page"] and not Counter(then["page"]) - Counter(now["page"])


@pytest.mark.parametrize("written_by", ["the release", "its saved calibration"])
def test_the_fitted_study_runs_and_gives_the_figures_that_it_gave(tmp_path, written_by):
    if written_by == "the release":
        (tmp_path / "study.toml").write_text(text_of("fitted-study.toml"), encoding="utf-8")
    else:
        api.save(api.load(saved_run("calibration", tmp_path / "run")), tmp_path)
    then = api.load(SAVED / "evaluation.npz")
    now = api.evaluate(tmp_path, then.investments, workers=1)
    assert then.provenance.settings["calibration"]["fitted"]
    assert_same(now.provenance.settings["calibration"], then.provenance.settings["calibration"])
    figures = [
        {key: leaf for key, leaf in leaves(one.summary()).items() if isinstance(leaf, float)}
        for one in (now, then)
    ]
    assert_same(*figures, rel=1e-9)


def differing(filing):
    return [warning for warning in filing.warnings if "differs" in warning]


@pytest.mark.parametrize("kind", RUNS)
def test_a_filing_recognises_the_unchanged_study_of_a_saved_run(tmp_path, kind):
    assert differing(api.filing(RUNS[kind], saved_run(kind, tmp_path / "run"), workers=1)) == []


def test_the_filing_of_the_saved_programme_has_the_figures_that_it_had(tmp_path):
    """But for present values, which that release counted as if all were built in the first year."""
    now = api.filing(TABLES, saved_run("programme", tmp_path / "run"), workers=1)
    then = api.load(SAVED / "filing.npz")
    for name in ("totals", "projects", "years"):
        figures = getattr(then, name).select_dtypes("number")
        if name == "projects":
            rate = now.provenance.settings["economics"]["discount_rate"]
            figures["present_cost"] /= (1 + rate) ** (figures["year"] - then.years["year"][1])
        elif name == "totals":
            figures = figures[~then.totals["key"].str.contains("present_cost|ratio")]
        pd.testing.assert_frame_equal(
            getattr(now, name).loc[figures.index, figures.columns], figures, rtol=1e-9, obj=name
        )
    assert any("saved by version 0.1.0" in warning for warning in now.warnings)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("study.toml", "crews = 1", "crews = 2"),
        ("net/loads.csv", "Shops,C,2", "Shops,C,3"),
        ("assets.csv", "South,0.5", "South,0.6"),
    ],
)
def test_a_filing_notices_a_change_to_the_study_of_a_saved_run(tmp_path, file, old, new):
    study = shutil.copytree(TABLES, tmp_path / "study")
    (study / file).write_bytes((study / file).read_bytes().replace(old.encode(), new.encode()))
    assert len(differing(api.filing(study, saved_run("optimisation", tmp_path / "run"), workers=1))) == 1
