"""Study sections on what assets are made of, when each part fails, and what options change."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from planner.study.published_curves import BUILT_IN_CURVES
from planner.study.sections.base import MOST_FACTOR, MOST_NUMBER, MOST_WORK_H, Section
from planner.study.sections.curves import AnyCurve, LognormalCurve
from planner.study.sections.restoration import AssetKind


def _number_as_name(value: object) -> object:
    return str(value) if type(value) is int else value


def _name_or_table(value: object) -> object:
    if isinstance(value, str):
        if value not in BUILT_IN_CURVES:
            raise ValueError(f"no built-in curve '{value}'. Use one of {', '.join(BUILT_IN_CURVES)}")
        return BUILT_IN_CURVES[value]
    return {"kind": "lognormal"} | value if isinstance(value, dict) else value


def _takes_wind(curve: AnyCurve) -> AnyCurve:
    if curve.measure != "gust":
        raise ValueError(f"this curve takes a wind speed, not '{curve.unit}'. Use [[fragility.parts]]")
    return curve


def _takes_ice(curve: AnyCurve) -> AnyCurve:
    if curve.measure != "radial_ice":
        raise ValueError(f"this curve takes radial ice in 'mm' or 'in', not '{curve.unit}'")
    return curve


PoleClass = Annotated[str, BeforeValidator(_number_as_name)]
CurveSettings = Annotated[AnyCurve, Field(discriminator="kind"), BeforeValidator(_name_or_table)]
WindCurve = Annotated[CurveSettings, AfterValidator(_takes_wind)]
IceCurve = Annotated[CurveSettings, AfterValidator(_takes_ice)]

NESC_POLES = {name: BUILT_IN_CURVES[f"nesc-class-{name}"] for name in "235"}


class Part(Section):
    """Like units in series, on every asset that matches. An asset fails with the first of its parts."""

    name: str = Field(min_length=1)
    """A later entry of the same name replaces an earlier one, on the assets that it matches."""
    assets: tuple[AssetKind, ...] = Field(default=("line",), min_length=1)
    """The kinds of asset that have it."""
    overhead: bool | None = None
    """Only overhead lines, or only cables. Left out, both, but for wind and ice only overhead lines."""
    min_kv: float = Field(default=0.0, ge=0, le=10_000)
    """Only assets whose highest voltage is at least this."""
    where: dict[str, str | float] = Field(default_factory=dict)
    """Only assets with these values in these columns of the assets table."""
    hazards: tuple[str, ...] = ()
    """Only in hazards of these kinds. Left out, in all that the curve's unit fits."""
    curve: CurveSettings
    """The curve of one unit, or the name of a built-in curve."""
    units: float = Field(default=1.0, gt=0, le=1_000_000)
    """How many an asset has."""
    every_m: float | None = Field(default=None, ge=1, le=MOST_NUMBER)
    """In place of `units`, the metres of line for each."""
    repair_h: float = Field(gt=0, le=MOST_WORK_H)
    """Mean hours of work for each broken unit."""
    repair_each: bool = True
    """With `false`, `repair_h` counts once, however many units break."""

    @model_validator(mode="after")
    def _only_lines_have_length(self) -> Self:
        if self.every_m is not None and (set(self.assets) != {"line"} or self.units != 1):
            raise ValueError("every_m is for lines only, and takes the place of units")
        return self


class Ageing(Section):
    """How assets weaken with their `age_years`."""

    chance_per_year: float = Field(default=0.0, ge=0, le=MOST_FACTOR)
    """The chance of failure is multiplied by 1 plus this times the age."""
    strength_loss_per_year: float = Field(default=0.0, ge=0, le=0.1)
    """The share of its remaining strength that a part loses each year."""
    age_years: float = Field(default=0.0, ge=0, le=200)
    """The age of an asset for which the assets table has none."""


class IceFragility(Section):
    """How overhead lines bear ice. The defaults are assumptions."""

    conductor_mm: float = Field(default=14.0, ge=2, le=100)
    """The diameter of a bare conductor."""
    design_ice_mm: float = Field(default=12.7, ge=0, le=200)
    """The radial ice for which conductors are strung. The default is that of NESC's heavy district."""
    conductor_safety_factor: float = Field(default=3.0, gt=0, le=MOST_FACTOR)
    """The multiple of the design load under which half of all spans come down."""
    conductor_log_sd: float = Field(default=0.2, gt=0, le=5)
    """Standard deviation of the logarithm of the load that brings a span down."""
    wire_share: float = Field(default=0.67, ge=0, le=1)
    """The share of the wind's moment on a pole that comes from its wires, when they are bare."""
    sideways_share: float = Field(default=0.25, ge=0, le=1)
    """The share of the ice's weight that bends a pole as wind does, through lean and uneven tension."""
    trees: IceCurve = LognormalCurve(median=40.0, unit="mm", log_sd=0.6)
    """The curve of one span within reach of trees, in still air."""


class Fragility(Section):
    """What assets are made of, and when each part fails."""

    span_m: float = Field(default=50.0, ge=1, le=MOST_NUMBER)
    """Metres between poles. It gives the number of poles where the assets table has no `poles`."""
    pole_class: PoleClass = "5"
    """The class of a line's poles where the assets table has no `pole_class`."""
    poles: dict[str, WindCurve] = Field(default_factory=lambda: dict(NESC_POLES))
    """The curve of one pole, by class. Entries add to, or replace, NESC classes 2, 3 and 5."""
    tree_cover: float = Field(default=0.3, ge=0, le=1)
    """The share of spans within reach of trees, where the assets table has no `tree_cover`."""
    trees: WindCurve = LognormalCurve(median=70.0, unit="m/s", log_sd=0.3)
    """The curve of one span within reach of trees. The default is an assumption."""
    cable: WindCurve = LognormalCurve(median=120.0, unit="m/s", log_sd=0.4)
    """The curve of one kilometre of cable. The default is an assumption."""
    ice: IceFragility = IceFragility()
    """How overhead lines bear ice."""
    parts: tuple[Part, ...] = ()
    """Parts of any asset, for any hazard. On a line, those for wind or ice replace the built-in ones."""
    default_parts: bool = True
    """With `false`, only what `parts` lists can fail."""
    robustness: float = Field(default=1.0, ge=0.001, le=MOST_NUMBER)
    """Multiplies the intensity that every part withstands."""
    ageing: Ageing | None = None
    """How assets weaken with age. Left out, age plays no part."""
    draws: Literal["independent", "shared"] = "independent"
    """With `shared`, one random number in each event decides the fate of every asset."""
    segment_m: float | None = Field(default=None, ge=10, le=MOST_NUMBER)
    """Longer lines are cut into segments, each with its own intensity. Left out, a line has one."""
    step_h: float = Field(default=1.0, ge=0.01, le=24)
    """The longest time step over which curves `per = "hour"` are added up."""

    @field_validator("poles")
    @classmethod
    def _keep_built_in_classes(cls, given: dict[str, AnyCurve]) -> dict[str, AnyCurve]:
        return NESC_POLES | given


class OptionEffect(Section):
    """What buying an option does to an asset. What is left out stays as built."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("excludes",)

    pole_class: PoleClass | None = None
    """The class of the new poles."""
    strength_factor: float = Field(default=1.0, ge=0.001, le=MOST_NUMBER)
    """Multiplies the intensity that poles and `fragility.parts` withstand, as guying does."""
    tree_factor: float = Field(default=1.0, ge=0, le=1)
    """Multiplies the chance that trees bring a span down."""
    underground: bool = False
    """Whether cable replaces the poles and spans."""
    repair_factor: float = Field(default=1.0, gt=0, le=MOST_FACTOR)
    """Multiplies the repair time."""
    chance_factor: float = Field(default=1.0, ge=0, le=1)
    """Multiplies the chance that a unit fails."""
    raise_m: float = Field(default=0.0, ge=0, le=MOST_NUMBER)
    """Metres of flood water that are kept off."""
    parts: tuple[str, ...] = ()
    """The parts on which `strength_factor`, `chance_factor` and `raise_m` act. Left out, all."""
    curves: dict[str, CurveSettings] = Field(default_factory=dict)
    """New curves, by the name of the part. Such a part is new, as are new poles and cable."""
    excludes: tuple[str, ...] = ()
    """With `investment.combine`, the options that are alternatives to this one and never go with it."""

    def goes_with(self, other: "OptionEffect") -> bool:
        """Cable replaces the rest, and a part is replaced or raised only once."""
        twice = self.raise_m and other.raise_m
        return not (self.underground or other.underground or twice or self._renewed & other._renewed)

    @property
    def _renewed(self) -> set[str]:
        return {*self.curves, *["poles"] * (self.pole_class is not None)}

    @model_validator(mode="after")
    def _cable_has_no_poles(self) -> Self:
        if self.underground and (self.pole_class, self.strength_factor, self.tree_factor) != (None, 1, 1):
            raise ValueError("a cable has no poles or spans, so give only repair_factor with underground")
        return self
