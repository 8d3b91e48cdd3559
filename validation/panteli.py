"""The orderings of Panteli's Tables IV to VII, and of the figures on two storms and on defensive islanding.

`gb29-windstorm` on the same 40 storms for every case, with each index averaged over the storms in which it
is defined. Lines and load are percentages of the whole. The wind profiles are assumed, so only the order
can be compared. The paper's columns for connected generation are not recomputed, because our `generation`
indicator counts damaged plant and not plant that is cut off. The regional storm strikes the paper's nodes 1
to 10 and 14 to 17, at the case's own load where the paper adds 20%. Our islanding opens that region's
boundary for the whole storm; the paper's is chosen hour by hour.
"""

from functools import cache

import numpy as np
import pandas as pd

from planner import api
from validation.table import Row, ordering, rising

TITLE = "Panteli et al. 2017: the ΦΛEΠ trapezoid"
STUDY, STORMS = "gb29-windstorm", 40
REGION = [f"bus:{node - 1}" for node in (*range(1, 11), *range(14, 18))]

CASES = {
    "base": {},
    "40": {"hazard.peak": 40},
    "60": {"hazard.peak": 60},
    "weak": {"fragility.robustness": 0.8},
    "robust": {"fragility.robustness": 1.2},
    "quick": {"repair.factor": 0.8},
    "slow": {"repair.factor": 1.2},
    **{f"{crews} crews": {"restoration.crews": crews} for crews in (5, 10, 15)},
    "twice": {"hazard.later": [{"starts_h": 120}]},
    "twice, stronger": {"hazard.later": [{"starts_h": 120, "strength_factor": 1.2}]},
    "twice, quick": {"hazard.later": [{"starts_h": 120}], "repair.factor": 0.8},
    "twice, robust": {"hazard.later": [{"starts_h": 120}], "fragility.robustness": 1.2},
}
# The label, our index and cases, and the paper's figures for lines and for load.
TABLES = (
    (
        "Table IV: Φ at 40, 50 and 60 m/s, %/h",
        "phi",
        ("40", "base", "60"),
        ((-0.25, -1.0833, -2.0833), (-0.0024, -0.249, -0.6668)),
    ),
    (
        "Table V: Φ when 20% less robust, as built and 20% more, %/h",
        "phi",
        ("weak", "base", "robust"),
        ((-2.2083, -1.0833, -0.25), (-0.7132, -0.249, -0.0117)),
    ),
    (
        "Table VI: E with a 20% better, the usual and a 20% worse response, h",
        "e_h",
        ("quick", "base", "slow"),
        ((44, 53, 76), (48, 57, 83)),
    ),
    (
        "Table VII: Π with 5, 10, 15 and unlimited crews, %/h",
        "pi",
        ("5 crews", "10 crews", "15 crews", "base"),
        ((0.0128, 0.0137, 0.019, 0.0578), (0.0026, 0.0039, 0.0076, 0.0724)),
    ),
    (
        "Table VII: Π with a 20% worse, the usual and a 20% better response, %/h",
        "pi",
        ("slow", "base", "quick"),
        ((0.0455, 0.0578, 0.0925), (0.0111, 0.0724, 0.0925)),
    ),
)
FEW_REPAIRS = (
    "load returns after a few repairs, which our crews do first, so further crews hardly change its slope"
)
FIXED_ISLANDS = (
    "our boundary is open for the whole of every storm, and the paper's only when the risk is high"
)


@cache
def _run(case: str):
    return api.evaluate(STUDY, scenarios=STORMS, overrides=CASES[case])


def _index(case: str, indicator: str, name: str) -> float:
    run = _run(case)
    figure = run.indices.set_index(["indicator", "key"])["mean"][indicator, f"trapezoid.{name}"]
    whole = {"lines": (run.network.branches["kind"] == "line").sum(), "load": run.loads["load_mw"].sum()}
    return figure if name == "e_h" else 100 * figure / whole[indicator]


def rows() -> list[Row]:
    table = [
        ordering(
            f"{label}: {indicator}",
            paper,
            [_index(case, indicator, name) for case in cases],
            FEW_REPAIRS if (indicator, cases[0]) == ("load", "5 crews") else "",
        )
        for label, name, cases, published in TABLES
        for indicator, paper in zip(("lines", "load"), published, strict=True)
    ]
    second = [
        _lines_out_after_second(case)
        for case in ("twice, robust", "twice, quick", "twice", "twice, stronger")
    ]
    first = _index("base", "lines", "lambda")
    return [
        *table,
        rising("Fig. 13: lines out after one storm and after a second, %", [first, second[2]]),
        rising(
            "Fig. 14: the same after the second: robust, quick response, as built, stronger storm", second
        ),
        *_islanding(),
    ]


def _lines_out_after_second(case: str) -> float:
    run = _run(case)
    lines = (run.network.branches["kind"] == "line").sum()
    return 100 * run.curves.query("time_h >= 120")["mean_lines_out"].max() / lines


def _islanding() -> list[Row]:
    branches = _run("base").network.branches
    boundary = branches["asset"][
        branches["from_bus"].isin(REGION) != branches["to_bus"].isin(REGION)
    ].tolist()
    regional = {
        "hazard.regions": [{"buses": REGION, "factor": 0.75}],
        "hazard.elsewhere": 0,
        "investment.islanding": [{"name": "islanding", "lines": boundary}],
    }
    cascading = regional | {"restoration.cascades": True}
    plan = pd.DataFrame({"asset": boundary, "option": "islanding"})
    calm, cascades, islanded = (
        _lost_in_storm_gwh(api.evaluate(STUDY, bought, scenarios=STORMS, overrides=overrides))
        for bought, overrides in ((None, regional), (None, cascading), (plan, cascading))
    )
    return [
        rising("Section IV-D: energy lost during the storm without and with cascades, GWh", [calm, cascades]),
        rising("Fig. 15: the same with and without defensive islanding", [islanded, cascades], FIXED_ISLANDS),
    ]


def _lost_in_storm_gwh(run) -> float:
    hours = np.linspace(0, run.losses["event_end_h"].max(), 1_000)
    return np.trapezoid(np.interp(hours, run.curves["time_h"], run.curves["mean_lost_mw"]), hours) / 1_000
