"""The study section on what can be bought."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from planner.study.amounts import parse_amount
from planner.study.section import FileName, Section


def _read_amount(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give an amount, such as 750000")
    return parse_amount(value) if isinstance(value, str) else value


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
    cost_per_km: Amount | None = Field(default=None, ge=0)
    """For each kilometre of line."""
    cost_per_pole: Amount | None = Field(default=None, ge=0)
    """For each pole of an overhead line."""
    cost_each: Amount | None = Field(default=None, ge=0)
    """For each asset, whatever its size."""

    @model_validator(mode="after")
    def _has_a_cost_that_fits(self) -> Self:
        by_size = self.cost_per_km is not None or self.cost_per_pole is not None
        if not by_size and self.cost_each is None:
            raise ValueError("give cost_per_km, cost_per_pole or cost_each")
        if by_size and self.kind != "line":
            raise ValueError(f"a {self.kind} has no length or poles, so give cost_each")
        return self


class Investment(Section):
    """The money, and what it can buy."""

    budget: Amount | None = Field(default=None, ge=0)
    """The most that a plan may cost, in the currency of the costs. `"1.5M"` and `"750k"` work too."""
    options: FileName | None = None
    """A table of `asset, option, cost`. A row replaces a rule's price for that asset and option."""
    rules: tuple[Rule, ...] = ()
    """Options priced by rule."""
