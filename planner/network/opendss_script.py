"""Reduce an OpenDSS script to the commands that define a circuit.

A script can run programs, load libraries and write files. So the engine never sees the file: it gets commands
that are rebuilt here from known words, classes and properties.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from planner.study.errors import InputError
from planner.tables.decoding import decode, read_bytes

MOST_NESTED, MOST_FILES = 20, 20_000

_VALUE = r"""\([^)]*\)|\[[^\]]*\]|\{[^}]*\}|"[^"]*"|'[^']*'|[^\s,=(\[{"'!]+"""
_TOKEN = re.compile(rf"[\s,]*(?:(!|//)|(?:([^\s,=(\[{{\"'!]+)\s*=\s*)?({_VALUE})|(\S))")
_PASSIVE = (
    "circuit vsource line linecode linegeometry linespacing wiredata cndata tsdata xfmrcode "
    "transformer reactor capacitor load"
)
_UNIT = "bus1 phases kv kw kva kvar pf conn enabled like"
_WATCHED = "monitoredobj monitoredterm switchedobj switchedterm enabled like"
# These classes can load code or write traces, so only the properties named here pass.
_ACTIVE = {
    "generator": _UNIT,
    "pvsystem": f"{_UNIT} pmpp",
    "storage": f"{_UNIT} kwrated kwhrated kwhstored %stored %reserve",
    "regcontrol": "transformer winding vreg band ptratio ctprim r x ptphase tapwinding "
    "maxtapchange enabled like",
    **dict.fromkeys(("fuse", "recloser", "relay"), _WATCHED),
    "swtcontrol": "switchedobj switchedterm state normal action enabled like",
}
_SHAPES = ("yearly", "daily", "duty", "growth", "spectrum", "cvrcurve")
_SETTINGS = ("voltagebases", "defaultbasefrequency", "basefrequency", "loadmult", "earthmodel")
_COMMANDS = (
    "new edit more set open close enable disable batchedit redirect compile buscoords latlongcoords "
    "clear calcvoltagebases"
)


@dataclass
class Script:
    commands: list[tuple[str, str]] = field(default_factory=list)  # each with its file and line
    coordinate_files: list[tuple[Path, bool]] = field(
        default_factory=list
    )  # and whether it is latitude first
    skipped: Counter[str] = field(default_factory=Counter)
    files: list[Path] = field(default_factory=list)
    kind: str = ""  # the class that a continuation line belongs to


def read_script(path: Path, script: Script | None = None, depth: int = 0) -> Script:
    script = script or Script()
    script.files.append(path)
    if depth > MOST_NESTED or len(script.files) > MOST_FILES:
        raise InputError(
            f"{path.name}: files redirect over {MOST_NESTED} deep, or {MOST_FILES:,} times. Look for a loop."
        )
    commented = False
    data = read_bytes(path)
    data = data.replace(b"\0", b" ") if data.count(b"\0") < len(data) / 10 else data  # strays, and not UTF-16
    for number, line in enumerate(decode(data, path.name)[0].splitlines(), 1):
        line, place = re.sub(r"^~", "more ", line.strip()), f"{path.name}, line {number}"
        if commented or line.startswith("/*"):
            commented = "*/" not in line
            continue
        pairs = []
        for comment, name, value, stray in _TOKEN.findall(re.sub(r"[\x00-\x1f]", " ", line)):
            if comment:
                break
            if stray in ("(", "[", "{", '"', "'"):
                raise InputError(f"{place}: a {stray} is never closed. Close it on the same line.")
            pairs += [(name.casefold(), value)] if value else []
        if pairs:
            _take(script, pairs, path, place, depth)
    return script


def _take(script: Script, pairs: list[tuple[str, str]], path: Path, place: str, depth: int) -> None:
    (name, word), rest = pairs[0], pairs[1:]
    if name.count(".") >= 2:
        target, _, first = name.rpartition(".")
        word, rest = "edit", [("", target), (first, word), *rest]
    word = {"m": "more", "calcv": "calcvoltagebases"}.get(word.casefold(), word.casefold())
    known = [command for command in _COMMANDS.split() if command.startswith(word) and len(word) >= 3]
    command = known[0] if len(known) == 1 and (not name or word == "edit") else ""
    if command in ("redirect", "compile", "buscoords", "latlongcoords") and rest:
        other = _beside(path, rest[0][1], place)
        if command in ("redirect", "compile"):
            read_script(other, script, depth + 1)
        else:
            script.coordinate_files.append((other, command == "latlongcoords"))
    elif command == "clear":
        script.commands.clear()
    elif command == "calcvoltagebases":
        script.commands.append((command, place))
    elif command == "set":
        script.commands += [
            (f"set {key}={_checked(value, place)}", place) for key, value in rest if key in _SETTINGS
        ]
    elif command == "more" or (command and rest):
        head = "" if command == "more" else _checked(rest.pop(0)[1].strip("\"'"), place)
        script.kind = head.partition(".")[0].casefold() if head else script.kind
        if script.kind in _PASSIVE.split() or script.kind in _ACTIVE:
            if re.search(r"""[\s,=(\[{"'!]""", head.replace(" ", "")):
                raise InputError(f"{place}: the name {head} holds quotes, brackets or commas. Rename it.")
            quoted = f'"{head}"' if head else ""
            script.commands.append((f"{command} {quoted} {_properties(script, command, rest, place)}", place))
        elif head:
            script.skipped[script.kind] += 1
    else:
        script.skipped[word] += 1


def _properties(script: Script, command: str, pairs: list[tuple[str, str]], place: str) -> str:
    kept = []
    for name, value in pairs:
        if script.kind in _ACTIVE and command not in ("open", "close"):
            if not name and script.kind not in ("fuse", "recloser", "relay"):
                raise InputError(f"{place}: '{value}' has no property name. Write it as name=value.")
            if name not in _ACTIVE[script.kind].split():
                continue
        if not (name and any(shape.startswith(name) for shape in _SHAPES) and len(name) > 2):
            kept.append(f"{name}={_checked(value, place)}" if name else _checked(value, place))
    return " ".join(kept)


def _checked(value: str, place: str) -> str:
    if re.search(r"file\s*=|^\W*@", value, re.IGNORECASE):
        raise InputError(
            f"{place}: {value[:40]} refers to a file or variable. Write the values in its place."
        )
    return value


def _beside(path: Path, name: str, place: str) -> Path:
    """Scripts are mostly written on Windows, where letter case does not count."""
    found = path.parent
    for part in Path(name.strip("\"'()[]{}").replace("\\", "/")).parts:
        siblings = found.iterdir() if found.is_dir() and not (found / part).exists() else ()
        found = next((one for one in siblings if one.name.casefold() == part.casefold()), found / part)
    if not found.is_file():
        raise InputError(f"{place}: there is no file {name}. Paths are relative to the file that names them.")
    return found
