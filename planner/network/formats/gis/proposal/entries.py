"""A layer as `planner init` sees it, and the entry that it writes for the layer."""

import textwrap
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from planner.errors import InputError
from planner.network.formats.gis.attributes import means
from planner.network.formats.gis.columns import COLUMNS
from planner.network.formats.gis.coordinate_systems import layer_in_degrees
from planner.network.formats.gis.files import Features, Geometries, StoredLayer, read_features
from planner.study.sections.gis import Role
from planner.study.writing import column_samples, comment, toml_key, toml_value
from planner.tables.headings import squeezed

_MOST_ROWS = 5_000  # of a table, which may have millions


@dataclass(frozen=True, eq=False)
class Sketch:
    """What is wrong with a layer is said when it is used."""

    layer: StoredLayer
    name: str  # by which a study finds it
    crs: str | None

    def read(self, most: int | None) -> Features:
        try:
            return read_features(self.layer, most=most, named=["OBJECTID"])
        except InputError:
            return Features(np.zeros(0, object), pd.DataFrame(), None)

    @cached_property
    def features(self) -> Features:
        return self.read(None if self.layer.drawn else _MOST_ROWS)

    @property
    def table(self) -> pd.DataFrame:
        return self.features.attributes

    @cached_property
    def degrees(self) -> Geometries:
        """None for each feature whose place on the earth is not known."""
        try:
            return layer_in_degrees(self.layer, self.features, None, self.crs)[0]
        except InputError:
            return np.full(len(self.table), None, object)

    @cached_property
    def is_lines(self) -> bool:
        return bool((shapely.get_dimensions(self.features.geometry) == 1).any())

    @property
    def own_name(self) -> str:
        return squeezed(self.layer.name.removeprefix("main."))


@dataclass(eq=False)
class Entry:
    sketch: Sketch
    holds: Role
    keys: dict[str, Any] = field(default_factory=dict)  # the others of a GisLayer
    remarks: list[str] = field(default_factory=list)
    offers: list[str] = field(default_factory=list)  # lines that the user may take out of their comment
    is_read: bool = True
    is_ready: bool = False  # from a ready mapping

    def column(self, ours: str) -> str | None:
        """The heading that gives one of our columns, by the mapping or by itself."""
        spellings = COLUMNS[self.holds].spellings
        mapped = (
            theirs
            for name, theirs in self.keys.get("columns", {}).items()
            if spellings.get(squeezed(name)) == ours
        )
        stated: str | None = next(mapped, None)
        return means(self.sketch.layer, self.sketch.table, self.holds, ours) if stated is None else stated

    def lacks(self, ours: str) -> bool:
        return self.column(ours) is None and ours not in self.keys.get("defaults", {})

    def assume(self, guess: str = "", **keys: dict[str, Any]) -> None:
        """A guess that can move a figure has words, which every run repeats until the user deletes them."""
        for key, more in keys.items():
            self.keys[key] = self.keys.get(key, {}) | more
        if guess:
            self.keys["assumed"] = [*self.keys.get("assumed", ()), guess]

    def text(self) -> list[str]:
        lines = [
            "[[network.gis.layers]]",
            f"layer = {toml_value(self.sketch.name)}",
            f'holds = "{self.holds}"',
        ]
        for key, value in sorted(self.keys.items(), key=lambda item: item[0] == "assumed"):
            if key == "values":
                lines += [
                    f"values.{toml_key(column)} = {toml_value(words)}" for column, words in value.items()
                ]
            elif key == "assumed" and value:
                lines += ["assumed = [              # ASSUMED: runs warn of these until you delete the key"]
                lines += [*(f"    {toml_value(guess)}," for guess in value), "]"]
            elif value:
                lines.append(f"{key} = {toml_value(value)}")
        about = [line for remark in self.remarks for line in textwrap.wrap(remark, 108)]
        samples = [] if self.is_ready else column_samples(self.sketch.table)
        lines = lines if self.is_read else list(map(comment, lines))
        return [*map(comment, about), *lines, *map(comment, (*self.offers, *samples))]
