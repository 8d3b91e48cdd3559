"""Miller's Table 6.2, his four hazards, and the restoration that he leaves to future work.

`microgrids41-flood` is run on the same 300 events for each case. Lists are medians for 1 to 6 crews; the
paper's energy and power are apparent, and ours are active. A ratio between crew counts has a tolerance of
10%, and so has a size. The gains are in mean energy not supplied with three crews, with a paired 95%
interval.
"""

from typing import Any

import numpy as np

from planner import api
from validation.table import Row, finding, ordering, rising, value

TITLE = "Miller 2021: four hazards and seven metrics"
EVENTS, WITHIN = 300, 0.1

SRT_H, EIP = (371, 190, 136, 109, 95.5, 86), 17.69
ENS_MVAH = (2145.892, 1068.834, 721.532, 543.322, 441.770, 376.212)
TABLE = {
    "recovery.srt_h": ("SRT, h", SRT_H),
    "recovery.edrr": ("EDRR, %/h", (0.0475, 0.0930, 0.1318, 0.1659, 0.1944, 0.2184)),
    "supply.ens_mwh": ("ENS, MWh", ENS_MVAH),
    "critical_supply.ens_mwh": ("Critical ENS, MWh", (528.422, 260.273, 177.323, 133.392, 108.690, 90.900)),
    "supply.apns_mw": ("APNS, MW", (5.9005, 5.7552, 5.5146, 5.1775, 4.8395, 4.6445)),
    "critical_supply.apns_mw": ("Critical APNS, MW", (1.4421, 1.3865, 1.3289, 1.2474, 1.1850, 1.1169)),
    "supply.esr": ("ESR", (0.7384, 0.7454, 0.7586, 0.7736, 0.7883, 0.8002)),
    "critical_supply.esr": ("Critical ESR", (0.6792, 0.6887, 0.7022, 0.7239, 0.7368, 0.7500)),
    "supply.assai": ("ASSAI", (0.7213, 0.7299, 0.7446, 0.7571, 0.7730, 0.7855)),
    "critical_supply.assai": ("Critical ASSAI", (0.7546, 0.7629, 0.7744, 0.7898, 0.7992, 0.8116)),
}
TERRAIN = "the terrain and the layout are assumed, so other assets are flooded"
LEVEL = "on the assumed terrain it hardly changes with the crews, so neighbouring medians can swap"
LONGEST = "the assumed terrain floods more assets, so the longest single repair limits added crews less"


def _run(overrides: dict[str, Any], events: int = EVENTS) -> api.Evaluation:
    return api.evaluate("microgrids41-flood", scenarios=events, overrides=overrides, workers=1)


def rows() -> list[Row]:
    return [*_crews(), *_hazards(), *_gains()]


def _crews() -> list[Row]:
    runs = [_run({"restoration.crews": crews}).indices for crews in range(1, 7)]
    medians = [run[run["indicator"] == "service"].set_index("key")["median"] for run in runs]
    table = [
        ordering(f"{label}, by crews", paper, [ours[key] for ours in medians], LEVEL)
        for key, (label, paper) in TABLE.items()
    ]
    table.append(value("EIP, %", EIP, medians[0]["recovery.eip"], WITHIN * EIP, TERRAIN))
    table.append(
        value("SRT with 1 crew, h", SRT_H[0], medians[0]["recovery.srt_h"], WITHIN * SRT_H[0], TERRAIN)
    )
    for name, key, paper in (("SRT", "recovery.srt_h", SRT_H), ("ENS", "supply.ens_mwh", ENS_MVAH)):
        for at in range(1, 6):
            ratio, ours = round(paper[at] / paper[0], 3), medians[at][key] / medians[0][key]
            table.append(value(f"{name}, {at + 1} crews over 1", ratio, ours, WITHIN * ratio, LONGEST))
    return table


def _hazards() -> list[Row]:
    """The paper gives results for the flood only, and defines each hazard to grow with its severity."""
    table = []
    for event in ("flood", "tornado", "windstorm", "wildfire"):
        runs = [_run({"hazard.kind": f"terrain-{event}", "hazard.severity": level}) for level in (2, 5, 8)]
        repairs = [float(np.average(run.losses["repairs"], weights=run.losses["weight"])) for run in runs]
        table.append(rising(f"Mean repairs after a {event} of severity 2, 5, 8", repairs, "sampling"))
    return table


def _gains() -> list[Row]:
    blind = _run({}).losses
    optimised, reserve = {"restoration.repair_policy": "optimised"}, {"storage.policy": "reserve"}
    table = []
    for label, overrides in (
        ("Optimised repair order", optimised),
        ("Batteries kept for critical load", reserve),
        ("Both", optimised | reserve),
    ):
        losses, parts = _run(overrides).losses, []
        for name, column in (("all load", "ens_mwh"), ("critical", "critical_ens_mwh")):
            before, change = blind[column].mean(), losses[column] - blind[column]
            parts.append(
                f"{name} {before:,.0f} to {losses[column].mean():,.0f} MWh "
                f"({change.mean() / before:+.1%} ± {1.96 * change.sem() / before:.1%})"
            )
        table.append(finding(f"{label}, against a random order", "; ".join(parts)))
    return table
