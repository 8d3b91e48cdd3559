import re
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs" / "guides" / "tutorial.md"
SMALLER = [
    "--set",
    "sampling.optimise=20",
    "--set",
    "sampling.select=20",
    "--set",
    "sampling.report=200",
    "--gap",
    "0.2",
]


def test_every_command_of_the_tutorial_runs(planner):
    commands = re.findall(r"^planner (.+)$", TUTORIAL.read_text(encoding="utf-8"), re.MULTILINE)
    runs = [planner(*command.split(), *SMALLER * command.startswith("optimise")) for command in commands]
    assert [run.code for run in runs] == [0] * 5
    assert "placeholders of 1 km" in runs[1].out
    assert all(Path("my-results", name).is_file() for name in ("check.html", "report.html", "plan.csv"))
    assert "a plan that costs 500,000" in runs[4].out
