"""The guard on memory, with stand-ins for what each system says of it."""

import ctypes
import struct
from types import SimpleNamespace

import pytest

from planner.case import read_case, size_limits
from planner.errors import InputError
from planner.study.loading import load_study
from tests.real_runs import TABLES

HUGE = 10_000_000


def refuse(scenarios):
    size_limits.refuse_oversized_samples(
        read_case(load_study(TABLES, {"sampling.select": scenarios})).problem
    )


def stand_in_for_windows(monkeypatch, physical_bytes):
    """MEMORYSTATUSEX is two counts of 32 bits and seven of 64. The call fails unless the first says 64."""

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
    def fill(address):
        if physical_bytes is None or struct.unpack("=I", ctypes.string_at(address, 4)) != (64,):
            return 0
        ctypes.memmove(address, struct.pack("=2I7Q", 64, 50, physical_bytes, *[2**47] * 6), 64)
        return 1

    libraries = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", libraries, raising=False)
    monkeypatch.setattr(size_limits, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(size_limits, "os", SimpleNamespace())


def test_on_windows_only_a_sample_beyond_the_memory_is_refused(monkeypatch):
    stand_in_for_windows(monkeypatch, 10**9)
    refuse(1000)
    with pytest.raises(InputError, match=r"sampling\.select: 10,000,000 scenarios .* machine has 1 GB"):
        refuse(HUGE)


@pytest.mark.parametrize(("physical_bytes", "memory_gb"), [(64 * 10**9, 64), (None, None)])
def test_windows_gives_its_physical_memory_or_nothing(monkeypatch, physical_bytes, memory_gb):
    stand_in_for_windows(monkeypatch, physical_bytes)
    assert size_limits._memory_gb() == memory_gb


@pytest.mark.parametrize(("pages", "memory_gb"), [(2_000_000, 8.192), (-1, None)])
def test_other_systems_give_their_pages_or_nothing(monkeypatch, pages, memory_gb):
    answers = {"SC_PHYS_PAGES": pages, "SC_PAGE_SIZE": 4096}
    monkeypatch.setattr(size_limits, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(size_limits, "os", SimpleNamespace(sysconf=answers.get))
    assert size_limits._memory_gb() == memory_gb
