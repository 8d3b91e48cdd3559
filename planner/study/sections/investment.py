"""The study section on what can be bought."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from planner.study.sections.base import MOST_MONEY, MOST_NUMBER, FileName, Section
from planner.tables.amounts import parse_amount


def _read_amount(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give an amount, such as 750000")
    return parse_amount(value) if isinstance(value, str) else value


AUTO = "auto"
Amount = Annotated[float, BeforeValidator(_read_amount)]
AssetKind = Literal[
    "line", "trafo", "converter", "switch", "bus", "grid", "generator", "pv", "wind", "battery"
]


class Rule(Section):
    """Offers one option for every asset of a kind. The costs that are given add up."""

    option: str = Field(min_length=1)
    """The option's name."""
    kind: AssetKind = "line"
    """The kind of asset."""
    cost_per_km: Amount | None = Field(default=None, ge=0, le=MOST_MONEY)
    """For each kilometre of line."""
    cost_per_pole: Amount | None = Field(default=None, ge=0, le=MOST_MONEY)
    """For each pole of an overhead line."""
    cost_each: Amount | None = Field(default=None, ge=0, le=MOST_MONEY)
    """For each asset, whatever its size."""

    @model_validator(mode="after")
    def _has_a_cost_that_fits(self) -> Self:
        by_size = self.cost_per_km is not None or self.cost_per_pole is not None
        if not by_size and self.cost_each is None:
            raise ValueError("give cost_per_km, cost_per_pole or cost_each")
        if by_size and self.kind != "line":
            raise ValueError(f"a {self.kind} has no length or poles, so give cost_each")
        return self


class BatteryOffer(Section):
    """One size of grid-forming battery, full when a storm arrives. A site gets at most one battery."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("behind_the_meter",)

    name: str = ""
    """What plans call it. Left out, it is made from the size."""
    sites: tuple[str, ...] = Field(min_length=1)
    """The buses where it could stand."""
    power_mw: float = Field(gt=0, le=1_000_000)
    """For charging and discharging."""
    energy_mwh: float = Field(gt=0, le=1_000_000_000)
    """Its capacity."""
    depth_of_discharge: float = Field(default=1.0, gt=0, le=1)
    """The share of that which may be used."""
    behind_the_meter: bool = False
    """Whether it serves just the loads of its bus, through a transfer switch, and never the feeder."""
    cost: Amount = Field(ge=0, le=MOST_MONEY)
    """For each one built."""


class GeneratorOffer(Section):
    """One size of backup generator. Its tank is full when a storm arrives."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("behind_the_meter",)

    name: str = ""
    """What plans call it. Left out, it is made from the size."""
    sites: tuple[str, ...] = Field(min_length=1)
    """The buses where it could stand. A site gets at most one generator."""
    power_mw: float = Field(gt=0, le=1_000_000)
    """The most that it gives."""
    fuel_h: float = Field(gt=0, le=8_760)
    """Hours that its fuel lasts at full power, and longer in proportion below that. It is not refuelled."""
    behind_the_meter: bool = True
    """It serves the loads of its bus through a transfer switch. With `false`, it runs an island instead."""
    cost: Amount = Field(ge=0, le=MOST_MONEY)
    """For each one built."""


class DeviceOffer(Section):
    """One kind of device. A line gets at most one new device, which replaces any lesser one at that end."""

    kind: Literal["recloser", "switch", "remote switch", "fuse"]
    """What it is, and what plans call it."""
    sites: tuple[str, ...] = Field(min_length=1)
    """The lines at whose source end it could stand, or `"auto"`. A remote switch may also automate a tie."""
    cost: Amount = Field(ge=0, le=MOST_MONEY)
    """For each one built."""
    sites_per_feeder: int = Field(default=6, ge=1, le=1_000)
    """The most that `"auto"` proposes."""

    @field_validator("sites", mode="before")
    @classmethod
    def _auto_needs_no_list(cls, given: object) -> object:
        return (AUTO,) if isinstance(given, str) and given.strip().casefold() == AUTO else given


class TieOffer(Section):
    """A new line that is normally open, with a switch at each end. It can fail like any other."""

    name: str = Field(min_length=1)
    """What plans, `force`, `forbid` and tables of damage call it."""
    from_bus: str
    """One end."""
    to_bus: str
    """The other, at the same voltage."""
    length_km: float = Field(gt=0, le=20_000)
    """Along its route."""
    cost: Amount = Field(ge=0, le=MOST_MONEY)
    """For the line and its switches."""
    overhead: bool = True
    """False for a cable."""
    switch: Literal["switch", "remote switch"] = "switch"
    """How it is closed."""
    rating_mva: float | None = Field(default=None, gt=0, le=MOST_NUMBER)
    """Left out, the median of the network's lines at that voltage."""
    r_ohm_per_km: float | None = Field(default=None, ge=0, le=1_000)
    """Likewise."""
    x_ohm_per_km: float | None = Field(default=None, ge=0, le=1_000)
    """Likewise."""


class CrewOffer(Section):
    """Further crews, with the depot and hours of `restoration`."""

    most: int = Field(ge=1, le=100)
    """How many could be added."""
    cost_each: Amount = Field(ge=0, le=MOST_MONEY)
    """For each crew, over the life of the plan."""


class Islanding(Section):
    """Lines that are opened during the event, so that a cascade cannot cross them."""

    name: str = Field(min_length=1)
    """What plans call it."""
    lines: tuple[str, ...] = Field(min_length=1)
    """The branches to open."""
    cost: Amount = Field(default=0.0, ge=0, le=MOST_MONEY)
    """For the whole scheme."""
    open_at_risk: float | None = Field(default=None, gt=0, lt=1)
    """The lines are open in each hour in which the chance that a watched asset fails is at least this. That
    chance follows from the storm's intensity and the fragility as built. Left out, they stay open."""
    watch: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The assets whose risk counts. Left out, all."""

    @model_validator(mode="after")
    def _watches_for_a_reason(self) -> Self:
        if self.watch is not None and self.open_at_risk is None:
            raise ValueError("watch has no effect without open_at_risk. Give that too, such as 0.5")
        return self


class Choice(Section):
    """A project, by one of its assets."""

    asset: str
    """An id or a name, the bus of a battery or generator, or `crews`."""
    option: str | None = None
    """Left out, every option of the asset."""


class Limit(Section):
    """A cap or a demand on what a plan holds. On a line with several treatments, each one counts."""

    of: Literal["length_km", "length_mi", "cost", "count"]
    """What is added up: line hardened or built, what counts against the budget, or projects."""
    option: str | None = None
    """Only this option, such as `underground`, or this type of project, such as `battery`."""
    where: dict[str, str | float | tuple[str | float, ...]] = Field(default_factory=dict)
    """Only where `feeder`, `substation` or a column of the assets table has this value, or one of a list."""
    each: str | None = Field(default=None, min_length=1)
    """The limit holds for each `feeder`, each `substation`, or each value of a column of the assets table."""
    most: Amount | None = Field(default=None, ge=0, le=MOST_MONEY)
    """The cap."""
    least: Amount | None = Field(default=None, ge=0, le=MOST_MONEY)
    """The demand."""
    per_year: bool = False
    """Whether it holds for each year of a programme, and not for the whole plan."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.most is None and self.least is None:
            raise ValueError("give most, least or both")
        if self.most is not None and self.least is not None and self.least > self.most:
            raise ValueError(f"least ({self.least:g}) is more than most ({self.most:g}). Change one")
        return self


class Investment(Section):
    """The money, and what it can buy."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("combine", "limits")

    budget: Amount | None = Field(default=None, ge=0, le=MOST_NUMBER)
    """The most that a plan may cost, in the currency of the costs. `"1.5M"` and `"750k"` work too."""
    basis: Literal["first cost", "life-cycle"] = "first cost"
    """What counts against the budget. `life-cycle` is the present cost, or the first cost if more."""
    options: FileName | None = None
    """A table of `asset, option, cost`. A row replaces a rule's price for that asset and option."""
    rules: tuple[Rule, ...] = ()
    """Options priced by rule."""
    combine: bool = False
    """Whether an asset may take several options that go together, such as poles and vegetation."""
    limits: tuple[Limit, ...] = ()
    """Caps and demands besides the budget."""
    batteries: tuple[BatteryOffer, ...] = ()
    """Batteries that could be built."""
    generators: tuple[GeneratorOffer, ...] = ()
    """Backup generators that could be built."""
    devices: tuple[DeviceOffer, ...] = ()
    """Reclosers, fuses and switches that could be fitted."""
    ties: tuple[TieOffer, ...] = ()
    """Ties that could be built."""
    crews: CrewOffer | None = None
    """Crews that could be added."""
    islanding: tuple[Islanding, ...] = ()
    """Defensive islanding schemes."""
    force: tuple[Choice, ...] = ()
    """Projects that every optimised plan must hold. They count against the budget."""
    forbid: tuple[Choice, ...] = ()
    """Projects that none may hold."""
    group_by: Literal["asset", "zone", "lateral"] = "asset"
    """Lines are bought one by one, a protection zone at a time, or a lateral at a time."""
    max_project_km: float = Field(default=1.0, gt=0, le=MOST_NUMBER)
    """A longer lateral is split into projects of about this length."""

    @field_validator("islanding")
    @classmethod
    def _plans_can_tell_schemes_apart(cls, schemes: tuple[Islanding, ...]) -> tuple[Islanding, ...]:
        names = [scheme.name for scheme in schemes]
        for scheme in schemes:
            if scheme.open_at_risk is not None and names.count(scheme.name) > 1:
                raise ValueError(f"two schemes are called '{scheme.name}'. Give each its own name")
        return schemes
