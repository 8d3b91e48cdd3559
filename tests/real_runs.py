"""One small run of each kind, on the format 1 sample study, shared by several test files.

Its one storm has probability 0.2, and the crew starts at hour 8. As built, all 3.715 MW are out from hour 1
to 12 and the spur's 0.36 MW until 15. Poles on the trunk (20,000) leave the spur out from hour 2 to 11, and
trimming the spur (20,000) saves that too.

`sampled_run` needs a storm model, so it uses the two feeders among the samples of release 7f270bb.
"""

from functools import cache
from pathlib import Path

import pytest

from planner import api
from tests.quick_calibration import shorten

STUDY = Path(__file__).parent / "samples" / "format-1"
AS_BUILT_MWH, TRUNK_MWH, SPUR_MWH = 3.715 * 11 + 0.36 * 3, 0.36 * 9, 3.715 * 11
PRICES = {
    "economics.events_per_year": 0.5,
    "economics.lost_load_per_mwh": 1000,
    "economics.cost_per_repair": 100,
    "economics.cost_per_repair_h": 50,
}
KINDS = ("optimisation", "evaluation", "frontier", "target", "sensitivity", "comparison")

RELEASE = STUDY.with_name("release-7f270bb")
TABLES, GIS = RELEASE / "tables", RELEASE / "gis"
STORMS, OUTAGES = RELEASE / "history" / "storms.csv", RELEASE / "history" / "outages.csv"
SAMPLED_KINDS = ("optimisation", "programme", "filing", "calibration")


@cache
def run(kind):
    shared = {"overrides": PRICES, "workers": 1}
    return {
        "optimisation": lambda: api.optimise(STUDY, **shared),
        "evaluation": lambda: api.evaluate(STUDY, run("frontier").points[1].investments, **shared),
        "frontier": lambda: api.sweep(STUDY, ["40k", 0, 20_000, 100_000], **shared),
        "target": lambda: api.sweep(STUDY, target_mwh=5, **shared),
        "sensitivity": lambda: api.vary(
            STUDY, "restoration.mobilisation_h", [2, 5], plan=run("frontier").points[1], **shared
        ),
        "comparison": lambda: api.compare(
            STUDY, [STUDY / "plan.csv", "mean", "rules"], budget="20k", **shared
        ),
    }[kind]()


@cache
def sampled_run(kind):
    return {
        "optimisation": lambda: api.optimise(TABLES, workers=1),
        "programme": lambda: api.programme(TABLES, ["110k", "190k"], first_year=2030, workers=1),
        "filing": lambda: api.filing(TABLES, sampled_run("programme"), workers=1),
        "calibration": _quick_calibration,
    }[kind]()


def _quick_calibration():
    with pytest.MonkeyPatch.context() as patch:
        shorten(patch.setattr)
        return api.calibrate(TABLES, STORMS, OUTAGES, workers=1)
