import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from shutil import copytree

import pandas as pd
import pytest

from planner import cli
from planner.errors import InputError
from planner.report.files import atomic_write, results_folder
from planner.report.files.results_folder import check_writable, save
from planner.tables.table import read_table
from tests.report.made_up import evaluation, optimisation

EARLIER = {"plan.csv": b"old plan", "report.html": b"old report", "notes.txt": b"mine"}
NEW = {"plan.csv": b"new plan", "summary.json": b"new summary", "report.html": b"new report"}
SAVED = {"plan.csv", "summary.json", "report.html", "result.npz", "results.xlsx"}


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def fill(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)


def test_a_second_run_replaces_the_first_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill(tmp_path, {"study.toml": b"mine"})
    save(optimisation(projects=1), Path())
    assert save(optimisation(projects=2, intervals=False), Path()) == Path("report.html")
    files = contents(tmp_path)
    assert {name for name in files if not name.startswith("table-")} == SAVED | {"study.toml"}
    assert files["study.toml"] == b"mine"
    summary = json.loads(files["summary.json"], parse_constant=pytest.fail)
    assert summary["cost"] == pd.read_csv("plan.csv")["cost"].sum() == 3000
    assert summary["ens_interval_mwh"]["cvar"] == [None, None]


@pytest.mark.parametrize("text", ["=1+1", "@home", "-x", "Łódź, 3", 'a "b"'])
def test_text_in_a_plan_is_no_formula_and_reads_back(tmp_path, text):
    save(optimisation(text=text), tmp_path)
    assert pd.read_csv(tmp_path / "plan.csv")["option"][0][0] not in "=+-@"
    assert list(read_table(tmp_path / "plan.csv", ("asset", "option")).text("option")) == [text] * 3


def test_files_that_the_user_wrote_or_edited_are_kept(tmp_path, caplog):
    fill(tmp_path, {"report.html": b"my report"})
    save(optimisation(), tmp_path)
    fill(tmp_path, {"plan.csv": b"edited", "plan.kept-1.csv": b"older"})
    save(optimisation(), tmp_path)
    kept = {name: content for name, content in contents(tmp_path).items() if "kept" in name}
    assert kept == {
        "report.kept-1.html": b"my report",
        "plan.kept-1.csv": b"older",
        "plan.kept-2.csv": b"edited",
    }
    assert "plan.kept-2.csv" in caplog.text


def test_the_plan_that_was_evaluated_is_left_as_it_was_typed(tmp_path):
    typed = b"Asset;Option;Remark\nline:0;north;ask the council\n"
    fill(tmp_path, {"plan.csv": typed})
    save(evaluation(projects=1), tmp_path)
    assert {name for name in contents(tmp_path) if not name.startswith("table-")} == SAVED
    assert contents(tmp_path)["plan.csv"] == typed


def test_an_evaluation_neither_loses_an_optimised_plan_nor_passes_it_off_as_its_own(tmp_path):
    save(optimisation(), tmp_path)
    optimised = contents(tmp_path)["plan.csv"]
    save(evaluation(projects=0), tmp_path)
    save(evaluation(projects=0), tmp_path)
    assert pd.read_csv(tmp_path / "plan.csv").empty
    assert [content for name, content in contents(tmp_path).items() if "kept" in name] == [optimised]


@pytest.mark.parametrize("error", [KeyboardInterrupt, PermissionError])
@pytest.mark.parametrize("failing_move", range(5))
def test_a_failure_at_any_move_leaves_the_earlier_run(tmp_path, monkeypatch, failing_move, error):
    fill(tmp_path, EARLIER)
    replace, moves = Path.replace, iter(range(100))

    def failing(source, target):
        if next(moves) == failing_move:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(error):
        atomic_write.replace_together(tmp_path, NEW)
    assert contents(tmp_path) == EARLIER


def test_a_kill_at_any_move_never_mixes_runs_and_is_undone(tmp_path, monkeypatch):
    out, replace, killed = tmp_path / "out", Path.replace, []
    out.mkdir()
    fill(out, EARLIER)

    def photographing(source, target):
        killed.append(copytree(out, tmp_path / str(len(killed))))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", photographing)
        atomic_write.replace_together(out, NEW)
    assert contents(out) == EARLIER | NEW
    assert len(killed) == 5
    monkeypatch.setattr(atomic_write, "ABANDONED_AFTER_S", 0)
    for folder in killed:
        assert len({content[:3] for name, content in contents(folder).items() if name in NEW}) <= 1
        check_writable(folder)
        assert contents(folder) == EARLIER


@pytest.mark.skipif(sys.platform == "win32", reason="without locks, a draft is cleared only once it is old")
def test_the_draft_of_a_killed_run_is_cleared_and_that_of_a_live_one_is_not(tmp_path):
    stalls = (
        "import os, pathlib, runpy, sys; os.fsync = lambda file: (print(flush=True), input()); "
        "runpy.run_path(sys.argv[1])['replace_together'](pathlib.Path(sys.argv[2]), {'plan.csv': b'x'})"
    )
    command = [sys.executable, "-c", stalls, atomic_write.__file__, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        atomic_write.replace_together(tmp_path, NEW)
        drafts = list(tmp_path.glob(".planner-saving-*/new/plan.csv"))
        other.kill()
    atomic_write.replace_together(tmp_path, NEW)
    assert (len(drafts), contents(tmp_path)) == (1, NEW)


@pytest.fixture
def with_yearly_plans(tmp_path, monkeypatch):
    files, years = results_folder._files, {"plan-year-2027.csv": b"first", "plan-year-2028.csv": b"second"}
    with monkeypatch.context() as patch:
        patch.setattr(results_folder, "_files", lambda *given: files(*given) | years)
        save(optimisation(), tmp_path)
    return tmp_path


def test_a_new_plan_removes_the_years_of_the_old_one_unless_they_were_edited(with_yearly_plans, caplog):
    fill(with_yearly_plans, {"plan-year-2028.csv": b"edited", "plan-of-mine.csv": b"mine"})
    save(optimisation(projects=1), with_yearly_plans)
    plans = {path.name for path in with_yearly_plans.glob("plan*")}
    assert plans == {"plan.csv", "plan-year-2028.csv", "plan-of-mine.csv"}
    removed, left = caplog.messages
    assert removed.endswith("removed: plan-year-2027.csv.")
    assert left.endswith("not from this one: plan-year-2028.csv.")


def test_an_evaluation_leaves_the_years_that_it_may_have_read_and_names_them(with_yearly_plans, caplog):
    save(evaluation(), with_yearly_plans)
    assert (with_yearly_plans / "plan-year-2027.csv").read_bytes() == b"first"
    assert "not from this one: plan-year-2027.csv, plan-year-2028.csv." in caplog.text


def test_no_filing_is_saved_over_a_run_wherever_its_plan_is(tmp_path, capsys):
    run = save(optimisation(), tmp_path / "run").parent
    before = contents(run)
    fill(tmp_path, {"approved.csv": before["plan.csv"]})
    with pytest.raises(SystemExit, match="2"):
        cli.main(["filing", "ieee33", "--plan", str(tmp_path / "approved.csv"), "--out", str(run)])
    assert "would replace the run" in capsys.readouterr().err
    assert contents(run) == before


def test_a_full_disk_is_explained_and_does_no_damage(tmp_path, monkeypatch):
    save(optimisation(), tmp_path)
    earlier = contents(tmp_path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(optimisation(projects=1), tmp_path)
    assert contents(tmp_path) == earlier


def test_runs_that_save_at_once_take_turns(tmp_path):
    def write(run):
        atomic_write.replace_together(tmp_path, dict.fromkeys(NEW, bytes([run])))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(12)))
    assert sorted(contents(tmp_path)) == sorted(NEW)
    assert len(set(contents(tmp_path).values())) == 1


@pytest.mark.parametrize("out", ["file", "file/below", "folder"])
def test_an_unusable_folder_is_refused_before_the_run(tmp_path, out):
    (tmp_path / "file").touch()
    (tmp_path / "folder" / "plan.csv").mkdir(parents=True)
    with pytest.raises(InputError, match="another --out"):
        check_writable(tmp_path / out)


def test_checking_creates_nothing(tmp_path):
    check_writable(tmp_path / "new" / "deeper")
    assert contents(tmp_path) == {}


def test_a_failure_brings_back_the_files_that_were_to_be_cleared(tmp_path, monkeypatch):
    fill(tmp_path, EARLIER | {"table-old.csv": b"old table"})
    earlier, replace = contents(tmp_path), Path.replace

    def failing(source, target):
        if source.parent.name == "new" and source.name == "report.html":
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(PermissionError):
        atomic_write.replace_together(tmp_path, NEW, ["table-old.csv"])
    assert contents(tmp_path) == earlier
