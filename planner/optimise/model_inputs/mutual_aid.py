"""Mutual aid as the bound sees it: never fewer crews than come, and never later."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.optimise.model_inputs.plan_links import AsBuilt
from planner.simulate.system import Rules


class AidCrews(NamedTuple):
    """Under any plan, at most `constant + slope @ buy` crews are called."""

    constant: float
    slope: Floats

    def at(self, buy: Floats) -> float:
        return self.constant + float((self.slope * buy).sum())


def aid_crews(
    scenarios: Scenarios,
    scenario: int,
    starts_h: float,
    rules: Rules,
    as_built: AsBuilt,
    project: Ints,
    near: Floats,
) -> AidCrews:
    """Their number is the lesser of a limit and a share of the work. This is whichever is less at `near`."""
    rows = np.arange(
        scenarios.first_row[scenario], scenarios.first_row[scenario + 1] if rules.most_aid else 0
    )
    rows = rows[scenarios.fails_at_h[rows] <= starts_h]
    built, crews = scenarios.item[rows] == AS_BUILT, scenarios.repair_h[rows] / rules.aid_work_h
    by_asset = np.bincount(scenarios.asset[rows[built]], crews[built], len(as_built.without_a_plan))
    slope = np.bincount(project[scenarios.item[rows[~built]]], crews[~built], len(near))
    by_work = AidCrews(
        float((by_asset * as_built.without_a_plan).sum()),
        slope - as_built.replaced_by_project(by_asset.astype(np.float64)),
    )
    return by_work if by_work.at(near) < rules.most_aid else AidCrews(rules.most_aid, np.zeros(len(near)))


def arrived(rules: Rules, after_event_h: Floats) -> Floats:
    """The most that the share of them which has come can be. It never falls."""
    span_h = max(rules.last_aid_h - rules.first_aid_h, 1e-9)
    return np.asarray(np.clip(1 - (rules.last_aid_h - after_event_h) / span_h, 0.0, 1.0))
