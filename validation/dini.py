"""Dini's weighted sums, by design speed, teams and repair time.

`rbts6-typhoon` is run on 300 storms for each case. A is given over the window of the paper's Eq. 2, and over
a fixed 1,000 h, which is what its printed values fit. The tolerance is 0.01. The paper's teams share the
segments of one line, so they are run as one crew at that many times the pace.
"""

from functools import cache

from planner import api
from validation.table import Row, ordering, value

TITLE = "Dini, Jamian and Supriyanto: the weighted-sum index"
STORMS, WINDOW_H, WITHIN = 300, 1_000, 0.01

BASE = (0.985, 0.131, 0.558, 0.814, 0.301)
# Tables 2 to 4: what varies, its key, and the indices A to E at each value.
TABLES = (
    (
        "design speed {} m/s",
        "fragility.parts.1.curve.mean",
        {32: (0.959, 0.049, 0.504, 0.777, 0.231), 37: BASE, 42: (0.997, 0.544, 0.771, 0.907, 0.635)},
    ),
    (
        "teams {}",
        "restoration.teams.1.pace",
        {1: BASE, 2: (0.992, 0.246, 0.619, 0.843, 0.395), 10: (0.998, 0.742, 0.870, 0.947, 0.793)},
    ),
    (
        "{} h a segment",
        "fragility.parts.1.repair_h",
        {0.5: (0.992, 0.246, 0.619, 0.843, 0.396), 1: BASE, 2: (0.971, 0.071, 0.521, 0.791, 0.251)},
    ),
)
PLACE = "the grid's place under the track is assumed"
WINDOW = "the paper's values fit a fixed window, not its equation"


@cache
def _indices(key: str, setting: float, window_h: float | None) -> list[float]:
    overrides = {"restoration.teams": [{"crews": 1}], key: setting, "indices.window_h": window_h}
    run = api.evaluate("rbts6-typhoon", scenarios=STORMS, overrides=overrides, workers=1)
    means = run.indices.set_index(["indicator", "key"])["mean"]
    return [float(means["load", f"weighted_sum.{letter}"]) for letter in "abcde"]


def rows() -> list[Row]:
    table = []
    for label, key, cases in TABLES:
        for window_h in (None, WINDOW_H):
            ours = [_indices(key, setting, window_h) for setting in cases]
            for at, letter in enumerate("ABCDE"):
                if window_h and letter == "B":
                    continue  # it has no window
                name = f"{letter}{' over 1,000 h' if window_h else ''}"
                paper = [indices[at] for indices in cases.values()]
                why = WINDOW if not window_h and letter == "A" else PLACE
                every = label.format(", ".join(map(str, cases)))
                table.append(ordering(f"{name}, {every}", paper, [one[at] for one in ours], why))
                if letter in "AB":  # the others are sums of these two
                    table += [
                        value(f"{name}, {label.format(setting)}", cases[setting][at], one[at], WITHIN, why)
                        for setting, one in zip(cases, ours, strict=True)
                        if cases[setting] is not BASE or key == TABLES[0][1]
                    ]
    return table
