"""The columns of risk in a result's tables, and the names that earlier releases gave them.

A figure named `X_mwh` is energy. Its twin `X`, such as `cvar` or `gain_low`, is in the study's measure, and
reports read only the twins. `objective_mwh` and `bound_mwh` are the exceptions: they were released before
there were other measures, and equal their twins. Nothing outside this package knows those two names.
"""

import math
import re
from collections.abc import Callable

import pandas as pd

from planner.arrays import Floats
from planner.economics.measures import ENERGY, RiskMeasure
from planner.indices.intervals import Design, Interval

ENDS = ("", "_low", "_high")  # of the columns of an estimate and its interval
_HAS_A_TWIN = re.compile(r"(mean|var|cvar|gain|saved|objective|bound)(_\w+)?_mwh(_per_million)?")
_RELEASED_NAMES = {"objective": "objective_mwh", "bound": "bound_mwh"}


def columns(figure: str, interval: Interval, unit: str = "") -> dict[str, float]:
    return {
        f"{figure}{end}{unit}": math.nan if value is None else value
        for end, value in zip(ENDS, interval, strict=True)
    }


def twin_columns(figures: Callable[..., dict[str, Interval]], *losses: Floats) -> dict[str, float]:
    """The `figures` of the first row of each of `losses` as `X_mwh`, and those of the last as `X`."""
    row: dict[str, float] = {}
    for unit, at in (("_mwh", 0), ("", -1)):
        for name, interval in figures(*(each[at] for each in losses)).items():
            row |= columns(name, interval, unit)
    return row


def risk_columns(design: Design, losses: Floats) -> dict[str, float]:
    """The mean and the CVaR."""
    return twin_columns(lambda own: {"mean": design.mean(own), "cvar": design.cvar(own)}, losses)


def gain_columns(design: Design, before: Floats, after: Floats, name: str = "gain") -> dict[str, float]:
    """The fall in CVaR, with its paired interval."""
    return twin_columns(lambda *pair: {name: design.cvar_excess(*pair)}, before, after)


def complete_columns(result: object, measure: RiskMeasure, *tables: str) -> None:
    """Add the released names to a result's new tables, and the twins to those of the first release."""
    for name in tables:
        table: pd.DataFrame = getattr(result, name)
        twins = [key for key in map(str, table) if _HAS_A_TWIN.fullmatch(key) and measure == ENERGY]
        if missing := {twin: table[key] for key in twins if (twin := key.replace("_mwh", "")) not in table}:
            table = table.assign(**missing)
        for key, released in _RELEASED_NAMES.items():
            if key in table and released not in table:
                at = next(at for at, column in enumerate(table) if column in ("gap", *_RELEASED_NAMES))
                table = table.copy()
                table.insert(at, released, table[key])  # where it was released
        object.__setattr__(result, name, table)
