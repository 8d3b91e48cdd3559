"""Name the limits that cannot all be met."""

from collections.abc import Callable

import numpy as np

from planner.arrays import Bools
from planner.errors import InputError
from planner.investment.limits import Limits
from planner.phrases import listed

_PLACES_TRIED = 20
_Impossible = Callable[[Bools, bool, bool], bool]
"""Whether no plan keeps these rows, with or without the budget, and with or without what is forced."""


def conflict(limits: Limits, impossible: _Impossible, budget: str, any_ruling: bool) -> InputError:
    """Each limit, and the budget, is left out in turn, and stays out if the rest still cannot be met."""
    rows = np.ones(len(limits), np.bool_)
    if not impossible(rows, True, True):
        return InputError(f"No plan was found that keeps investment.limits within {budget}. Ease a limit.")
    ruled = any_ruling and not impossible(rows, True, False)
    paid = not impossible(rows, False, ruled)
    for number in np.unique(limits.number):
        if impossible(fewer := rows & (limits.number != number), paid, ruled):
            rows = fewer
    said = []
    for number in np.unique(limits.number[rows]):
        own = np.flatnonzero(limits.number == number)
        on_offer = np.asarray(limits.amounts[own].sum(axis=1)).ravel()
        for row in own[np.argsort(on_offer, kind="stable")][: _PLACES_TRIED * (len(own) > 1)]:
            if impossible(
                fewer := (rows & (limits.number != number)) | (np.arange(len(rows)) == row), paid, ruled
            ):
                rows, own = fewer, np.array([row])
                break
        said.append(limits.words(int(own[0]), len(own)))
    said += [budget] * paid + ["what investment.force and forbid rule"] * ruled
    if len(said) == 1:
        return InputError(f"No plan can meet {said[0]} from what is on offer. Ease it, or offer more.")
    return InputError(f"No plan can meet all of these: {listed(said)}. Ease or remove one of them.")
