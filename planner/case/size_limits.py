"""Refuse sizes that no sampler or solver could work with, and samples that cannot fit in memory."""

import ctypes
import os
import sys
from collections.abc import Iterator, Sequence

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.optimise.problem import Problem

_LISTED = 5
_PILOT, _DRAWN = 20, np.array([2, 7, 12, 17])
_COPIES = 2  # the batches, and the sample that they are joined into


def refuse_absurd_sizes(grid: Grid, catalogue: Catalogue) -> None:
    assets, loads, batteries = grid.assets, grid.loads, grid.batteries
    battery_ids = [assets.id[asset] for asset in batteries.asset]
    problems = [
        *_beyond(20_000, "length_km", assets.length_km, assets.id, assets.name),
        *_beyond(1e9, "p_mw", loads.p_mw, loads.id, loads.name),
        *_beyond(1e12, "priority", loads.priority, loads.id, loads.name),
        *_beyond(1e12, "customers", loads.customers, loads.id, loads.name),
        *_beyond(1e12, "energy_mwh", batteries.max_e_mwh, battery_ids),
        *_beyond(1e12, "a value in network.profiles", grid.profiles.value.max(axis=1), grid.profiles.name),
        *_beyond(1e18, "cost", catalogue.cost, catalogue.asset_id, catalogue.option),
    ]
    if problems:
        raise InputError(problems)


def _beyond(
    most: float, what: str, values: Floats, ids: Sequence[str], names: Sequence[str] = ()
) -> Iterator[str]:
    """Infinity passes, since that is how a reader says that there is no limit."""
    for row in np.flatnonzero(np.isfinite(values) & (np.abs(values) > most))[:_LISTED]:
        label = f"{ids[row]} {names[row] if names else ''}".strip()
        yield f"{label}: {what} is {values[row]:.3g}, and can be at most {most:g}. Check it and its unit."


def refuse_oversized_samples(problem: Problem) -> None:
    """Unlike the reported sample, those of the optimiser are held whole."""
    memory_gb, pilot = _memory_gb(), problem.source.sample("optimise", _PILOT)
    if memory_gb is None or len(pilot.weight) != _PILOT:  # a table, which is in memory already
        return
    columns = [one for one in vars(pilot.take(_DRAWN)).values() if isinstance(one, np.ndarray)]
    each_gb = _COPIES * sum(column.nbytes for column in columns) / len(_DRAWN) / 1e9
    for key in ("optimise", "select"):
        if (count := getattr(problem.settings.sampling, key)) * each_gb > memory_gb:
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
