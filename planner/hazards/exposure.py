"""What a hazard is given, and what it hands to the fragility curves."""

from dataclasses import dataclass
from typing import Protocol

from planner.arrays import Floats, Ints
from planner.hazards.streams import name_keys
from planner.network.grid import Grid, Table


@dataclass(frozen=True, eq=False)
class Sites(Table):
    """The assets at which a hazard is worked out."""

    asset: Ints
    key: Ints  # from the asset's id, so its draws stay the same when other assets come and go
    x_km: Floats
    y_km: Floats

    @classmethod
    def of(cls, grid: Grid, asset: Ints) -> "Sites":
        key = name_keys(grid.assets.id[position] for position in asset)
        return cls(asset, key, grid.assets.x_km[asset], grid.assets.y_km[asset])


class Exposure(Protocol):
    """The intensity at each site over time, in a batch of events. Wind is the 3-second gust in m/s."""

    @property
    def peak(self) -> Floats:
        """The highest intensity, scenarios by sites."""

    @property
    def end_h(self) -> Floats:
        """When each event ends."""

    def first_reaches_h(self, scenario: Ints, site: Ints, intensity: Floats) -> Floats:
        """When each site first sees an intensity that is no more than its peak."""


class Hazard(Protocol):
    """A model of events. It holds no state, so threads and processes can share it."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, in words for the user."""

    def expose(self, scenario_key: Ints, exceedance: Floats) -> Exposure:
        """An event for each key. `exceedance` is the chance of a stronger one; the sampler stratifies it."""
