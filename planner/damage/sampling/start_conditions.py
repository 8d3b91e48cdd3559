"""The time of day and the state of charge at which each event finds the network."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from planner.arrays import Floats, Ints
from planner.hazards.random_streams import uniform
from planner.network.grid import Profiles
from planner.study.sections.events import Event

Start = float | Literal["random"]


@dataclass(frozen=True)
class Starts:
    hour: Start
    charge: Start  # NaN for the network's own
    steps: int
    step_h: float

    @classmethod
    def of(cls, event: Event, profiles: Profiles, default_hour: Start) -> "Starts":
        return cls(
            hour=default_hour if event.start_hour is None else event.start_hour,
            charge=np.nan if event.start_charge is None else event.start_charge,
            steps=profiles.value.shape[1],
            step_h=profiles.step_h,
        )

    def start_hour(self, scenario_key: Ints) -> Floats:
        if self.hour == "random":
            return np.floor(uniform("start hour", scenario_key) * self.steps) * self.step_h
        return np.full(len(scenario_key), self.hour, np.float64)

    def start_charge(self, scenario_key: Ints) -> Floats:
        if self.charge == "random":
            return uniform("start charge", scenario_key)
        return np.full(len(scenario_key), self.charge, np.float64)
