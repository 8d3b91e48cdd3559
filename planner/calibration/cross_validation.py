"""Simulate every curve under the fit, under the study as given, and under fits that did not see it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from planner.calibration.evidence import Evidence
from planner.calibration.forecasts import Forecast, Forecasts, folds, naive, simulated
from planner.calibration.observations import Observation
from planner.calibration.parameters import ParameterSpace
from planner.calibration.replay import Replay
from planner.calibration.search import Effort, Fit, Search
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock, OutOfTime
from planner.study.loading import StudyFile

STAGE = "Testing"
_FEWEST_EVENTS = 4


def forecast_all(
    replay: Replay, evidence: Evidence, space: ParameterSpace, fit: Fit, effort: Effort, progress: Progress
) -> tuple[str, Forecasts]:
    """What was held out, and the forecasts. Only those of cross-validation are dropped when time runs out.

    Each of its fits starts afresh from `space`, since the whole fit's search has seen every curve.
    """
    curves, single = evidence.curves, fit.best.residuals.noise.chance == 1
    wanted = max(effort.anchor_events(len(curves)) // 2, 24)
    events = replay.affordable(0.4 * replay.clock.left_s(), 3, len(curves), wanted, _FEWEST_EVENTS)

    def run(by: Replay, study: StudyFile, some: Sequence[Observation]) -> dict[Observation, Forecast]:
        pairs = zip(some, by.shares(study, some, events), strict=True)
        return {curve: simulated(curve, shares, single) for curve, shares in pairs}

    # Other events than those of the fit, so that its luck does not flatter it.
    timed = replace(replay, seed=replay.seed + 1)
    untimed = replace(timed, clock=Clock(math.inf))
    fitted = run(untimed, fit.space.study_at(fit.choice.point), curves)
    made = {"fitted": fitted, "uncalibrated": run(untimed, replay.case.study, curves)}
    if evidence.held_out:
        held_out = {curve: fitted[curve] for curve in evidence.held_out}
        return "named", made | {
            "held_out": held_out,
            "naive": {one: naive(one, evidence.used) for one in held_out},
        }
    kind, turns = folds(curves, effort.folds)
    held_out, guessed = {}, dict[Observation, Forecast]()
    with suppress(OutOfTime):
        for done, turn in enumerate(turns):
            progress(STAGE, 0.7 * done / len(turns), "curves that were left out")
            left = [curves[number] for number in turn]
            rest = [one for one in curves if one not in left]
            own = replace(replay, clock=replay.clock.part(0.9 / (len(turns) - done)))
            blind = Search(own, rest, effort.for_fold(), silent).run(space)
            held_out |= run(timed, blind.space.study_at(blind.choice.point), left)
            guessed |= {curve: naive(curve, rest) for curve in left}
    return kind if held_out else "nothing", made | {"held_out": held_out, "naive": guessed}
