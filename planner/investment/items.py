"""The catalogue's rows while it is being put together."""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class Item:
    asset_id: str
    option: str
    cost: float
    kind: int
    target: int
    slot: Hashable
    project: Hashable
