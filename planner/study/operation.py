"""Study sections on how the network is run and restored."""

from typing import Literal

from pydantic import Field

from planner.study.section import Section


class Restoration(Section):
    """Crews, switching and physics."""

    crews: int = Field(3, ge=0, le=10_000)
    """Repair crews. One crew mends one asset at a time."""
    mobilisation_h: float = Field(0.0, ge=0)
    """Hours from the end of the event until crews start."""
    ties: bool = False
    """Whether normally open ties may be closed."""
    switching_h: float = Field(1.0, ge=0)
    """Hours that switching takes, counted from the end of the event."""
    physics: Literal["connectivity"] = "connectivity"
    """What limits supply: islands and energy balance."""


class Storage(Section):
    """What holds for every battery."""

    charge_efficiency: float = Field(0.95, gt=0, le=1)
    """Energy stored for each unit drawn from the network."""
    discharge_efficiency: float = Field(0.92, gt=0, le=1)
    """Energy delivered for each unit taken from the store."""
