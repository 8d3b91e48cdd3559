"""Print pip constraints that hold every dependency at the lowest version that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
_FLOOR = re.compile(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)")


def pins(project):
    """A dependency without a floor is an error, since nothing would then test its oldest release."""
    extras = project.get("optional-dependencies", {}).values()
    for requirement in (*project["dependencies"], *(one for extra in extras for one in extra)):
        if requirement.startswith(f"{project['name']}["):
            continue
        if not (floor := _FLOOR.match(requirement)):
            raise SystemExit(f"pyproject.toml: '{requirement}' has no lowest version. Start it with >=.")
        yield f"{floor[1]}=={floor[2]}"


if __name__ == "__main__":
    print(*pins(tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]), sep="\n")
