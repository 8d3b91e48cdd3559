import runpy
import shutil
from pathlib import Path

import pytest

from planner.errors import InputError
from planner.study.instances import copy_instance, list_instances
from planner.study.loading import load_study

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "samples" / "format-1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "study")


def test_every_problem_comes_in_one_error_with_its_remedy():
    overrides = {"restoration.crew": 3, "risk.alpha": 95, "budget": 1, "hazard.fil": "x", "seed": "soon"}
    with pytest.raises(InputError) as raised:
        load_study(SAMPLE, overrides)
    message = str(raised.value)
    assert len(raised.value.problems) == 5
    assert "unknown key 'restoration.crew'. Did you mean 'crews'?" in message
    assert "unknown key 'hazard.fil'. Did you mean 'file'?" in message
    assert "Did you mean 'investment.budget'?" in message
    assert "'risk.alpha' should be less than 1, not 95." in message


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"format": 2, "novelty": 1}, "is in format 2.*Upgrade"),
        ({"hazard.file": "scenario.csv"}, "hazard.file: there is no file.*Did you mean 'scenarios.csv'"),
        ({"hazard.kind": "meteor"}, "'hazard.kind' is 'meteor'"),
        ({"investment.rules.9.option": "x"}, "has entries 1 to 1"),
        ({"investment.rules.1.cost_per_league": 1}, "investment.rules.1.cost_per_league.*cost_per"),
        ({"investment.budget": "nan"}, "investment.budget"),
        ({"seed.x": 1}, "is a single value"),
    ],
)
def test_a_bad_study_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_study(SAMPLE, overrides)


def test_overrides_read_text_as_the_key_needs_and_leave_the_original_alone():
    study = load_study(SAMPLE)
    changed = study.with_overrides(
        {
            "investment.budget": "1.5M",
            "restoration.ties": "true",
            "name": "2030",
            "investment.rules.1.cost_each": "7",
        }
    ).settings
    assert (changed.investment.budget, changed.restoration.ties, changed.name) == (1.5e6, True, "2030")
    assert changed.investment.rules[0].cost_each == 7
    assert study.with_overrides({}).settings == study.settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("written", [r'"tables\new.CSV"', r'"tables\\new.csv"', r"'.\Tables\new.csv'"])
def test_a_study_saved_on_windows_finds_its_files(folder, encoding, written):
    (folder / "tables").mkdir()
    (folder / "options.csv").rename(folder / "tables" / "new.csv")
    text = (folder / "study.toml").read_text().replace('"options.csv"', written)
    (folder / "study.toml").write_text(text, encoding=encoding, newline="\r\n")
    study = load_study(folder)
    assert study.resolve(study.settings.investment.options).samefile(folder / "tables" / "new.csv")


def test_a_bundled_study_loads_by_name_and_its_copy_never_overwrites(tmp_path):
    name = list_instances()[0].name
    copy = copy_instance(name, tmp_path)
    assert load_study(copy).settings == load_study(name).settings
    assert [one.read_bytes() for one in sorted(tmp_path.glob("*.csv"))] == [
        one.read_bytes() for one in sorted(load_study(name).path.parent.glob("*.csv"))
    ]
    copy.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        copy_instance(name, tmp_path)
    assert copy.read_text() == "mine"
    with pytest.raises(InputError, match=f"Did you mean '{name}'"):
        load_study(name[:-1])


def test_a_copy_has_the_folders_of_a_bundled_study_too(tmp_path):
    copy_instance("coastal-town", tmp_path)
    assert (tmp_path / "layers" / "lines.geojson").is_file()


def test_the_key_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "study_reference.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["updated"](page), "run: python docs/study_reference.py"


def test_no_break_spaces_are_spaces_outside_quotes(tmp_path):
    text = 'name\u00a0=\u00a0"A\u00a0B"\n[hazard]\n\u00a0\u00a0kind = "hurricane"\n'
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert load_study(tmp_path).settings.name == "A\u00a0B"
