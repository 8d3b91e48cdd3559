"""The engine runs in a process of its own, since a faulty script can crash it.

The process is kept for the next script, because starting it takes a second. It ends when its input closes.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.formats.opendss.reader import read_circuit
from planner.tables.confinement import confined, confining
from planner.tables.files_read import note_all, noting_files

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from planner.network.formats.opendss.worker import serve; serve()"
)
_MOST_BUSES_KEPT = 20_000  # after a larger circuit, the memory is worth more than the second

_lock = threading.Lock()
_workers: dict[int, "subprocess.Popen[bytes]"] = {}  # by the owner's process id, which a fork changes


def load_opendss(path: Path) -> tuple[Any, list[str]]:
    """Beside its tables, the net has `aliases`: the id that stands for each merged line's id and name."""
    if find_spec("opendssdirect") is None:
        raise InputError(f'{path.name}: reading OpenDSS needs an extra. Run: pip install ".[opendss]"')
    with _lock:
        outcome, content = _ask(path, traced=False)
        if outcome == "crashed":  # once more, to learn at which line
            outcome, content = _ask(path, traced=True)
        if outcome == "read" and len(content[0]["bus"]) > _MOST_BUSES_KEPT:
            stop_worker()
    if outcome == "crashed":
        raise InputError(
            f"{content}: the OpenDSS engine crashed here, or ran out of memory. Run the script in OpenDSS, "
            "and correct the element or command that stops it."
        )
    if outcome == "refused":
        raise InputError(content)
    if outcome == "failed":
        raise RuntimeError(content)
    net, notes, files = content
    note_all(files)
    return net, notes


def _ask(path: Path, *, traced: bool) -> tuple[str, Any]:
    worker, place = _running_worker(), path.name
    assert worker.stdin and worker.stdout
    try:
        pickle.dump((path.absolute(), traced, confining(path)), worker.stdin)
        worker.stdin.flush()
        while (answer := pickle.load(worker.stdout))[0] == "at":
            place = answer[1]
    except (EOFError, OSError, pickle.UnpicklingError):
        stop_worker()
        return "crashed", place
    except BaseException:  # Ctrl-C would leave it busy with this script
        stop_worker()
        raise
    return answer[0], answer[1]


def _running_worker() -> "subprocess.Popen[bytes]":
    if os.getpid() not in _workers:
        _workers[os.getpid()] = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    return _workers[os.getpid()]


@atexit.register
def stop_worker() -> None:
    if worker := _workers.pop(os.getpid(), None):
        with suppress(OSError), worker:
            worker.kill()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the engine prints must not mix with the answers

    def send(outcome: str, content: Any) -> None:
        pickle.dump((outcome, content), answers)
        answers.flush()

    while True:
        try:
            path, traced, folder = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            with confined(folder), noting_files() as files:
                send("read", (*read_circuit(path, (lambda at: send("at", at)) if traced else None), files))
        except InputError as error:
            send("refused", list(error.problems))
        except Exception:
            send("failed", traceback.format_exc())
