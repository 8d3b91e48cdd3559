"""The study section on ordinary faults: those that come one at a time, outside storms."""

from typing import Annotated

from pydantic import Field

from planner.study.sections.base import MOST_EVENT_H, MOST_FACTOR, Section

MOST_FAULTS_PER_KM_YEAR = 100


class Reliability(Section):
    """Permanent faults of lines outside storms. The defaults are assumptions."""

    overhead_faults_per_km_year: float = Field(default=0.1, ge=0, le=MOST_FAULTS_PER_KM_YEAR)
    """For overhead line. A `faults_per_km_year` column in the assets table gives a line its own rate."""
    cable_faults_per_km_year: float = Field(default=0.03, ge=0, le=MOST_FAULTS_PER_KM_YEAR)
    """For cable, and for a line that a plan puts underground."""
    overhead_repair_h: float = Field(default=4.0, ge=0.1, le=MOST_EVENT_H)
    """Hours from a fault until the line is back in service, with the crew's response and travel."""
    cable_repair_h: float = Field(default=10.0, ge=0.1, le=MOST_EVENT_H)
    """The same for cable."""
    switching_h: float | None = Field(default=None, ge=0, le=MOST_EVENT_H)
    """Hours from a fault until switching by hand is done. Left out, `restoration.switching_h`."""
    remote_switching_h: float | None = Field(default=None, ge=0, le=MOST_EVENT_H)
    """Hours from a fault until remote switches have acted. Left out, `restoration.remote_switching_h`."""
    fault_factor_by_option: dict[str, Annotated[float, Field(ge=0, le=MOST_FACTOR)]] = Field(
        default_factory=dict
    )
    """Multiplies a hardened line's rate. Left out, 0.75 for `vegetation`, 0.5 for `covered conductor`, and
    otherwise 1."""
