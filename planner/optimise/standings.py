"""The best plan and the best bound so far."""

import time

from planner.optimise.judge import Trial
from planner.optimise.solution import Step
from planner.progress import Progress
from planner.study.errors import SolverError


class Standings:
    def __init__(self, first: Trial, wanted_gap: float, progress: Progress) -> None:
        self.best, self.bound_mwh = first, 0.0
        self.trials = {first.selection.tobytes(): first}
        self.history: list[Step] = []
        self._wanted_gap, self._progress, self._started = wanted_gap, progress, time.monotonic()
        self._done = 0.0
        self._note()

    @property
    def close_enough(self) -> bool:
        return self.bound_mwh >= self.best.objective_mwh * (1 - self._wanted_gap - 1e-9)

    def offer(self, trial: Trial) -> None:
        self.trials[trial.selection.tobytes()] = trial
        if trial.beats(self.best):
            self.best = trial
            self._note()

    def prove(self, bound_mwh: float) -> None:
        if bound_mwh > self.bound_mwh:
            self.bound_mwh = bound_mwh
            self._note()

    def reach(self, done: float) -> None:
        """Say how much of the work is done, from 0 to 1."""
        self._done = max(self._done, done)
        self._show()

    def _note(self) -> None:
        objective_mwh = self.best.objective_mwh
        if self.bound_mwh > objective_mwh * (1 + 1e-5) + 1e-6:
            raise SolverError(
                f"The bound of {self.bound_mwh:.6g} MWh exceeds a plan's {objective_mwh:.6g} MWh, "
                "so one of them is wrong. Please report this, with the study."
            )
        self.bound_mwh = min(self.bound_mwh, objective_mwh)
        self.history.append(Step(time.monotonic() - self._started, objective_mwh, self.bound_mwh))
        self._show()

    def _show(self) -> None:
        detail = f"best {self.best.objective_mwh:,.1f} MWh, bound {self.bound_mwh:,.1f}"
        self._progress("Optimising", self._done, detail)
