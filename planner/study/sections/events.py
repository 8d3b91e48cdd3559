"""What the study sections of all hazards share."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from planner.study.sections.base import MOST_EVENTS_A_YEAR, MOST_FACTOR, MOST_WORK_H, Section

Measure = Literal["gust", "flood_depth", "ground_acceleration", "severity", "radial_ice"]
SpeedUnit = Literal["m/s", "mph", "km/h", "kt"]
Averaging = Literal["3s", "1min", "10min", "1h"]


def _random_or_up_to(highest: float) -> PlainValidator:
    """One message for a wrong value, where a plain union would give one for each of its members."""

    def check(value: object) -> object:
        if value is None or value == "random":
            return value
        if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= highest:
            return float(value)
        raise ValueError(f'give a number from 0 to {highest:g}, or "random"')

    return PlainValidator(check, json_schema_input_type=float | Literal["random"])


StartHour = Annotated[float | Literal["random"] | None, _random_or_up_to(8784)]
StartCharge = Annotated[float | Literal["random"] | None, _random_or_up_to(1)]


class LaterStorm(Section):
    """A further event of the same kind and strength, for which crews stand down."""

    starts_h: float = Field(gt=0, le=MOST_WORK_H)
    """Hours from the start of the first event."""
    strength_factor: float = Field(default=1.0, gt=0, le=MOST_FACTOR)
    """Multiplies its intensity."""


class Event(Section):
    """What holds for every kind of hazard."""

    start_hour: StartHour = None
    """Hours after the profiles' first midnight at which the event starts, or `"random"`. Left out, it is
    random for a storm model and 0 for a table of scenarios."""
    start_charge: StartCharge = None
    """Share of each battery's usable energy at the start, or `"random"`. Left out, it is the network's."""
    annual_rate: float | None = Field(default=None, gt=0, le=MOST_EVENTS_A_YEAR)
    """Events a year."""
    later: tuple[LaterStorm, ...] = Field(default=(), max_length=20)
    """Events that follow the first."""

    @property
    def measure(self) -> Measure:
        """What the hazard's intensity is, and so which curves fit it."""
        return "gust"
