"""Compile on several cores. Numba compiles one function at a time, so each core needs a process.

They are plain subprocesses, since those of `multiprocessing` would run the user's script again. They leave
their work in the cache. Whatever they fail to do, the caller's own process does when it needs the kernel.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO

from planner.compiling.cache import Signature

Job = tuple[str, str, Signature]  # a kernel's module and name, and its arguments' types
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_POLL_S = 0.1


def compile_in_helpers(jobs: list[Job], count: int, folder: Path) -> None:
    """Each of `count` helpers takes the next job whenever it is free. None outlives the call."""
    waiting, helpers, feeders = deque(jobs), [], []
    try:
        with suppress(OSError):  # no more processes may be started
            for _ in range(count):
                helpers.append(_start(folder))
                feeders.append(threading.Thread(target=_feed, args=(helpers[-1], waiting), daemon=True))
                feeders[-1].start()
        for feeder in feeders:
            while feeder.is_alive():
                feeder.join(_POLL_S)
                if getattr(threading, "_SHUTTING_DOWN", False):  # Ctrl-C reaches only the main thread
                    raise SystemExit
    finally:
        for helper in helpers:
            helper.kill()
        for helper in helpers:
            with suppress(OSError), helper:  # closes its pipes, and waits for it
                pass


def _start(folder: Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # what Ctrl-C means is for the caller to decide
    )


def _feed(helper: subprocess.Popen[bytes], waiting: deque[Job]) -> None:
    assert helper.stdin and helper.stdout
    with suppress(IndexError, OSError, ValueError, pickle.PicklingError):  # no job is left, or no helper
        while True:
            helper.stdin.write(pickle.dumps(pickle.dumps(waiting.popleft())))
            helper.stdin.flush()
            if not helper.stdout.read(1):
                return


def serve() -> None:
    """A helper's whole life. It answers each job with one byte."""
    gc.set_threshold(200_000)  # the compiler makes millions of small objects
    jobs = queue.SimpleQueue[bytes]()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    threading.Thread(target=_listen, args=(sys.stdin.buffer, jobs), daemon=True).start()
    while True:
        with suppress(Exception):  # the caller will meet the same error, and can show it
            module, name, signature = pickle.loads(jobs.get())
            getattr(import_module(module), name).compile(signature)
        answers.write(b".")
        answers.flush()


def _listen(requests: IO[bytes], jobs: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the caller ends, even if it is killed, and then so does the helper."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)
