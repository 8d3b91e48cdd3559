"""What a plan is worth."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from planner.results.estimates import Estimate
from planner.results.strict_json import strict_json


@dataclass(frozen=True, eq=False)
class Appraisal:
    """What a plan avoids. Annual figures need an event rate or fault rates, and those in money prices too."""

    per_event: pd.DataFrame
    """key, label, unit, then means over all events: as_built, with_plan, avoided, avoided_low and
    avoided_high. With an event rate, also avoided_per_year."""
    events_per_year: float | None = None
    life_years: float | None = None
    discount_rate: float | None = None
    present_cost: float | None = None  # renewals and upkeep included
    avoided_annual_loss: Estimate | None = None  # in storms and ordinary faults together, like the next two
    net_present_value: Estimate | None = None
    benefit_cost_ratio: Estimate | None = None
    warnings: tuple[str, ...] = ()  # also among those of the evaluation
    first_cost: float | None = None
    upkeep_per_year: float | None = None
    ordinary_faults: pd.DataFrame | None = None
    """key, label, unit, then figures for an average year outside storms: as_built, with_plan and avoided."""
    # The two parts of the totals, where the study has fault rates. The storms' needs an event rate.
    storm_avoided_annual_loss: Estimate | None = None
    storm_benefit_cost_ratio: Estimate | None = None
    ordinary_avoided_annual_loss: float | None = None  # no sample is drawn, so these have no interval
    ordinary_benefit_cost_ratio: float | None = None
    notes: tuple[str, ...] = ()  # what was assumed of ordinary faults
    build_years: int | None = None  # of a programme, whose present values count each project from its own

    def summary(self) -> dict[str, Any]:
        """Figures that the study cannot give are left out."""
        return strict_json(
            {
                key: value.set_index("key").to_dict("index") if isinstance(value, pd.DataFrame) else value
                for key, value in asdict(self).items()
                if value is not None and key not in ("warnings", "notes")
            }
        )
