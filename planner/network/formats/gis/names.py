"""Names that stay with a feature when others are added, removed or sorted."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Ints
from planner.tables.columns import Texts
from planner.tables.table import natural_key


def feature_names(features: pd.DataFrame, noun: str, taken: Collection[str] = ()) -> Texts:
    """A name that is missing or shared gets a code that depends only on where the feature is."""
    names = features["name"].to_numpy(object).copy()
    uses = Counter(name.casefold() for name in (*names, *taken))
    rows = np.flatnonzero([not name or uses[name.casefold()] > 1 for name in names])
    geometry = features["geometry"].to_numpy()[rows]
    marks = np.column_stack([shapely.bounds(geometry), shapely.bounds(shapely.centroid(geometry))[:, :2]])
    for row, mark in zip(rows.tolist(), np.round(np.nan_to_num(marks) * 1e6).astype("<i8"), strict=True):
        names[row] = f"{names[row] or noun}-{hashlib.blake2s(mark.tobytes(), digest_size=4).hexdigest()}"
    return distinct(names, taken)


def distinct(names: Iterable[str], taken: Collection[str] = ()) -> Texts:
    """The second of a name ends in `~2`."""
    uses, result = Counter(name.casefold() for name in taken), []
    for name in names:
        uses[name.casefold()] += 1
        result.append(name if (count := uses[name.casefold()]) == 1 else f"{name}~{count}")
    return np.array(result, object)


def name_order(names: Texts) -> Ints:
    keys = ["\0".join(natural_key(name)[0]) for name in names]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
