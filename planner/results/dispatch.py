"""The result of `dispatch`."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from planner.results.provenance import Provenance
from planner.results.strict_json import strict_json


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One event's restoration, as the simulator replayed it. Hours count from the damage."""

    provenance: Provenance
    total_ens_mwh: float
    objective_mwh: float  # the same, unless loads are weighted by priority or by the study's measure
    simulator_mwh: float  # the objective with the study's own policies
    bound_mwh: float
    gap: float
    stop: str
    elapsed_s: float
    repairs: pd.DataFrame = field(repr=False)
    """asset, name, crew (from 1), crew_name, leave_h, start_h, finish_h, repair_h."""
    switching: pd.DataFrame = field(repr=False)
    """time_h, action (open or close), asset, name."""
    batteries: pd.DataFrame = field(repr=False)
    """battery, name, time_h, discharge_mw (until the battery's next row), stored_mwh, kind (battery or
    backup generator)."""
    buses: pd.DataFrame = field(repr=False)
    """bus, name, load_mw, restored_h (NaN for one that is never fed), ens_mwh."""
    supply: pd.DataFrame = field(repr=False)
    """time_h, demand_mw, served_mw."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    loss: float | None = None  # as replayed, in the study's measure

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/reference/commands.md lists the keys."""
        plain = {
            key: one.to_dict("records") if isinstance(one, pd.DataFrame) else one
            for key, one in vars(self).items()
        }
        loss = {"loss": self.total_ens_mwh if self.loss is None else self.loss}
        return strict_json(
            plain | self.provenance.measure.summary() | loss | {"provenance": self.provenance.summary()}
        )
