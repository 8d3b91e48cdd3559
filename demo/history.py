"""A synthetic outage history: past storms, simulated with values that the town's study does not hold."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.case import read_case
from planner.study.loading import load_study

# What `planner calibrate` has to find.
HIDDEN = {"fragility.robustness": 0.9, "repair.factor": 1.4, "restoration.mobilisation_h": 6}
_EVERYDAY_OUTAGES_A_YEAR = 9
_EVERYDAY_CAUSES = ("tree", "equipment", "animal", "vehicle", "planned")


class Storm(NamedTuple):
    storm: str
    start: datetime
    gust_m_s: float
    duration_h: float


class Record(NamedTuple):
    start: datetime
    end: datetime
    customers: int
    cause: str


STORMS = (
    Storm("Synthetic 2011", datetime(2011, 9, 3, 14), 31, 12),
    Storm("Synthetic 2013", datetime(2013, 8, 21, 2), 36, 14),
    Storm("Synthetic 2016", datetime(2016, 10, 6, 19), 28, 10),
    Storm("Synthetic 2018", datetime(2018, 9, 12, 7), 42, 12),
    Storm("Synthetic 2021", datetime(2021, 8, 27, 22), 33, 16),
    Storm("Synthetic 2024", datetime(2024, 9, 18, 11), 38, 10),
)


def write_history(study: Path, folder: Path, seed: int) -> None:
    random = np.random.default_rng(seed)
    records = _everyday_records(random)
    for number, storm in enumerate(STORMS):
        records += _storm_records(study, storm, seed + number, random)
    folder.mkdir(exist_ok=True)
    for name, rows in (("storms", STORMS), ("outages", sorted(records))):
        pd.DataFrame(rows).to_csv(
            folder / f"{name}.csv", index=False, lineterminator="\n", date_format="%Y-%m-%d %H:%M"
        )


def _storm_records(study: Path, storm: Storm, seed: int, random: np.random.Generator) -> list[Record]:
    """Records that add up to the simulated count of customers out. Which outage ends first is by chance."""
    wind = {"median_gust_m_s": storm.gust_m_s, "strength_log_sd": 0, "duration_h": storm.duration_h}
    hazard = {"kind": "hurricane", "start_hour": storm.start.hour, **wind}
    case = read_case(load_study(study, HIDDEN | {"hazard": hazard, "seed": seed}))
    curve = case.simulator.run(case.source.sample("report").batch(0, 1), case.as_built).curves
    steps = np.diff(np.round(curve.customers_out).astype(int), prepend=0)
    records, waiting = [], list[tuple[datetime, int]]()
    for hour, step in zip(curve.time_h.tolist(), steps.tolist(), strict=True):
        now = storm.start + timedelta(hours=hour)
        if step > 0:
            waiting.append((now, step))
        while step < 0:
            since, customers = waiting.pop(random.integers(len(waiting)))
            restored = min(customers, -step)
            records.append(Record(since, now, restored, "storm"))
            waiting += [(since, customers - restored)] * (restored < customers)
            step += restored
    return records


def _everyday_records(random: np.random.Generator) -> list[Record]:
    first, years = datetime(STORMS[0].start.year, 1, 1), STORMS[-1].start.year - STORMS[0].start.year + 1
    starts = (
        first + timedelta(days=day)
        for day in random.uniform(0, 365 * years, _EVERYDAY_OUTAGES_A_YEAR * years)
    )
    return [
        Record(
            start,
            start + timedelta(hours=random.lognormal(0.9, 0.4)),
            int(min(random.lognormal(5, 1), 1_500)) + 1,
            str(random.choice(_EVERYDAY_CAUSES)),
        )
        for start in starts
    ]
