"""What the readers have to tell the user."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Bools
from planner.phrases import first_few

_MOST_NAMED = 6


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)  # rows of the outages table, by reason
    shared: dict[str, list[str]] = field(default_factory=dict)  # the curves that each warning is about

    def warn_of(self, label: str, text: str) -> None:
        """A warning that is given once, for all the curves that it fits."""
        self.shared.setdefault(text, []).append(label)

    def all_warnings(self) -> list[str]:
        shared = [f"{listed(list(dict.fromkeys(labels)))}: {text}" for text, labels in self.shared.items()]
        return self.warnings + shared

    def count(self, rows: int, reason: str) -> None:
        if rows:
            self.left_out[reason] += int(rows)

    def leave_out(self, kept: Bools, rows: Bools, reason: str) -> None:
        """Clear `rows` in `kept`, so that each row is counted under its first reason only."""
        self.count(int(np.sum(kept & rows)), reason)
        kept &= ~rows

    def tally(self) -> str:
        return "; ".join(f"{reason}: {rows:,}" for reason, rows in self.left_out.most_common())


def listed(names: Sequence[str]) -> str:
    return first_few(names, _MOST_NAMED)
