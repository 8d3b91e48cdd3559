"""What the benchmarks run on. The public networks are read from ../shared, beside the checkout."""

import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from planner import api
from planner.case import Case, read_case
from planner.study.loading import load_study

SHARED = Path(__file__).resolve().parents[2] / "shared"
BENCHMARK = SHARED / "cases" / "ieee33-benchmark"
IEEE = SHARED / "data" / "opendss" / "IEEETestCases"
LINEAR = {"restoration.ties": True, "restoration.physics": "linear"}
Result = TypeVar("Result")

_SCRATCH = tempfile.TemporaryDirectory()


def scratch_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=_SCRATCH.name))


@cache
def started(network: Path | str) -> Path:
    """The study that `planner init` writes."""
    return api.init(network, scratch_folder())


def case_of(study: str | Path, overrides: dict[str, Any] | None = None) -> Case:
    return read_case(load_study(study, overrides))


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    before = time.perf_counter()
    return work(), time.perf_counter() - before


def cpu_s(work: Callable[[], Result]) -> tuple[Result, float]:
    """Like `timed`, but not counting what other processes take of the machine."""
    before = time.process_time()
    return work(), time.process_time() - before
