"""Whole runs of `planner optimise`, from reading the study to the report. Name some, or run them all."""

import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.networks import GREENSBORO
from benchmarks.studies import BENCHMARK, IEEE, SHARED, scratch_folder, started
from benchmarks.territories import territory, with_equipment
from planner import api
from planner.network.reading import read_network
from planner.study.loading import load_study

RADIAL = ("restoration.ties=false", "restoration.isolation=element", "restoration.shedding=partial")
SWITCHED = ("restoration.ties=true", "restoration.isolation=zone")
_BATTERIES = """
[[investment.batteries]]
sites = {sites}
power_mw = 1
energy_mwh = 4
cost = 2_200_000
"""


def measure(study: Path | str, limit_s: float, *settings: str, out: Path | None = None) -> str:
    out = out or scratch_folder() / "results"
    command = [sys.executable, "-m", "planner", "optimise", study, "--out", out, "--time-limit", str(limit_s)]
    command += [word for setting in settings for word in ("--set", setting)]
    before = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds, result = time.monotonic() - before, api.load(out)
    assert status == 0 and isinstance(result, api.Optimisation)
    plans = "; ".join(
        f"{row['plan']} {row['cvar']:.1f} ({row['cvar_excess_low']:+.1f} to {row['cvar_excess_high']:+.1f})"
        for row in result.comparison.to_dict("records")
    )
    return (
        f"{seconds:.0f} s of {limit_s:g}, {usage.ru_maxrss * 1024 / 1e9:.1f} GB, gap "
        f"{result.in_sample.gap:.1%} "
        f"on {result.in_sample.scenarios:,} scenarios ({result.stop}). "
        f"CVaR in {result.in_sample.unit} on {result.evaluation.scenarios:,} fresh storms: {plans}"
    )


@cache
def greensboro() -> Path:
    folder = scratch_folder()
    with tarfile.open(GREENSBORO) as archive:
        archive.extractall(folder, filter="data")
    return started(folder / "greensboro" / "Master.dss")


def with_batteries(study: Path, count: int) -> Path:
    """The study with a battery on offer at each of its largest loads."""
    grid = read_network(load_study(study))
    largest = grid.loads.bus[np.argsort(-grid.loads.p_mw, kind="stable")]
    sites = list(dict.fromkeys(grid.assets.id[grid.buses.asset[bus]] for bus in largest))[:count]
    path = study.with_name("batteries.toml")
    path.write_text(study.read_text(encoding="utf-8") + _BATTERIES.format(sites=sites), encoding="utf-8")
    return path


RUNS: dict[str, Callable[[], str]] = {
    "demo": partial(measure, "coastal-town", 90),
    "ieee33": partial(measure, "ieee33-hurricane", 60),
    "mux": lambda: measure(started(SHARED / "data" / "gis" / "mux_energia_2024.gdb.zip"), 180),
    "33-bus": partial(measure, BENCHMARK, 120),
    "8500-node": lambda: measure(started(IEEE / "8500-Node" / "Master.dss"), 90, *RADIAL),
    "4-feeders": lambda: measure(territory(4), 30),
    "4-feeders-longer": lambda: measure(territory(4), 120),
    "20-feeders": lambda: measure(territory(20), 120),
    "20-feeders-switched": lambda: measure(territory(20), 300, *SWITCHED),
    "20-feeders-equipment": lambda: measure(with_equipment(territory(20)), 300, *SWITCHED),
    "20-feeders-operated": lambda: measure(territory(20, "operated"), 180),
    "200-feeders": lambda: measure(territory(200), 600),
    "200-feeders-operated": lambda: measure(territory(200, "operated"), 600),
    "1000-feeders": lambda: measure(territory(1000), 900),
    "greensboro": lambda: measure(greensboro(), 600, *RADIAL),
    "greensboro-switched": lambda: measure(with_batteries(greensboro(), 20), 1200),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS:
        print(f"{name}: {RUNS[name]()}", flush=True)
