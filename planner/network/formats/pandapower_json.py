"""pandapower's bundled cases and JSON files.

pandapower's own JSON reader imports whichever modules a file names. This one takes only the tables.
"""

import difflib
import inspect
import json
import logging
import random
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from planner.errors import InputError
from planner.tables.decoding import decode, read_bytes

_DTYPES = {"bool", "float32", "float64", "int32", "int64", "uint32", "uint64", "Int64", "boolean"}
_SETTINGS = ("name", "f_hz", "sn_mva", "version", "format_version")
_REMEDY = "Save the network again with pandapower.to_json, version 2 or later."


@contextmanager
def quiet_pandapower() -> Iterator[None]:
    """Its deprecation notices are for its own programmers, not for our users."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def load_case(name: str) -> Any:
    """The network that `pandapower.networks.<name>()` builds."""
    import pandapower.networks

    cases = {
        key.casefold(): value
        for key, value in vars(pandapower.networks).items()
        if inspect.isfunction(value)
        and value.__module__.startswith("pandapower.networks")
        and _is_case(value)
    }
    wanted = name.strip().removesuffix("()").casefold()
    if wanted not in cases:
        near = difflib.get_close_matches(wanted, cases, 1)
        hint = f"Did you mean '{cases[near[0]].__name__}'?" if near else "Try pandapower:case33bw."
        raise InputError(f"network.source: pandapower has no case '{name}'. {hint}")
    return deepcopy(_built(cases[wanted]))


def empty_net() -> Any:
    """A pandapower network with every table and no rows."""
    import pandapower

    return deepcopy(_built(pandapower.create_empty_network))


@lru_cache(maxsize=8)
def _built(builder: Callable[[], Any]) -> Any:
    """Kept, because pandapower takes many times longer to build a network than to copy one."""
    # The Kerber networks draw their house connections at random, and a study must be repeatable.
    state = random.getstate()
    random.seed(0)
    try:
        with quiet_pandapower():
            return builder()
    finally:
        random.setstate(state)


def _is_case(function: Any) -> bool:
    return not function.__name__.startswith(("_", "get_")) and all(
        parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD
        for parameter in inspect.signature(function).parameters.values()
    )


def load_json(path: Path) -> tuple[Any, list[str]]:
    """A network saved by `pandapower.to_json`, version 2 or later, and notes on what was not read."""
    text, decoding_notes = decode(read_bytes(path), path.name)
    notes = list(decoding_notes)
    try:
        content = _unwrap(json.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: is not valid JSON ({error}). {_REMEDY}") from None
    if not isinstance(content, dict) or not _is_table(content.get("bus")):
        raise InputError(f"{path.name}: is not a pandapower network. {_REMEDY}")
    net = empty_net()
    current = net.format_version
    notes += _load_tables(net, content, path.name)
    notes += _upgrade(net, content, current, path.name)
    return net, notes


def _load_tables(net: Any, content: dict[str, Any], label: str) -> list[str]:
    """Put the file's tables in `net`. Returns notes on those left out."""
    notes = []
    for key, value in content.items():
        if key.startswith(("res_", "_")) or not isinstance(net.get(key, pd.DataFrame()), pd.DataFrame):
            continue
        if not _is_table(value) and key not in net and not key.endswith("_geodata"):
            continue
        try:
            table = _read_frame(value)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise InputError(f"{label}: its '{key}' table is damaged. {_REMEDY}") from None
        if "object" not in table:
            net[key] = table
        elif len(table):
            notes.append(f"{label}: the {len(table):,} Python objects in its '{key}' table were not loaded.")
    return notes


def _upgrade(net: Any, content: dict[str, Any], current: str, label: str) -> list[str]:
    """Take the file's settings, and bring an older format up to the `current` one. Returns notes."""
    from pandapower.convert_format import convert_format

    notes = []
    try:
        net.update({key: _unwrap(content[key]) for key in _SETTINGS if content.get(key) is not None})
        if isinstance(content.get("std_types"), dict):
            net.std_types.update(content["std_types"])
        if _version(net.format_version) > _version(current):
            notes.append(f"{label} comes from a newer pandapower, whose new features were not read.")
        else:
            with quiet_pandapower():
                convert_format(net)
    except Exception as error:  # pandapower fails in many ways on tables that lack what it expects
        raise InputError(f"{label}: pandapower cannot upgrade it ({error!r}). {_REMEDY}") from error
    return notes


def _version(text: object) -> list[int]:
    return [int(part) for part in str(text).split(".")[:3] if part.isdecimal()]


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


def _unwrap(value: Any) -> Any:
    if not isinstance(value, dict) or "_object" not in value:
        return value
    return json.loads(value["_object"]) if isinstance(value["_object"], str) else value["_object"]


def _read_frame(value: Any) -> pd.DataFrame:
    content = _unwrap(value)
    if "features" in content:
        rows = {int(feature["id"]): feature["properties"] for feature in content["features"]}
        frame = pd.DataFrame.from_dict(rows, orient="index")
    elif value.get("orient", "split") == "split":
        frame = pd.DataFrame(
            content["data"], index=content["index"], columns=content["columns"], dtype=object
        )
    else:
        frame = pd.DataFrame(content, dtype=object)
    with suppress(ValueError, TypeError):
        frame.index = frame.index.astype("int64")
    dtypes = value.get("dtype") or {}
    for column in frame.columns:
        dtype = dtypes.get(column)
        # A cast to bool would turn an empty cell or the text "false" into a wrong answer.
        if dtype in _DTYPES and (dtype != "bool" or frame[column].isin([True, False]).all()):
            with suppress(ValueError, TypeError, OverflowError):
                frame[column] = frame[column].astype(dtype)
    return frame.sort_index()
