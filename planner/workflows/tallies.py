"""What is kept of a batch of simulated scenarios: weighted sums, which add up over batches."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.indices.phases import Phases, of_steps
from planner.indices.shapes import INDICES
from planner.simulate.outcomes import Curves, Outcomes

# Fine at first and 1.7% apart later, so that one grid serves a squall and a year-long recovery alike.
GRID_H = 2 * np.expm1(np.arange(640) / 60)
CURVES = ("lost_mw", "lost_share", "critical_lost_mw", "customers_out", "lines_out")
INDICATORS = {"load": ("MW", "MWh"), "lines": ("lines", "line-hours")}


@dataclass(frozen=True, eq=False)
class Tally:
    curves: Floats  # CURVES by GRID_H
    loads: Floats  # energy not supplied and hours out, by load
    indices: Floats  # the sum, the weight and the count left out as undefined; by INDICATORS by INDICES

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def tally(outcomes: Outcomes, scenarios: Scenarios, weight: Floats, lines: int) -> Tally:
    by_load = [
        (values * weight[:, None]).sum(axis=0) for values in (outcomes.load_ens_mwh, outcomes.load_outage_h)
    ]
    values = np.array(
        [[index.of(phases) for index in INDICES] for phases in _phases(outcomes.curves, scenarios, lines)]
    )
    defined = ~np.isnan(values)
    sums = [
        (np.where(defined, values, 0.0) * weight).sum(axis=2),
        (defined * weight).sum(axis=2),
        (~defined).sum(axis=2),
    ]
    return Tally(_on_grid(outcomes.curves, weight), np.array(by_load), np.array(sums, np.float64))


def _phases(curves: Curves, scenarios: Scenarios, lines: int) -> list[Phases]:
    end_h = scenarios.event_end_h
    if scenarios.later_storms_h is not None:
        end_h = np.maximum(end_h, scenarios.later_storms_h.max(axis=(1, 2), initial=0.0))
    each = [
        (curves.load_out_mw, curves.lost_mw, curves.demand_mw),
        (curves.lines_out, curves.lines_out, np.full(len(curves.time_h), float(lines))),
    ]
    return [of_steps(curves.first_point, curves.time_h, *indicator, end_h) for indicator in each]


def _on_grid(curves: Curves, weight: Floats) -> Floats:
    share = np.divide(
        curves.lost_mw, curves.demand_mw, out=np.zeros(len(curves.time_h)), where=curves.demand_mw > 0
    )
    by_point, place = np.repeat(weight, np.diff(curves.first_point)), np.searchsorted(GRID_H, curves.time_h)
    rows = []
    for name in CURVES:
        # Every curve ends at 0, so the steps of one can be taken straight after those of the one before.
        steps = np.diff(share if name == "lost_share" else getattr(curves, name), prepend=0.0)
        rows.append(np.cumsum(np.bincount(place, steps * by_point, len(GRID_H) + 1))[:-1])
    return np.array(rows)
