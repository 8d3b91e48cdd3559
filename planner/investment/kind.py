"""What a kind of investment has to say of itself: its offers, each with a cost and an effect.

The simulator, the search, both bounds and the reports know only the effects, and never the kinds.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

from planner.network.grid import Grid
from planner.network.lookup import AssetIndex, LabelIndex, UnknownAsset, bus_index
from planner.study.loading import StudyFile
from planner.study.sections.investment import Investment

NO_ASSET = -1


class Hardens(NamedTuple):
    """The asset fails as the study's `[options]` say for the item's option, and no longer as built."""


class Stores(NamedTuple):
    """A store of energy, which is full when a storm arrives. On the feeder, it can run an island."""

    bus: int
    charge_mw: float  # 0 for a tank of fuel
    discharge_mw: float
    lowest_mwh: float
    full_mwh: float
    behind_the_meter: bool = False  # serving just the loads of its bus


class AddsCrews(NamedTuple):
    """Crews with the depot and hours of `restoration`."""

    crews: int


class Opens(NamedTuple):
    """The branch is open during the event, or when the islanding scheme of the option's name says so."""


class Fits(NamedTuple):
    """A device at one or both ends of a branch."""

    branch: int
    from_switch: int  # what it puts at that end, or NO_SWITCH
    to_switch: int


class Builds(NamedTuple):
    """The asset is one of `Grid.unbuilt`, and stands only once it is bought."""


Effect = Hardens | Stores | AddsCrews | Opens | Fits | Builds


class Item(NamedTuple):
    """One row of a plan."""

    asset: int  # on which it stands: its bus's asset for a store, and NO_ASSET for crews
    option: str  # what plans call it
    cost: float
    effect: Effect
    slot: Hashable = None  # a plan holds at most one of a kind's items in a slot; left out, the asset
    project: Hashable = None  # a kind's items that share one are bought together; left out, each alone
    detail: str = ""  # for the reader of a plan


class Ownership(NamedTuple):
    life_years: float
    upkeep_share: float  # of the first cost, each year


@dataclass(frozen=True, eq=False)
class Offering:
    """What offers are made from, and what was found on the way. Any problem refuses the study."""

    study: StudyFile
    grid: Grid
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def investment(self) -> Investment:
        return self.study.settings.investment

    def asset(self, name: str, key: str) -> int | None:
        """None, with a problem noted under the study's key, if there is no such asset."""
        return self._found(self._assets, name, key)

    def bus(self, name: str, key: str) -> int | None:
        """Likewise, a row of `grid.buses`."""
        return self._found(self._buses, name, key)

    def _found(self, index: LabelIndex, name: str, key: str) -> int | None:
        try:
            return index.find(name)
        except UnknownAsset as error:
            self.problems.append(f"{key}: {error}")
            return None

    @cached_property
    def _assets(self) -> AssetIndex:
        return AssetIndex(self.grid)

    @cached_property
    def _buses(self) -> LabelIndex:
        return bus_index(self.grid)


class Kind(ABC):
    name: ClassVar[str]  # the type of its projects in a filing
    marked: ClassVar[bool] = False  # whether a map gives its items a marker of their own

    @abstractmethod
    def offers(self, offering: Offering) -> Iterable[Item]: ...

    def extended(self, study: StudyFile, grid: Grid) -> Grid:
        """The grid with any assets that this kind would build, so that storms can be drawn for them."""
        return grid

    def label(self, option: str) -> str:
        """What `check` counts an item as, and a map marks it as."""
        return self.name

    def usual(self, option: str) -> Ownership | None:
        """An assumption of this project. None lasts `economics.life_years`, and needs no further upkeep."""
        return None
