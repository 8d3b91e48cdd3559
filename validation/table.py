"""Rows of the validation table. A verdict is always computed from the figures in its row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

REPRODUCED, IN_TREND, DIFFERS, BEYOND = "reproduced", "agrees in trend", "differs", "not in the paper"


@dataclass(frozen=True)
class Row:
    result: str
    paper: str
    ours: str
    verdict: str
    why: str = ""


def value(result: str, paper: float, ours: float, within: float, why: str = "") -> Row:
    """One figure. `why` is shown only if it is further than `within` from the paper's."""
    same = abs(ours - paper) <= within * (1 + 1e-9)
    return Row(result, f"{paper:g}", _figures([ours]), REPRODUCED if same else DIFFERS, "" if same else why)


def ordering(result: str, paper: Sequence[float], ours: Sequence[float], why: str = "") -> Row:
    """Several cases, which agree in trend if every pair that the paper sets apart is in the same order."""
    pairs = combinations(zip(paper, ours, strict=True), 2)
    same = all(a == b or (a - b) * (our_a - our_b) > 0 for (a, our_a), (b, our_b) in pairs)
    given = ", ".join(f"{figure:g}" for figure in paper)
    return Row(result, given, _figures(ours), IN_TREND if same else DIFFERS, "" if same else why)


def rising(result: str, ours: Sequence[float], why: str = "") -> Row:
    """Cases that the paper shows only in a figure or in words, listed from its lowest to its highest."""
    row = ordering(result, range(len(ours)), ours, why)
    return Row(result, "rising", row.ours, row.verdict, row.why)


def finding(result: str, ours: str) -> Row:
    """A result that the paper leaves to future work."""
    return Row(result, "", ours, BEYOND)


def markdown(rows: Sequence[Row]) -> str:
    lines = ["| Result | Paper | Ours | Verdict |", "|---|---|---|---|"]
    for row in rows:
        verdict = f"{row.verdict}: {row.why}" if row.why else row.verdict
        lines.append(f"| {row.result} | {row.paper} | {row.ours} | {verdict} |")
    return "\n".join(lines)


def _figures(figures: Sequence[float]) -> str:
    return ", ".join(
        "undefined"
        if math.isnan(figure)
        else f"{figure:.0f}"
        if abs(figure) >= 1e4
        else f"{figure + 0.0:.4g}"
        for figure in figures
    )
