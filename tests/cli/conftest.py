import json
from types import SimpleNamespace

import pytest

from planner.cli import main


@pytest.fixture
def planner(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        found = json.loads(out) if "--json" in arguments and stopped.value.code == 0 else None
        return SimpleNamespace(code=stopped.value.code, out=out, err=err, json=found)

    return run


@pytest.fixture
def small_study(tmp_path):
    """On the 33-bus feeder, line:0 carries all 3.715 MW and line:16 the last 0.09 MW."""
    folder = tmp_path / "small"
    folder.mkdir()
    (folder / "scenarios.csv").write_text(
        "scenario,weight,asset,option,fails_at_h,repair_h\ncalm,0.9,,,,\n"
        "gale,0.08,line:16,,1,4\nstorm,0.02,line:0,,1,4\nstorm,0.02,line:0,poles,1,1\n"
    )
    (folder / "options.csv").write_text("asset,option,cost\nline:0,poles,1000\nline:16,poles,1000\n")
    (folder / "study.toml").write_text(
        'format = 1\n[network]\nsource = "pandapower:case33bw"\n'
        '[hazard]\nkind = "scenarios"\nfile = "scenarios.csv"\nduration_h = 2\n'
        '[restoration]\ncrews = 1\n[investment]\nbudget = 1000\noptions = "options.csv"\n'
    )
    return folder
