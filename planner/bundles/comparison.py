"""Every figure of two results side by side, found by walking them, so that a new figure is never missed."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from planner.results.provenance import Provenance
from planner.results.verification import Difference
from planner.study.paths import with_values

_RELATIVE, _ABSOLUTE = 1e-6, 1e-9  # the second is for what is zero but for rounding
_IDLE_KEYS = ("optimiser.time_limit_s", "name")  # a study without a name takes its folder's
# These tell of the clock, of where files lay or of how the run was asked for, and not of what it found.
_NOT_FIGURES = {"elapsed_s", "cut_short", "notes", "warnings", "study_toml", "source_study"}
_SECONDS = re.compile(r"[\d.,]+ (s|seconds)\b")
_ABSENT = "(absent)"


@dataclass
class Comparison:
    file_keys: tuple[str, ...] = ()  # the settings that name files, which a bundle may name otherwise
    earlier_release: bool = False  # whether the saved result may lack what has been added since
    figures: int = 0
    rounded: bool = False  # whether any figure is close without being identical
    differences: list[Difference] = field(default_factory=list)
    _settings_seen: bool = False

    def add(self, name: str, saved: Any, repeated: Any) -> None:
        if self.earlier_release and _is_unset(saved):
            return
        if isinstance(saved, Provenance) and isinstance(repeated, Provenance):
            self._add_settings(saved, repeated)
        elif is_dataclass(saved) and type(saved) is type(repeated):
            self._add_entries(name, _parts(saved), _parts(repeated), ".{}")
        elif isinstance(saved, pd.DataFrame) and isinstance(repeated, pd.DataFrame):
            self._add_table(name, saved, repeated)
        elif isinstance(saved, Mapping) and isinstance(repeated, Mapping):
            self._add_entries(name, saved, repeated, "[{!r}]")
        elif isinstance(saved, np.ndarray) and isinstance(repeated, np.ndarray):
            self._add_array(name, saved, repeated)
        elif isinstance(saved, tuple | list) and isinstance(repeated, tuple | list):
            self._add_entries(name, dict(enumerate(saved)), dict(enumerate(repeated)), "[{}]")
        elif not self._agree(saved, repeated):
            self._note(name, saved, repeated)

    def _note(self, name: str, saved: Any, repeated: Any, count: int = 1, kind: str = "figure") -> None:
        self.differences.append(Difference(kind, name.lstrip("."), _shown(saved), _shown(repeated), count))

    def _add_entries(
        self, name: str, saved: Mapping[Any, Any], repeated: Mapping[Any, Any], form: str
    ) -> None:
        for key in {**saved, **repeated}:
            self.add(name + form.format(key), saved.get(key, _ABSENT), repeated.get(key, _ABSENT))

    def _add_settings(self, saved: Provenance, repeated: Provenance) -> None:
        """A later release may have more keys. Settings are inputs, so they do not count as figures."""
        if not self._settings_seen:
            blank = dict.fromkeys((*self.file_keys, *_IDLE_KEYS))
            settings = Comparison(earlier_release=saved.product_version != repeated.product_version)
            settings.earlier_release |= self.earlier_release
            settings.add(
                "settings", with_values(saved.settings, blank), with_values(repeated.settings, blank)
            )
            settings.add("seed", saved.seed, repeated.seed)
            for one in settings.differences:
                self._note(one.name, one.saved, one.repeated, kind="input")
        self._settings_seen = True

    def _add_table(self, name: str, saved: pd.DataFrame, repeated: pd.DataFrame) -> None:
        if name.endswith(".assumptions"):
            saved, repeated = self._assumed(saved), self._assumed(repeated)
        if name.endswith(".investments") and (before := _plan(saved)) != (after := _plan(repeated)):
            for row in sorted(before ^ after):
                bought = ["bought" if row in plan else "not bought" for plan in (before, after)]
                self._note(f"{name}: {row}", bought[0], bought[1], kind="plan")
        elif len(saved) != len(repeated):
            self._note(f"len({name.lstrip('.')})", len(saved), len(repeated))
        else:
            self._add_entries(name, _columns(saved), _columns(repeated), "[{!r}]")

    def _assumed(self, table: pd.DataFrame) -> pd.DataFrame:
        """A filing's assumptions without those of the run itself, and without where each was written."""
        kept = table[
            ~table["group"].isin(["Run", "Note", "Warning", "Input file"])
            & ~table["item"].isin([*self.file_keys, *_IDLE_KEYS])
        ]
        return kept[["group", "item", "value", "unit"]]

    def _add_array(self, name: str, saved: Any, repeated: Any) -> None:
        if saved.shape != repeated.shape:
            self._note(f"{name}.shape", str(saved.shape), str(repeated.shape))
            return
        saved, repeated = saved.ravel(), repeated.ravel()
        if saved.dtype.kind == repeated.dtype.kind == "f":
            close = _close(saved, repeated)
            self.figures += len(saved)
            self.rounded |= not np.array_equal(saved[close], repeated[close], equal_nan=True)
        else:
            close = np.array(list(map(self._agree, saved.tolist(), repeated.tolist())), bool)
        if len(apart := np.flatnonzero(~close)):
            self._note(f"{name}[{apart[0]}]", saved[apart[0]], repeated[apart[0]], len(apart))

    def _agree(self, saved: Any, repeated: Any) -> bool:
        if isinstance(saved, str) and isinstance(repeated, str):
            return saved == repeated or _timeless(saved) == _timeless(repeated)
        if not (isinstance(saved, Real) and isinstance(repeated, Real)):
            return type(saved) is type(repeated) and bool(np.array_equal(saved, repeated))
        self.figures += 1
        if saved == repeated:
            return True
        if not (isinstance(saved, float) or isinstance(repeated, float)):  # counts are exact
            return False
        close = bool(_close(float(saved), float(repeated)))
        self.rounded |= close and not math.isnan(saved)
        return close


def _close(saved: Any, repeated: Any) -> Any:
    return np.isclose(saved, repeated, _RELATIVE, _ABSOLUTE, equal_nan=True)


def _timeless(text: str) -> str:
    """Work that follows a record does not know whether the clock or the user stopped the first run."""
    return "time limit" if text == "interrupted" else _SECONDS.sub("some seconds", text)


def _parts(result: Any) -> dict[str, Any]:
    return {one.name: getattr(result, one.name) for one in fields(result) if one.name not in _NOT_FIGURES}


def _columns(table: pd.DataFrame) -> dict[Any, Any]:
    return {name: column.to_numpy() for name, column in table.items() if name not in _NOT_FIGURES}


def _plan(table: pd.DataFrame) -> set[str]:
    return {f"{option} for {asset}" for asset, option in zip(table["asset"], table["option"], strict=True)}


def _is_unset(value: Any) -> bool:
    """As a field is that a file lacks."""
    if isinstance(value, pd.DataFrame):
        return value.columns.empty
    return value is None or value is _ABSENT or (isinstance(value, float) and math.isnan(value))


def _shown(value: Any) -> Any:
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, str | int | float | None) else f"({type(plain).__name__})"
