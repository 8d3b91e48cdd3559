"""Refuse samples that cannot fit in memory. Unlike the reported one, the optimiser's are held whole."""

import ctypes
import os
import sys

import numpy as np

from planner.analysis.case import Case
from planner.errors import InputError

_PILOT, _DRAWN = 20, np.array([2, 7, 12, 17])
_COPIES = 2  # the batches, and the sample that they are joined into


def refuse_oversized_samples(case: Case) -> None:
    memory_gb, pilot = _memory_gb(), case.source.sample("optimise", _PILOT)
    if memory_gb is None or len(pilot.weight) != _PILOT:  # a table, which is in memory already
        return
    columns = [one for one in vars(pilot.take(_DRAWN)).values() if isinstance(one, np.ndarray)]
    each_gb = _COPIES * sum(column.nbytes for column in columns) / len(_DRAWN) / 1e9
    for key in ("optimise", "select"):
        if (count := getattr(case.settings.sampling, key)) * each_gb > memory_gb:
            raise InputError(
                f"sampling.{key}: {count:,} scenarios would take about {count * each_gb:,.0f} GB, and this "
                f"machine has {memory_gb:,.0f} GB. Ask for fewer: some hundreds or thousands are usual."
            )


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of the Windows API."""

    _fields_ = (
        ("size_bytes", ctypes.c_uint32),
        ("load_percent", ctypes.c_uint32),
        ("physical_bytes", ctypes.c_uint64),
        ("other_counts", ctypes.c_uint64 * 6),
    )


def _memory_gb() -> float | None:
    """The machine's physical memory, or None if the system does not say."""
    if sys.platform == "win32":
        status = _MemoryStatus(size_bytes=ctypes.sizeof(_MemoryStatus))
        answered = ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
        return status.physical_bytes / 1e9 if answered else None
    try:
        pages, page_bytes = os.sysconf("SC_PHYS_PAGES"), os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return None
    return pages * page_bytes / 1e9 if min(pages, page_bytes) > 0 else None
