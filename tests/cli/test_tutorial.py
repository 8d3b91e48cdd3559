import re
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs" / "guides" / "tutorial.md"
SETTINGS = (
    "sampling.optimise=20",
    "sampling.select=20",
    "sampling.report=200",
    "investment.group_by=lateral",
    "investment.max_project_km=5",
)
SMALLER = [*(f"--set={setting}" for setting in SETTINGS), "--gap", "0.2"]


def test_every_command_of_the_tutorial_runs(planner):
    commands = re.findall(r"^planner (.+)$", TUTORIAL.read_text(encoding="utf-8"), re.MULTILINE)
    runs = [planner(*command.split(), *SMALLER * command.startswith("optimise")) for command in commands]
    assert [run.code for run in runs] == [0] * 5
    assert "placeholders of 1 km" in runs[1].out
    assert all(Path("my-results", name).is_file() for name in ("check.html", "report.html", "plan.csv"))
    assert "a plan that costs 500,000" in runs[4].out
