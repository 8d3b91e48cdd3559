"""Everything that a user's program can rely on, as a set of facts.

`python -m tests.api.interface` prints those of this checkout. A release's own are kept with its samples.
"""

import inspect
import io
import json
import re
import tempfile
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path

import pandas as pd
import pyogrio
from typer.main import get_command

from planner import api, cli
from planner.study.schema import Study
from tests.real_runs import GIS, KINDS, OUTAGES, SAMPLED_KINDS, STUDY, run, sampled_run


def functions():
    for name in api.__all__:
        yield f"api.{name}"
        if inspect.isfunction(function := getattr(api, name)):
            parameters = inspect.signature(function).parameters.values()
            needed = [one.name for one in parameters if one.default is one.empty]
            yield f"api.{name} needs ({', '.join(needed)})"
            for position, one in enumerate(parameters):
                place = "by keyword" if one.kind is one.KEYWORD_ONLY else f"at {position}"
                simple = isinstance(one.default, bool | int | float | str | tuple | None)
                yield f"api.{name}({one.name}) {place}" + (f" = {one.default!r}" if simple else "")


def flags():
    for name, command in get_command(cli.app).commands.items():
        yield f"planner {name} needs {sum(one.required for one in command.params)}"
        for one in command.params:
            takes = "" if getattr(one, "is_flag", False) else " VALUE"
            yield from (f"planner {name} {flag}{takes}" for flag in one.opts if flag.startswith("-"))


def study_keys():
    schema = Study.model_json_schema()

    def keys(node, path):
        if "$ref" in node:
            yield from keys(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for name, inner in node.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from keys(inner, f"{path}.{name}")
        inside = [node.get("items"), node.get("additionalProperties")]
        for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), *inside]:
            yield from keys(inner, path) if isinstance(inner, dict) else ()
        words = node.get("enum", [node["const"]] if "const" in node else [])
        yield from (f"{path} = {word!r}" for word in words)

    return keys(schema, "study")


def attributes(value, path=""):
    """By class, so that a result inside another is listed once."""
    if isinstance(value, pd.DataFrame):
        yield from (f"{path}[{column}]" for column in value)
    elif is_dataclass(value):
        for name in {*(one.name for one in fields(value)), *dir(value)}:
            if not name.startswith("_"):
                yield from (f"{kind.__name__}.{name}" for kind in type(value).__mro__ if is_dataclass(kind))
                yield from attributes(getattr(value, name), f"{type(value).__name__}.{name}")
    elif isinstance(value, dict | tuple | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from attributes(entry, path)


def json_keys(value, path):
    """Settings and fitted values are pinned as study keys. Every index has the same figures, so one line
    serves for each."""
    if isinstance(value, dict) and not path.endswith((".settings", "calibration.fitted")):
        if {"mean", "tail", "undefined", "unit"} <= set(value):
            yield from (f"json index.{key}" for key in value)
        else:
            for key, entry in value.items():
                yield f"{path}.{key}"
                yield from json_keys(entry, f"{path}.{key}")
    elif isinstance(value, list):
        for entry in value:
            yield from json_keys(entry, path)


def results():
    curve = pd.DataFrame({"time_h": [0, 1, 2, 4], "performance": [1, 0.5, 0.5, 1]})
    return {kind: run(kind) for kind in KINDS} | {
        "dispatch": api.dispatch(STUDY, pd.DataFrame({"asset": ["line:0", "line:17"], "repair_h": [4, 3]})),
        "check": api.check(STUDY),
        "indices": api.indices(curve, event_start_h=0, event_end_h=1),
        **{f"sampled {kind}": sampled_run(kind) for kind in SAMPLED_KINDS},
        "gis check": api.check(GIS),
        "outages": api.outages(OUTAGES),
    }


def printed(*arguments):
    with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
        cli.main([*map(str, arguments), "--json"])
    return json.loads(out.getvalue())


def columns(path):
    if path.suffix == ".csv":
        yield from (f"[{column}]" for column in pd.read_csv(path))
    elif path.suffix == ".geojson":
        for feature in json.loads(path.read_bytes())["features"]:
            yield from (f"[{column}]" for column in feature["properties"])
    elif path.suffix == ".gpkg":
        for layer, _ in pyogrio.list_layers(path):
            yield from (f":{layer}[{column}]" for column in pyogrio.read_info(path, layer=layer)["fields"])
    elif path.suffix == ".xlsx":
        for name, sheet in pd.read_excel(path, sheet_name=None, nrows=0).items():
            # The other workbook repeats the CSV files, so its sheets' names are enough.
            yield from (f":{name}[{column}]" for column in sheet if path.name == "filing.xlsx")
            yield f":{name}"


def files(folder):
    for path in folder.iterdir():
        yield from (f"file {folder.name}/{path.name}{part}" for part in ("", *columns(path)))


def outputs(folder):
    for kind, result in results().items():
        yield from attributes(result)
        yield from json_keys(result.summary(), f"json {kind}")
        if kind not in ("check", "gis check", "indices", "outages"):
            api.save(result, folder / kind)
            yield from files(folder / kind)
    yield from json_keys(printed("check", GIS, "--out", folder / "gis check"), "printed gis check")
    yield from files(folder / "gis check")
    yield from json_keys(printed("outages", OUTAGES), "printed outages")
    yield from json_keys(printed("instances"), "json instances")
    yield from json_keys(printed("init", "pandapower:case33bw", "--out", folder / "study"), "json init")


def interface(folder):
    return {*functions(), *flags(), *study_keys(), *outputs(folder)}


def as_text(facts):
    """Facts that begin alike share a line: the beginning, and then each ending, between tabs."""
    endings = defaultdict(list)
    for fact in sorted(facts):
        start = re.match(r".*(?=\[)|api\.\w+|planner \w+|[^=]*(?=\.)|", fact)[0]
        endings[start].append(fact[len(start) :])
    return "".join(
        "\t".join([start, *(end or "$" for end in ends)]) + "\n" for start, ends in endings.items()
    )


def from_text(text):
    rows = [line.split("\t") for line in text.splitlines()]
    return {start + end.removesuffix("$") for start, *ends in rows for end in ends}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(as_text(interface(Path(scratch))), end="")
