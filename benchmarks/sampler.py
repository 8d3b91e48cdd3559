"""What it costs to get from a territory's files to its storms, in seconds of processor time."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.studies import SHARED, Result, timed
from planner.arrays import Bools
from planner.damage.scenarios import Sample
from planner.damage.source import scenario_source
from planner.investment.offers import read_catalogue
from planner.network.reading import read_network
from planner.study.loading import load_study

TERRITORY = SHARED / "tools" / "territory.py"
_STORMS, _BATCH = 160, 16


def _processor_s(work: Callable[[], Result]) -> tuple[Result, float]:
    before = time.process_time()
    return work(), time.process_time() - before


def _draw(sample: Sample, items: Bools | None, threads: int = 1) -> int:
    """Returns the number of rows drawn."""

    def rows(start: int) -> int:
        return len(sample.batch(start, start + _BATCH, items).asset)

    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(rows, range(0, _STORMS, _BATCH)))


def _measure(folder: Path, feeders: int) -> float:
    """Returns the seconds for a storm with every option."""
    subprocess.run([sys.executable, TERRITORY, folder, str(feeders), "1"], check=True, capture_output=True)
    study = load_study(folder)
    grid = read_network(study)
    catalogue, catalogue_s = _processor_s(lambda: read_catalogue(study, grid))
    source, source_s = _processor_s(lambda: scenario_source(study, grid, catalogue))
    sample = source.sample("report", _STORMS)
    sample.batch(0, _BATCH)  # so that compiling is not timed
    (rows, whole_s), one_thread_s = timed(lambda: _processor_s(lambda: _draw(sample, None)))
    _, as_built_s = _processor_s(lambda: _draw(sample, np.zeros(len(catalogue), np.bool_)))
    _, two_threads_s = timed(lambda: _draw(sample, None, threads=2))
    print(
        f"Sampler, {feeders} feeders: catalogue {catalogue_s:.2f} s, storm model {source_s:.2f} s; "
        f"{1000 * whole_s / _STORMS:.2f} ms a storm of {rows / _STORMS:,.0f} rows, "
        f"{1000 * as_built_s / _STORMS:.2f} ms as built; two threads are {one_thread_s / two_threads_s:.1f} "
        "times as fast"
    )
    return whole_s / _STORMS


def run() -> None:
    if not TERRITORY.exists():
        print(f"Sampler: skipped, since {TERRITORY} is missing.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        small_s, large_s = (_measure(Path(scratch) / str(feeders), feeders) for feeders in (20, 200))
    print(f"Sampler: 200 feeders cost {large_s / small_s:.1f} times what 20 do")


if __name__ == "__main__":
    run()
