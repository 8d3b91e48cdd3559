"""No run's work is lost to another run, to a full disk or to a failure that nobody foresaw."""

import errno
import re
import subprocess
import sys
import tempfile
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from planner import api
from planner.cli import saved_results, terminal

OUT = ("--workers", 1, "--out", "out")
COMMANDS = [("optimise",), ("evaluate",), ("sweep", "--budgets", "1000,2000")]


def disk_full(*arguments, **keywords):
    raise OSError(errno.ENOSPC, "No space left on device")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)


@pytest.mark.parametrize("command", [("optimise",), COMMANDS[2]])
def test_other_commands_leave_an_unfinished_run_alone(planner, small_study, tmp_path, command):
    same = (command[0], small_study, *command[1:], *OUT)
    assert "time limit" in planner(*same, "--time-limit", 0.01).err
    before = contents(tmp_path / "out" / ".checkpoints")
    assert planner("evaluate", small_study, *OUT).code == 0
    assert planner(*same, "--seed", 5).code == 0
    assert planner("evaluate", small_study, *OUT, "--set", "restoration.crews=0").code == 2
    assert "another command's" in planner("evaluate", small_study, *OUT, "--resume").err
    assert before and contents(tmp_path / "out" / ".checkpoints") == before
    assert any("resumed from" in note for note in planner(*same, "--resume", "--json").json["notes"])
    assert not (tmp_path / "out" / ".checkpoints").exists()


def test_runs_at_once_both_finish_and_a_live_one_cannot_be_resumed(small_study, tmp_path):
    arguments, inner = {"checkpoints": tmp_path / "kept", "workers": 1}, []

    def meanwhile(stage, done, detail):
        if done > 0 and not inner:
            with pytest.raises(api.InputError, match="still going"):
                api.optimise(small_study, **arguments, resume=True)
            before = contents(tmp_path / "kept")
            inner.extend(run(small_study, **arguments) for run in (api.evaluate, api.optimise))
            for result in inner:
                api.save(result, tmp_path / "out")
            assert contents(tmp_path / "kept") == before

    outer = api.optimise(small_study, **arguments, progress=meanwhile)
    assert outer.investments.equals(inner[1].investments)
    api.save(outer, tmp_path / "out")
    assert not (tmp_path / "kept").exists()


def test_forgetting_resume_loses_nothing(small_study, tmp_path, caplog):
    arguments = {"checkpoints": tmp_path / "kept", "workers": 1}
    api.optimise(small_study, **arguments)

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.optimise(small_study, **arguments, progress=stop)
    assert "--resume" in caplog.text
    assert any("resumed from" in note for note in api.optimise(small_study, **arguments, resume=True).notes)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_failed_save_shows_the_result_and_keeps_the_checkpoints(
    planner, small_study, tmp_path, monkeypatch, command
):
    same = (command[0], small_study, *command[1:], *OUT)
    with monkeypatch.context() as patch:
        patch.setattr("planner.report.files.results_folder.replace_together", disk_full)
        failed = planner(*same)
    assert failed.code == 2 and "No space left" in failed.err and "--resume" in failed.err
    assert list((tmp_path / "out" / ".checkpoints").glob("storms-*.checkpoint"))
    resumed = planner(*same, "--resume")
    assert resumed.code == 0 and resumed.out.startswith(failed.out) and "MWh" in failed.out
    assert not (tmp_path / "out" / ".checkpoints").exists()


def test_a_result_without_checkpoints_is_recovered_from_its_spare_copy(planner, small_study, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("planner.report.files.results_folder.render", lambda *_: 1 / 0)
        failed = planner("compare", small_study, "rules", *OUT)
    assert failed.code == 1 and "As built" in failed.out and "--resume" not in failed.err
    recovered = planner("report", re.search(r"kept in (.*)\. Once", failed.err)[1], "--out", "out", "--json")
    assert recovered.json["plans"] == planner("compare", small_study, "rules", *OUT, "--json").json["plans"]


@pytest.mark.parametrize(
    ("platform", "copy", "typed"),
    [
        ("win32", PureWindowsPath(r"C:\Temp\result-1"), r'C:\Temp\result-1 --out "R&D"'),
        ("win32", PureWindowsPath(r"C:\Users\Ann Lee\Temp"), r'"C:\Users\Ann Lee\Temp" --out "R&D"'),
        ("win32", PureWindowsPath(r"C:\Users\O'Neil"), '"C:\\Users\\O\'Neil" --out "R&D"'),
        ("win32", PureWindowsPath(r"\\files\our share"), r'"\\files\our share\\" --out "R&D"'),
        ("linux", PurePosixPath("/spare/Ann Lee"), "'/spare/Ann Lee' --out 'R&D'"),
    ],
)
def test_the_command_that_recovers_a_result_is_quoted_for_the_systems_shell(
    planner, small_study, monkeypatch, platform, copy, typed
):
    monkeypatch.setattr(terminal, "_WINDOWS", platform == "win32")
    monkeypatch.setattr(saved_results, "_spare_copy", lambda _: copy)
    monkeypatch.setattr(api, "save", disk_full)
    failed = planner("evaluate", small_study, "--workers", 1, "--out", "R&D")
    assert failed.err.endswith(f"run: planner report {typed}\n")


def test_a_checkpoint_that_cannot_be_written_warns_once(planner, small_study, monkeypatch):
    monkeypatch.setattr("planner.execution.checkpoints._replace", disk_full)
    run = planner("optimise", small_study, *OUT, "--json")
    assert run.err.count("Warning: A checkpoint cannot be written") == 1
    assert [one["asset"] for one in run.json["investments"]] == ["line:0"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_takes_almost_nothing_ends_without_a_traceback(small_study, tmp_path):
    api.evaluate(small_study)  # so that nothing is left to compile
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900))"
    script = f"import resource, planner.cli; {limit}; planner.cli.main()"
    command = [sys.executable, "-B", "-c", script, "evaluate", small_study, "--out", tmp_path / "out"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 2 and "CVaR" in run.stdout
    assert "checkpoint cannot be written" in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (MemoryError(), "ran out of memory"),
        (OSError(errno.EIO, "Input/output error", "net.json"), "net.json: Input/output error"),
        (ValueError("two\nlines"), "ValueError: two lines"),
    ],
)
def test_an_unforeseen_failure_is_one_line(planner, small_study, monkeypatch, error, said):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr(api, "evaluate", fail)
    run = planner("evaluate", small_study)
    assert run.code == 1 and said in run.err and run.err.count("\n") == 1
    monkeypatch.setenv("PLANNER_TRACEBACK", "1")
    assert "in fail" in planner("evaluate", small_study).err
