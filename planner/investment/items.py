"""The catalogue's rows while it is being put together."""

from collections.abc import Hashable
from typing import NamedTuple


class Item(NamedTuple):
    asset_id: str
    option: str
    cost: float
    kind: int
    target: int
    slot: Hashable
    project: Hashable
