"""Run a kernel as plain Python, to the same last digit as its machine code or not at all."""

import builtins
import dis
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

# What Python and numba work out alike. Sums, sorts, powers and numpy's own exp and log are not among them.
_ALIKE = {
    "builtins": "abs bool divmod enumerate float int len max min range zip",
    "heapq": "heappop heappush",
    "math": "ceil exp floor hypot inf isfinite isinf isnan log log1p nan sqrt",
    "numpy": "abs arange argmax argmin array bool_ ceil empty empty_like flatnonzero float64 floor full inf "
    "int64 isfinite isinf isnan maximum minimum nan ones searchsorted sqrt uint64 where zeros zeros_like",
}
_ALIKE_METHODS = {"all", "any", "append", "argmax", "argmin", "copy", "fill", "max", "min", "pop", "view"}
_UNLIKE_OPERATORS = {"**", "**=", "@", "@="}
_SHORT_LOOP = 1000  # steps; in a longer one each step looks at the time
_MOST_BYTES = 200_000_000  # of the arrays that are copied so that a call can be taken back


class GaveUp(Exception):
    """Python did not finish the call, and the arguments are as they were."""


@dataclass(frozen=True)
class PlainVersion:
    function: Callable[..., Any]  # calls the plain versions of other kernels
    parts: frozenset[CodeType]  # its own code and all that it calls
    unlike: frozenset[str]  # what it uses that may give other digits when compiled


_deadline = math.inf


def interpret(plain: PlainVersion, arguments: tuple[Any, ...], most_s: float) -> Any:
    """For one thread at a time. Raises GaveUp if time runs out, or where machine code would not raise."""
    global _deadline
    arrays = list(_writable_arrays(arguments))
    if plain.unlike or most_s <= 0 or sum(one.nbytes for one in arrays) > _MOST_BYTES:
        raise GaveUp
    before, _deadline = [one.copy() for one in arrays], time.monotonic() + most_s
    try:
        with np.errstate(all="ignore"):
            return _as_numba_returns(plain.function(*arguments))
    except (GaveUp, ArithmeticError, IndexError, TypeError, ValueError):  # such as 1.0 / 0.0 or int(inf)
        for array, copy in zip(arrays, before, strict=True):
            if array.tobytes() != copy.tobytes():
                array[...] = copy
        raise GaveUp from None


def _writable_arrays(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        if value.flags.writeable:
            yield value
    elif isinstance(value, tuple):
        for one in value:
            yield from _writable_arrays(one)
    elif not (value is None or isinstance(value, int | float | np.generic)):
        raise GaveUp  # a list or a random generator could not be put back as it was


def _as_numba_returns(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_as_numba_returns, value))
    return value.item() if isinstance(value, np.generic) else value


def _range(*limits: Any) -> Iterable[int]:
    steps = range(*limits)
    return steps if len(steps) < _SHORT_LOOP and time.monotonic() < _deadline else _until_the_deadline(steps)


def _enumerate(items: Iterable[Any], start: int = 0) -> Iterable[tuple[int, Any]]:
    return _until_the_deadline(enumerate(items, start))


def _until_the_deadline(items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        if time.monotonic() > _deadline:
            raise GaveUp
        yield item


_STAND_INS: dict[str, Callable[..., Any]] = {
    "builtins.range": _range,
    "builtins.enumerate": _enumerate,
    "math.hypot": np.hypot,  # C's, like numba's. Python has one of its own, which rounds differently.
}


@cache
def plain_version(function: FunctionType) -> PlainVersion:
    """A copy of the function, with globals of its own in which no kernel is compiled."""
    parts, unlike = {function.__code__}, set[str]()
    scope: dict[str, Any] = {"__builtins__": builtins}

    def stand_in(module: ModuleType | None, name: str) -> Any:
        value = getattr(module, name) if module else function.__globals__[name]
        value = getattr(value, "py_func", value)
        home = module.__name__ if module else "planner"
        if home.partition(".")[0] != "planner":
            if name not in _ALIKE.get(home, "").split():
                unlike.add(f"{home}.{name}")
            return _STAND_INS.get(f"{home}.{name}", value)
        if value is function:
            return copy
        if isinstance(value, FunctionType):
            called = plain_version(value)
            parts.update(called.parts)
            unlike.update(called.unlike)
            return called.function
        if callable(value) and not (isinstance(value, type) and issubclass(value, tuple)):
            unlike.add(name)
        return value

    copy = FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
    for before, step in pairwise(_steps(function.__code__)):
        module = function.__globals__.get(before.argval) if before.opname == "LOAD_GLOBAL" else None
        if isinstance(module, ModuleType) and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            setattr(
                scope.setdefault(before.argval, SimpleNamespace()), step.argval, stand_in(module, step.argval)
            )
        elif step.opname == "LOAD_GLOBAL":
            if not isinstance(function.__globals__.get(step.argval), ModuleType):
                scope[step.argval] = stand_in(
                    None if step.argval in function.__globals__ else builtins, step.argval
                )
        elif _is_unlike(step):
            unlike.add(step.argrepr or step.opname)
    return PlainVersion(copy, frozenset(parts), frozenset(unlike))


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _steps(constant)


def _is_unlike(step: dis.Instruction) -> bool:
    flagged = sys.version_info >= (3, 12) and step.opname == "LOAD_ATTR" and (step.arg or 0) & 1
    if step.opname == "LOAD_METHOD" or flagged:
        return step.argval not in _ALIKE_METHODS
    # In Python ~True is -2.
    return step.opname == "UNARY_INVERT" or (step.opname == "BINARY_OP" and step.argrepr in _UNLIKE_OPERATORS)
