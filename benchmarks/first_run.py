"""What a user waits for when nothing is compiled yet, in seconds on the clock."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.studies import timed

_STORMS = (100, 2_000, 10_000)
THREE_LINES = {
    "study.toml": (
        'format = 1\n[network]\nsource = "."\n[hazard]\nkind = "hurricane"\n'
        '[restoration]\ncrews = 1\nties = true\nphysics = "linear"\n'
    ),
    "buses.csv": "name,kv,x,y\nSubstation,11,0,0\nMill,11,1,0\nFarm,11,1,1\n",
    "lines.csv": (
        "from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,rating_mva,closed\n"
        "Substation,Mill,1,0.4,0.3,4,yes\nMill,Farm,1,0.4,0.3,4,yes\nSubstation,Farm,1.5,0.4,0.3,1,no\n"
    ),
    "loads.csv": "bus,p_mw,q_mvar\nMill,1,0.2\nFarm,0.5,0.1\n",
    "sources.csv": "name,bus,kind\nGrid,Substation,grid\n",
}


def _run_s(cache: Path, *arguments: str | Path) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PLANNER_COMPILE": ""}
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "planner", *arguments, "--out", Path(out) / "results"]
        return timed(lambda: subprocess.run(line, env=environment, check=True, capture_output=True))[1]


def _say(study: str, first_s: float, usual_s: float) -> None:
    print(f"First run, {study}: {first_s:.1f} s, or {first_s / usual_s:.1f} times the usual {usual_s:.1f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, text in THREE_LINES.items():
            (folder / name).write_text(text, encoding="utf-8")

        def evaluate_s(storms: int, cache: int) -> float:
            return _run_s(folder / f"cache-{cache}", "evaluate", folder, "--scenarios", str(storms))

        first_s = {storms: evaluate_s(storms, cache=storms) for storms in _STORMS}
        for storms in _STORMS:  # the largest has compiled everything
            study = f"three lines with a tie and linear physics, {storms:,} storms"
            _say(study, first_s[storms], evaluate_s(storms, cache=max(_STORMS)))
        _say("the demo", *(_run_s(folder / "town", "optimise", "coastal-town") for _ in range(2)))


if __name__ == "__main__":
    main()
