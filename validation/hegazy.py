"""Hegazy's orderings, and the plan under a budget that the paper leaves to future work.

`ieee37-wind` on 4,000 storms. Tables 1 and 2 use the paper's measure: the loss before repairs, averaged
within each of 20 levels of wind. The wind profiles and the wait for repairs are assumed, so only the order
can be compared. "At random" is the mean of 10 seeded choices of 15 lines. The last rows are of each storm's
whole loss, on storms that the optimiser never saw.
"""

import numpy as np
import pandas as pd

from planner import api
from validation.table import Row, finding, ordering

TITLE = "Hegazy et al. 2023: VaR and CVaR"
STUDY, LINES, HARDENED, CHOICES = "ieee37-wind", 35, 15, 10
SAMPLE = {"sampling.report": 4_000, "sampling.strata": 20}
SCALES_M_S = (12, 18, 25)
TABLE_1 = {"var": (3.025, 14.359, 69.159), "cvar": (3.658, 19.537, 100.68)}
TABLE_2 = {"var": (69.159, 51.616), "cvar": (100.68, 85.966)}
NAMES = {"var": "VaR", "cvar": "CVaR"}
SATURATED = "in the worst storms the whole feeder is dark either way, and this measure ends before repairs"


def rows() -> list[Row]:
    winds = [api.evaluate(STUDY, overrides=SAMPLE | {"hazard.scale": scale}) for scale in SCALES_M_S]
    generator = np.random.default_rng(0)
    chosen = [generator.choice(LINES, HARDENED, replace=False) for _ in range(CHOICES)]
    plans = [pd.DataFrame({"asset": [f"line:{n}" for n in lines], "option": "hardened"}) for lines in chosen]
    at_random = [api.evaluate(STUDY, plan, overrides=SAMPLE) for plan in plans]
    best = api.optimise(STUDY, time_limit_s=30, overrides=SAMPLE)

    table = []
    for key, name in NAMES.items():
        levels = [run.level_risk_mwh[key] for run in winds]
        hardened = np.mean([run.level_risk_mwh[key] for run in at_random])
        table += [
            ordering(
                f"Table 1: {name} in normal, high and extreme wind, MWh", TABLE_1[key], levels, SATURATED
            ),
            ordering(
                f"Table 2: {name} as built and with 15 lines at random, MWh",
                TABLE_2[key],
                [levels[-1], hardened],
                SATURATED,
            ),
        ]
    as_built, optimised = winds[-1].ens_mwh.cvar.value, best.evaluation.ens_mwh.cvar.value
    random = np.array([run.ens_mwh.cvar.value for run in at_random])
    return [
        *table,
        finding("CVaR as built, MWh", f"{as_built:.1f}"),
        finding(
            "CVaR with 15 lines at random, MWh",
            f"{random.mean():.1f} ({random.min():.1f} to {random.max():.1f}), "
            f"{1 - random.mean() / as_built:.1%} less",
        ),
        finding(
            "CVaR with the optimiser's 15 lines, MWh",
            f"{optimised:.1f}, {1 - optimised / as_built:.1%} less, and {1 - optimised / random.mean():.1%} "
            f"below those at random (gap {best.in_sample.gap:.0%})",
        ),
    ]
