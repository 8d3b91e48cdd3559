"""Study sections on how the network is run and restored."""

from typing import ClassVar, Literal

from pydantic import Field, model_validator

from planner.study.sections.base import LEAST_NUMBER, MOST_EVENT_H, MOST_NUMBER, MOST_WORK_H, Section

AssetKind = Literal[
    "line", "trafo", "converter", "switch", "bus", "grid", "generator", "pv", "wind", "battery"
]


class Team(Section):
    """Crews that are alike. What is left out is taken from `restoration`."""

    name: str = ""
    """What schedules call them."""
    crews: int = Field(default=1, ge=1, le=10_000)
    """How many there are."""
    depot: str | None = None
    """The bus from which they set out."""
    pace: float = Field(default=1.0, ge=0.001, le=100)
    """Their skill: at a pace of 2 a repair takes half its time."""
    mends: tuple[AssetKind, ...] | None = Field(default=None, min_length=1)
    """The kinds of asset that they can mend. Left out, all."""
    shift_start_h: float | None = Field(default=None, ge=0, lt=24)
    """The hour of the day at which they start."""
    shift_h: float | None = Field(default=None, ge=1, le=24)
    """The hours that they work a day."""


class MutualAid(Section):
    """Crews from other utilities, with the depot and hours of `restoration`. They mend everything."""

    work_h_per_crew: float = Field(ge=0.01, le=MOST_NUMBER)
    """One crew is called for each so many hours of repair work that is waiting when repairs begin."""
    most: int = Field(default=1_000, ge=1, le=50_000)
    """The most that can come."""
    first_arrival_h: float = Field(default=24.0, ge=0, le=MOST_EVENT_H)
    """Hours after the event from which they come, at an even rate."""
    last_arrival_h: float = Field(default=96.0, ge=0, le=MOST_EVENT_H)
    """Hours after the event at which the last has come."""

    @model_validator(mode="after")
    def _last_comes_last(self) -> "MutualAid":
        if self.last_arrival_h < self.first_arrival_h:
            raise ValueError(f"last_arrival_h ({self.last_arrival_h:g}) is before first_arrival_h. Raise it.")
        return self


class Assessment(Section):
    """Patrols that find the damage. They follow mobilisation, and no repair begins until they are done."""

    hours: float = Field(ge=0, le=MOST_EVENT_H)
    """How long they take after a large storm."""
    faults: int = Field(default=1, ge=1, le=1_000_000_000)
    """A large storm damages at least so many assets as built.

    After a smaller one they take less, in proportion.
    """


class Night(Section):
    """Slower work after dark, for every crew that is on shift then."""

    pace: float = Field(ge=0.01, le=1)
    """The share of the day's pace, for travel too."""
    start_h: float = Field(default=19.0, ge=0, lt=24)
    """The hour of the day at which it begins."""
    hours: float = Field(default=12.0, gt=0, le=24)
    """How long it lasts."""


class Restoration(Section):
    """Crews, switching and physics."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("switch_before_crews",)

    crews: int = Field(default=3, ge=0, le=10_000)
    """Repair crews. One crew mends one asset at a time. `teams` replaces this."""
    teams: tuple[Team, ...] = ()
    """Crews that differ in depot, skill or hours."""
    mobilisation_h: float = Field(default=0.0, ge=0, le=MOST_EVENT_H)
    """Hours from the end of the event until crews start."""
    assessment: Assessment | None = None
    """Time to find the damage."""
    mutual_aid: MutualAid | None = None
    """Crews that arrive over the following days."""
    night: Night | None = None
    """Slower work after dark."""
    travel_km_h: float | None = Field(default=None, ge=0.01, le=MOST_NUMBER)
    """Speed over the straight line between two jobs. Left out, travel takes no time."""
    depot: str | None = None
    """The bus from which crews set out. Left out, each starts at its first job."""
    shift_start_h: float = Field(default=6.0, ge=0, lt=24)
    """The hour of the day at which crews start."""
    shift_h: float = Field(default=24.0, ge=1, le=24)
    """The hours that crews work a day. A job that is not finished waits for the next shift."""
    repair_policy: Literal[
        "optimised", "critical-first", "most-customers-first", "shortest-first", "random"
    ] = "optimised"
    """How the order of repairs is chosen."""
    ties: bool = False
    """Whether normally open ties may be closed."""
    switching_h: float = Field(default=1.0, ge=0, le=MOST_NUMBER)
    """Hours that switching by hand takes, counted from when crews are out, or from a later fault."""
    switch_before_crews: bool = False
    """Whether someone switches by hand from the end of the event, without waiting for `mobilisation_h`."""
    remote_switching_h: float = Field(default=5 / 60, ge=0, le=MOST_NUMBER)
    """Hours from a fault until remote switches have acted. They do not wait for the event to end."""
    switch_during_event: bool = False
    """Whether all switching starts at each fault, without waiting for the event to end."""
    isolation: Literal["element", "zone"] = "element"
    """With `zone`, a fault darkens its protection zone until isolated, and its section until mended."""
    shedding: Literal["partial", "sections"] = "partial"
    """Where power is short, whether a load may be served in part, or whole switchable sections go off."""
    physics: Literal["connectivity", "linear", "ac"] = "connectivity"
    """What limits supply: islands and energy balance, also linear power flow, or AC power flow."""
    cascades: bool = False
    """Whether overloaded branches trip after a fault, before generation can be redispatched."""
    trip_loading: float = Field(default=1.0, ge=1, le=MOST_NUMBER)
    """The multiple of its rating at which a branch trips."""
    trip_h: float = Field(default=1.0, gt=0, le=MOST_WORK_H)
    """Hours until a tripped branch returns."""

    @property
    def switching_wait_h(self) -> float:
        """From the end of a storm until anyone is out to switch by hand."""
        return 0.0 if self.switch_before_crews else self.mobilisation_h

    @model_validator(mode="after")
    def _cascades_need_flows(self) -> "Restoration":
        if self.cascades and self.physics == "connectivity":
            raise ValueError("cascades need power flow. Set physics to 'linear'.")
        return self


class Storage(Section):
    """What holds for every battery."""

    charge_efficiency: float = Field(default=0.95, ge=LEAST_NUMBER, le=1)
    """Energy stored for each unit drawn from the network."""
    discharge_efficiency: float = Field(default=0.92, ge=LEAST_NUMBER, le=1)
    """Energy delivered for each unit taken from the store."""
    policy: Literal["serve", "reserve"] = "serve"
    """`serve` covers any shortage at once. `reserve` keeps the energy for critical load."""
