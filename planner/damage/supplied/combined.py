"""The damage under treatments that go together, from a table of scenarios.

A table may give it, under an option such as `poles + vegetation`. Otherwise an asset fails wherever it fails
under each treatment alone, at the latest of those times and with the least of that work. Treatments that act
on different causes do better than that together, so it never flatters them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.investment.catalogue import Catalogue


class Rows(NamedTuple):
    scenario: Ints
    asset: Ints
    build: Ints
    fails_at_h: Floats
    repair_h: Floats


def treatments(option: str) -> frozenset[str]:
    return frozenset(part.strip().casefold() for part in option.split("+"))


def combined_rows(
    table: Rows, option: Ints, names: Sequence[str], catalogue: Catalogue
) -> tuple[Rows, list[str]]:
    """The rows of every combination, and those that had to be guessed. `option` is each row's in `names`."""
    given = {treatments(name): code for code, name in enumerate(names)}
    wanted: list[tuple[int, int, int, int]] = []  # a build, its asset, an option that it needs, and how many
    guessed: dict[str, None] = {}
    for build, asset in enumerate(catalogue.combinations.asset.tolist(), len(catalogue)):
        own = [catalogue.option[item] for item in catalogue.items_of(build)]
        codes = [given.get(treatments(" + ".join(own)), -1)]
        if codes == [-1] and len(own) > 1:
            codes, guessed[" + ".join(own)] = [given.get(treatments(one), -1) for one in own], None
        wanted += [(build, asset, code, len(codes)) for code in codes]
    needs = pd.DataFrame(wanted, columns=["build", "asset", "option", "parts"], dtype=np.int64)
    spelling = np.array([given[treatments(name)] for name in names], np.int64)
    found = pd.DataFrame(table._asdict()).drop(columns="build").assign(option=spelling[option])
    groups = found.merge(needs, on=["asset", "option"]).groupby(
        ["scenario", "asset", "build", "parts"], as_index=False
    )
    rows = groups.agg(
        fails_at_h=("fails_at_h", "max"), repair_h=("repair_h", "min"), count=("option", "nunique")
    )
    rows = rows[rows["count"] == rows["parts"]]
    return Rows(*(rows[name].to_numpy() for name in Rows._fields)), list(guessed)
