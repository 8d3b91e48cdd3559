"""Every assumption of a run with its source: settings, fragility curves, lives and input files."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

from planner.case import Case
from planner.investment.catalogue import Plan
from planner.study.loading import StudyFile
from planner.study.paths import relative_name
from planner.study.sections.base import file_names
from planner.study.sections.network import BUNDLED_CASE
from planner.tables.files_read import file_hash

STUDY_FILE, OVERRIDE, DEFAULT = "Study file", "Override", "Default: an assumption of resilience-planner"
_ON_THE_COMMAND = "Named on the command"
_NOT_GIVEN = object()
# By the end of a key's name, longest first.
_UNITS = {
    "_ohm_per_km": "ohm/km",
    "_per_km_year": "per km a year",
    "_per_repair_h": "currency an hour",
    "_cost_per_km": "currency/km",
    "_cost_per_pole": "currency",
    "_cost_per_repair": "currency",
    "_cost_each": "currency",
    "_per_mwh": "currency/MWh",
    "_per_year": "a year",
    "_km_h": "km/h",
    "_m_s": "m/s",
    "_years": "years",
    "_mwh": "MWh",
    "_mva": "MVA",
    "_mw": "MW",
    "_km": "km",
    "_kv": "kV",
    "_h": "h",
    "_m": "m",
    "_s": "s",
    "_cost": "currency",
    "_budget": "currency",
}


class Assumption(NamedTuple):
    group: str
    item: str
    value: str | float
    unit: str
    source: str
    meaning: str


def assumptions_of(
    case: Case, plan: Plan, overrides: Mapping[str, str], other_files: Mapping[str, Path]
) -> list[Assumption]:
    """`overrides` says by key where each value came from that the study file did not give."""
    settings = list(_Settings(case.study, overrides).rows(case.settings, case.study.document))
    sources = {row.item.casefold(): row.source for row in settings}
    return [
        *_run(case),
        *_input_files(case, other_files),
        *_curves(case, plan),
        *_ownership(case, plan, sources),
        *settings,
    ]


def assumptions_table(
    rows: list[Assumption], notes: tuple[str, ...], warnings: tuple[str, ...]
) -> pd.DataFrame:
    said = [
        Assumption(group, f"{group} {number}", "", "", "This run", text)
        for group, texts in (("Warning", warnings), ("Note", notes))
        for number, text in enumerate(texts, start=1)
    ]
    return pd.DataFrame([*rows, *said], columns=list(Assumption._fields), dtype=object)


class _Settings:
    """Goes through the checked study beside the document, which holds only what somebody wrote."""

    def __init__(self, study: StudyFile, overrides: Mapping[str, str]) -> None:
        self._notes = study.notes
        self._overrides = {".".join(map(str.strip, key.split("."))): by for key, by in overrides.items()}

    def rows(
        self, value: Any, written: Any, key: str = "", meaning: str = "", unit: str = "", origin: str = ""
    ) -> Iterator[Assumption]:
        """`origin` is the source of the keys within that nobody wrote, where that is not our default."""
        if isinstance(value, BaseModel):
            origin = self._curve_origin(value, written, key) or origin
            for name, field in type(value).model_fields.items():
                own = " ".join((field.description or "").split()).replace("`", "")
                inner, given = getattr(value, name), _entry(written, name)
                yield from self.rows(inner, given, f"{key}.{name}".lstrip("."), own, _unit(name), origin)
        elif entries := _entries(value):
            for name, inner in entries:
                yield from self.rows(inner, _entry(written, name), f"{key}.{name}", meaning, unit, origin)
        else:
            source = (origin or DEFAULT) if written is _NOT_GIVEN else self._writer(key)
            yield Assumption("Setting", key, _shown(value), unit, source, meaning)

    def _curve_origin(self, section: BaseModel, written: Any, key: str) -> str:
        published = getattr(section, "source", "") if hasattr(section, "floor") else ""
        if isinstance(written, str):
            return f"{self._writer(key)}: the built-in '{written}' ({published})"
        return f"Default: {published}" if published and written is _NOT_GIVEN else ""

    def _writer(self, key: str) -> str:
        for given, by in self._overrides.items():
            converted = any(
                f": {given.rpartition('.')[2]} = " in note and f" is read as {key} = " in note
                for note in self._notes
            )
            if converted or f"{key}.".casefold().startswith(f"{given}.".casefold()):
                return by
        within = (by for given, by in self._overrides.items() if given.startswith(f"{key}."))
        return next((f"{STUDY_FILE}, and in part: {by}" for by in within), STUDY_FILE)


def _entries(value: Any) -> list[tuple[Any, Any]]:
    """Of a table by name, or of a list of sections."""
    if isinstance(value, dict):
        return list(value.items())
    sections = isinstance(value, tuple) and any(isinstance(entry, BaseModel) for entry in value)
    return list(enumerate(value, start=1)) if sections else []


def _entry(written: Any, name: str | int) -> Any:
    if isinstance(written, Mapping):
        same = (
            entry for key, entry in written.items() if str(key).strip().casefold() == str(name).casefold()
        )
        return written[name] if name in written else next(same, _NOT_GIVEN)
    listed = isinstance(written, list | tuple) and isinstance(name, int) and name <= len(written)
    return written[int(name) - 1] if listed else _NOT_GIVEN


def _unit(name: str) -> str:
    stem = f"_{name}".removesuffix("_by_class").removesuffix("_by_option")
    return next((unit for ending, unit in _UNITS.items() if stem.endswith(ending)), "")


def _shown(value: Any) -> str | float:
    if value is None or value in ("", (), {}):
        return "(not set)"
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e15):  # a cell holds 15 digits
        return value
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _run(case: Case) -> Iterator[Assumption]:
    version, digest = case.provenance.product_version, case.provenance.input_hash
    yield Assumption("Run", "Product", f"resilience-planner {version}", "", "This run", "")
    meaning = "The same for the same inputs, command, arguments and version."
    yield Assumption("Run", "Run identifier", case.provenance.run_id, "", "This run", meaning)
    meaning = "Of the settings, the contents of the files that were read, and the network as it was read."
    yield Assumption("Run", "Hash of the inputs", digest, "SHA-256", "This run", meaning)


def _input_files(case: Case, others: Mapping[str, Path]) -> Iterator[Assumption]:
    study = case.study
    yield _file_row(study.path.name, file_hash(study.path), _ON_THE_COMMAND, "The study file.")
    keys: dict[PurePosixPath, str] = {}
    for key, name in file_names(study.settings):
        if name.startswith(BUNDLED_CASE):
            yield Assumption("Input file", name, "", "", key, "It comes with pandapower, so it has no hash.")
        else:
            keys.setdefault(PurePosixPath(relative_name(study.resolve(name), study.path.parent)), key)
    for name, digest in case.provenance.input_files.items():
        yield _file_row(name, digest, _naming_key(PurePosixPath(name), keys), "")
    for meaning, path in others.items():
        yield _file_row(path.name, file_hash(path), _ON_THE_COMMAND, meaning)


def _naming_key(file: PurePosixPath, keys: Mapping[PurePosixPath, str]) -> str:
    """The key that names a file, its companion or its folder. Only a network's script pulls in others."""
    companions = (one for one in keys if (one.parent, one.stem) == (file.parent, file.stem))
    return next((keys[one] for one in (file, *companions, *file.parents) if one in keys), "network.source")


def _file_row(label: str, digest: str, source: str, meaning: str) -> Assumption:
    return Assumption("Input file", label, digest, "SHA-256", source, meaning)


def _curves(case: Case, plan: Plan) -> Iterator[Assumption]:
    """Those of the network as built and of the plan's options. Supplied scenarios use none."""
    used: dict[tuple[str, str], Any] = {}
    for model in getattr(case.source, "models", [case.source]):
        damage = getattr(model, "damage", None)
        for parts in damage.parts if damage else ():
            if damage and damage.builds_with(plan)[parts.build].any():
                used[parts.cause, parts.curve.settings.model_dump_json()] = parts.curve.settings
    ours = type(case.settings.fragility)()
    for (cause, _), curve in used.items():
        figures = curve.model_dump(exclude={"kind", "unit", "source"}, exclude_defaults=True)
        numbers = ", ".join(
            f"{name} {each:.6g}" if isinstance(each, float) else f"{name} {_shown(each)}"
            for name, each in figures.items()
        )
        unpublished = DEFAULT if curve in (ours.trees, ours.cable) else "The study, which names no source"
        source = {"": unpublished, "assumed": DEFAULT}.get(curve.source, curve.source)
        meaning = f"The chance that one unit fails in one {curve.per}."
        yield Assumption("Fragility curve", cause, f"{curve.kind}: {numbers}", curve.unit, source, meaning)


def _ownership(case: Case, plan: Plan, sources: Mapping[str, str]) -> Iterator[Assumption]:
    costs, options = case.catalogue.life_cycle, case.catalogue.option
    for option, item in {options[item]: item for item in np.flatnonzero(plan).tolist()}.items():
        life, upkeep = (
            sources.get(f"economics.{key}_by_option.{option.casefold()}")
            for key in ("life_years", "upkeep_share")
        )
        if life is None and costs.life_years[item] == case.settings.economics.life_years:
            life = f"economics.life_years ({sources['economics.life_years']})"
        years, meaning = float(costs.life_years[item]), "It is bought again when it wears out."
        yield Assumption("Life and upkeep", f"Life of '{option}'", years, "years", life or DEFAULT, meaning)
        if costs.first_cost[item] > 0:
            share, unit = float(costs.upkeep_per_year[item] / costs.first_cost[item]), "of first cost a year"
            yield Assumption("Life and upkeep", f"Upkeep of '{option}'", share, unit, upkeep or DEFAULT, "")
