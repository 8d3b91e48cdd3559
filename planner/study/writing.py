"""Values and comments as they stand in a study file."""

import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from planner.tables.mapping import sample_values

_MOST_SAMPLED = 2_000


def toml_value(value: Any) -> str:
    """On one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(one)}" for key, one in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def comment(text: str) -> str:
    """Whatever a user's names hold, it stays one line."""
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def column_samples(table: pd.DataFrame) -> list[str]:
    """Lines that show what each column holds."""
    rows = [f"  {heading}: {sample_values(cells.iloc[:_MOST_SAMPLED])}" for heading, cells in table.items()]
    return ["Its columns, with their first values:", *rows] if rows else []
