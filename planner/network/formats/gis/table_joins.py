"""Tables without geometry, joined to a layer by a key."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.network.elements.draft import some
from planner.network.formats.gis.attributes import column_of
from planner.network.formats.gis.files import Features
from planner.study.sections.gis import Join
from planner.tables.columns import Described, Texts, code_of
from planner.tables.headings import squeezed

_MOST_FIT = 0.9


def keys_of(cells: "pd.Series[Any]") -> Texts:
    """As they are compared: 7, 7.0 and " 7" are one key, and an empty cell is ""."""
    codes, values = column_of(cells)
    return np.array([code_of(one.code if isinstance(one, Described) else one) for one in values], object)[
        codes
    ]


def key_columns(attributes: pd.DataFrame, keys: Collection[str]) -> list[str]:
    """The columns nearly all of whose values are among these keys. Of equal columns, only the first."""
    found: dict[str, Texts] = {}
    for heading in map(str, attributes):
        cells = keys_of(attributes[heading])
        filled = pd.Series(cells[cells != ""])
        fits = len(filled) > len(cells) / 2 and filled.isin(keys).mean() >= _MOST_FIT
        if fits and not any(np.array_equal(cells, other) for other in found.values()):
            found[heading] = cells
    return list(found)


def joined(features: Features, label: str, table: Features, join: Join) -> tuple[Features, list[str]]:
    """The features with the table's columns, each as `TABLE.COLUMN`, and warnings."""
    wanted = keys_of(_column(features, join.by, label))
    keys = keys_of(_column(table, join.key, join.table))
    rows = table.attributes.set_axis(pd.Index(keys))[keys != ""]
    rows = rows[~rows.reset_index(names="joined by").astype(str).duplicated().to_numpy()]
    if len(twice := rows.index[rows.index.duplicated()].unique().intersection(pd.Index(wanted))):
        raise InputError(
            f"{join.table}: several different rows have {join.key} {some(list(twice))}, so it cannot be "
            f"joined to {label}. Keep one row for each key."
        )
    added = rows[~rows.index.duplicated()].reindex(wanted).add_prefix(f"{join.table}.")
    lost = list(pd.unique(wanted[(wanted != "") & ~pd.Series(wanted).isin(rows.index).to_numpy()]))
    warning = f"{label}: {join.table} has no row for these values of '{join.by}': {some(lost)}. Add them."
    attributes = pd.concat([features.attributes, added.reset_index(drop=True)], axis=1)
    return replace(features, attributes=attributes), [warning] * bool(lost)


def _column(features: Features, heading: str, label: str) -> "pd.Series[Any]":
    for written in features.attributes:
        if squeezed(written) == squeezed(heading):
            return features.attributes[written]
    found = ", ".join([*map(str, features.attributes), *features.passed_over])
    raise InputError(f"{label}: has no column '{heading}', which the study joins by. Use one of: {found}.")
