"""LBNL REPAIR's example and its published plan, read as REPAIR reads them.

docs/developers/repair-benchmark.md explains each reading.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

# REPAIR's program adds these to the listed events. Each ends with its events a year and its hours.
_OVERHEAD_FAULT, _CABLE_FAULT, _SUBSTATION_FAULT = (0.2, 2), (0.1, 1), (0.05, 1)
_EXTREME_EVENTS = (([1, 2, 3], [1], 0.02, 50), ([43, 26, 37], [], 0.01, 60))  # branches, substations
# A battery follows a daily cycle whose steepest hour its charger must manage, which caps what it ever holds.
USABLE_SHARE = 0.9


class Event(NamedTuple):
    rows: frozenset[int]  # of the table of branches, from 0
    per_year: float
    duration_h: int
    extreme: bool


class Plan(NamedTuple):
    ties: frozenset[int]  # rows of the table of candidates, from 0
    battery_kwh: dict[int, float]  # by bus


@dataclass(frozen=True)
class Example:
    folder: Path
    as_numbered: bool = False  # REPAIR itself takes an event's branch number, which counts from 1, as a row

    def table(self, name: str, part: str = "example_case") -> pd.DataFrame:
        return pd.read_csv(self.folder / part / f"{name}.csv", dtype={"branches": str, "substations": str})

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self.table("generalParameters").to_dict("records")[0]

    @cached_property
    def branches(self) -> pd.DataFrame:
        return self.table("branches")

    @cached_property
    def candidates(self) -> pd.DataFrame:
        return self.table("branch_candidates")

    @cached_property
    def substations(self) -> pd.DataFrame:
        return self.table("substations").set_index("substation_index")

    @cached_property
    def storage(self) -> pd.DataFrame:
        return self.table("storage_candidates").set_index("bus")

    @cached_property
    def buses(self) -> list[int]:
        return sorted({*self.branches["from_bus"], *self.branches["to_bus"]})

    @cached_property
    def closed(self) -> pd.Series:
        return (self.branches["switch"] == 0) | (self.branches["switch_nc"] == 1)

    @cached_property
    def peak_kw(self) -> dict[int, float]:
        return self.table("loads").groupby("bus")["peakDemand_kw"].sum().to_dict()

    @cached_property
    def days_a_year(self) -> np.ndarray:
        return self.table("days")["weight"].to_numpy(float)

    def profile(self, kind: str) -> np.ndarray:
        """A row for each typical day, and a column for each hour."""
        return self.table("hourly_profiles").set_index(["type", "day"]).loc[kind].to_numpy(float)

    @cached_property
    def mean_day(self) -> np.ndarray:
        return np.average(self.profile("demand_profile"), axis=0, weights=self.days_a_year)

    @property
    def lost_load_per_kwh(self) -> float:
        return self.parameters["c_imb_usd_kwh"] * self.parameters["pf"]

    @cached_property
    def events(self) -> list[Event]:
        events = [
            self._event([number], [], *(_OVERHEAD_FAULT if overhead else _CABLE_FAULT))
            for number, overhead in zip(self.branches["branch_index"], self.branches["OH"], strict=True)
        ]
        events += [self._event([], [number], *_SUBSTATION_FAULT) for number in self.substations.index]
        events += [
            self._event(_numbers(row.branches), _numbers(row.substations), row.frequency, row.duration)
            for row in self.table("list_of_events").fillna("").itertuples()
        ]
        return events + [self._event(*event)._replace(extreme=True) for event in _EXTREME_EVENTS]

    def _event(self, numbers: list[int], substations: list[int], per_year: float, duration_h: int) -> Event:
        """A substation that fails takes out the branches that leave it."""
        buses = self.substations.loc[substations, "bus"].tolist()
        leaving = self.branches[["from_bus", "to_bus"]].isin(buses).any(axis=1)
        rows = {number - self.as_numbered for number in [*numbers, *self.branches["branch_index"][leaving]]}
        return Event(frozenset(rows) & set(self.branches.index), per_year, int(duration_h), False)

    @cached_property
    def published_plan(self) -> Plan:
        """The solution counts lines from 0, the existing ones first."""
        lines, stores = self.table("line_inv", "solutions"), self.table("storage_inv", "solutions")
        ties = lines["L_c"][lines["x_fix_l"] > 0.5] - len(self.branches)
        return Plan(frozenset(ties), stores[stores["x_sd"] > 0.5].set_index("H")["x_sd_var_kwh"].to_dict())

    @cached_property
    def published_costs(self) -> dict[str, float]:
        return self.table("obj_inv", "solutions").to_dict("records")[0]

    def annuity(self, years: float) -> float:
        rate = self.parameters["discount_rate"]
        return (1 - (1 + rate) ** -years) / rate

    def battery_kw(self, bus: int, kwh: float) -> float:
        return float(kwh / self.storage.at[bus, "s_charge"])

    def battery_price(self, bus: int, kwh: float) -> float:
        """REPAIR divides the listed price by the battery's hours, and applies that to its power."""
        site = self.storage.loc[bus]
        per_kw = site["c_SD_var_usd_kwh"] / site["s_charge"]
        return float(site["c_SD_fix_usd"] + per_kw * self.battery_kw(bus, kwh))

    def yearly_cost(self, plan: Plan) -> float:
        ties = self.candidates.iloc[sorted(plan.ties)]
        return float((ties["c_fix_usd"] / self.annuity(ties["lifetime"])).sum()) + sum(
            self.battery_price(bus, kwh) / self.annuity(self.storage.at[bus, "lifetime"])
            for bus, kwh in plan.battery_kwh.items()
        )


def _numbers(cell: str) -> list[int]:
    return [int(float(number)) for number in cell.split(",") if number]
