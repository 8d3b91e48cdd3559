"""Figures as JSON that any parser accepts."""

import math
from typing import Any


def strict_json(values: dict[str, Any]) -> dict[str, Any]:
    """The same with Python's own types throughout, and None for what is not finite."""
    return {key: _plain(value) for key, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return strict_json(value)
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None  # adding 0 turns -0.0 into 0.0
    return _plain(value.item()) if hasattr(value, "item") else value
