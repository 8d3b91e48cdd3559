"""What a user waits for when nothing is compiled yet, in seconds on the clock."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.studies import timed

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


def _run_s(command: str, study: str | Path, cache: Path, compiling: str = "") -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PLANNER_COMPILE": compiling}
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "planner", command, str(study), "--out", str(Path(out) / "results")]
        return timed(lambda: subprocess.run(line, env=environment, check=True, capture_output=True))[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, text in THREE_LINES.items():
            (folder / name).write_text(text, encoding="utf-8")
        first_s = _run_s("evaluate", folder, folder / "small")
        compiling_s = _run_s("evaluate", folder, folder / "small", compiling="always")
        usual_s = _run_s("evaluate", folder, folder / "small")
        print(
            f"First run, three lines with a tie and linear physics: {first_s:.1f} s, which is "
            f"{first_s / usual_s:.1f} times the usual {usual_s:.1f} s; {compiling_s:.0f} s if made to compile"
        )
        first_s, usual_s = (_run_s("optimise", "coastal-town", folder / "town") for _ in range(2))
        print(f"First run, the demo: {first_s:.0f} s, against the usual {usual_s:.0f} s")


if __name__ == "__main__":
    main()
