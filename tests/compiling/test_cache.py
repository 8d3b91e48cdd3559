"""Who shares machine code, and who must not."""

from concurrent.futures import ThreadPoolExecutor

import numba
import pytest
from numba import float64
from numba.core.codegen import JITCPUCodegen

from planner.compiling import cache as caching

TYPES = (float64, float64)


def test_another_installation_loads_what_the_first_compiled(install):
    install().length.compile(TYPES)
    length = install().length
    assert length(3.0, 4.0) == 5 and length.stats.cache_hits and length.interpreted_s == 0


@pytest.mark.parametrize(
    ("owner", "name", "other"),
    [
        (numba, "__version__", "0.1"),
        (caching.sys.implementation, "cache_tag", "cpython-27"),
        (JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "pentium", "")),
    ],
)
def test_another_numba_python_or_processor_has_files_of_its_own(install, monkeypatch, owner, name, other):
    files = install().length.machine_code
    before = files.file_name(TYPES)
    monkeypatch.setattr(owner, name, other)
    assert files.file_name(TYPES) != before


def test_other_source_or_other_types_have_files_of_their_own(install):
    files, edited = install().length.machine_code, install(lambda text: text.replace("/ 2", "/ 3"))
    names = files.file_name(TYPES), files.file_name(TYPES[:1]), edited.length.machine_code.file_name(TYPES)
    assert len(set(names)) == 3


def test_the_source_includes_what_is_imported_however_indirectly():
    found = caching._imported("from planner.simulate.timeline import (\n    run,\n    states,\n)", set())
    assert {"planner.simulate.timeline.states", "planner.simulate.power.simplex"} <= found


def test_writers_at_the_same_time_leave_one_whole_file(install, cache):
    length = install().length
    length.compile(TYPES)
    result, files = length.overloads[TYPES], length.machine_code

    def write_and_read(_):
        files.save_overload(TYPES, result)
        return files.holds(TYPES)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_and_read, range(20)))
    assert len(list(cache.iterdir())) == 1


def test_a_damaged_file_is_compiled_again(install, cache):
    install().length.compile(TYPES)
    [file] = cache.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    length = install().length
    length.compile(TYPES)
    assert length(3.0, 4.0) == 5 and not length.stats.cache_hits and length.machine_code.holds(TYPES)
