"""The best plan and the best bound so far, in equivalent MWh like all losses inside the optimiser."""

import time
import zlib

import numpy as np

from planner.arrays import Floats
from planner.errors import SolverError
from planner.execution.checkpoints import Arrays, Checkpoints
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.optimise.search.plan_scorer import PlanScorer, ScoredPlan
from planner.optimise.solution import Step

_KEPT = 12  # plans in a checkpoint
_RESUMED = "The optimisation was resumed from a checkpoint"


class Incumbent:
    def __init__(
        self, scorer: PlanScorer, budget: float, progress: Progress, checkpoints: Checkpoints, started: float
    ) -> None:
        projects = scorer.problem.projects
        first, self.bare = projects.first_allowed(budget), scorer.trial(projects.least)
        assert first is not None, "the limits were not checked"
        self.best = self.chosen = scorer.trial(first, self.bare)
        self.bound, self.stages = 0.0, 0
        # A nested sweep narrows the offer, and each year of a programme has caps of its own.
        offered = zlib.crc32(projects.forbidden.tobytes() + projects.limits.most.tobytes())
        self.trials = {self.best.selection.tobytes(): self.best}
        self.history: list[Step] = []
        self._words, nothing = scorer.problem.words, np.zeros(len(projects), np.bool_)
        self.unplanned = (
            None if scorer.problem.other_costs is None else scorer.trial(nothing, self.bare).objective
        )
        self.firmness: Floats | None = None
        self.notes: tuple[str, ...] = ()
        self._wanted_gap, self._progress = scorer.problem.settings.optimiser.gap, progress
        self._checkpoints, self._name = (
            checkpoints,
            f"budget-{budget:.15g}-on-{len(scorer.scenarios)}-of-{offered:x}",
        )
        self._started, self._done, self._lasting_stages = started, 0.0, 0
        if (saved := checkpoints.load(self._name)) is not None:
            self._restore(saved, scorer)
        self._note()

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.best.objective if self.best.objective else 0.0

    @property
    def close_enough(self) -> bool:
        return self.within_gap(self.best)

    def within_gap(self, trial: ScoredPlan) -> bool:
        """For net benefit the gap is a share of the most that could be saved, since most costs remain."""
        whole = trial.objective if self.unplanned is None else max(self.unplanned - self.bound, 0.0)
        return self.bound >= trial.objective * (1 - 1e-9) - self._wanted_gap * whole

    def offer(self, trial: ScoredPlan) -> None:
        if not trial.allowed:
            return
        self.trials[trial.selection.tobytes()] = trial
        if trial.beats(self.best):
            self.best = self.chosen = trial
            self._note()

    def choose(self, trial: ScoredPlan) -> None:
        """Settle on a plan, which need not be the best on these scenarios."""
        self.offer(trial)
        self.chosen = trial

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._note()

    def reach(self, done: float) -> None:
        """Say how much of the work is done, from 0 to 1."""
        self._done = max(self._done, done)
        best, bound = map(self._words, (self.best.objective, self.bound))
        self._progress("Optimising", self._done, f"best {best}, bound {bound.split()[0]}")

    def finish_stage(self, done: float, clock: Clock) -> None:
        """A stage that was cut short is taken up again on resuming."""
        self.stages += 1
        if not clock.cut_short.is_set():
            self._lasting_stages = self.stages
        self._checkpoints.save(self._name, self._arrays, now=True)
        self.reach(done)

    def _note(self) -> None:
        objective = self.best.objective
        if self.bound > objective * (1 + 1e-5) + 1e-6:
            raise SolverError(
                f"The bound of {self.bound:.6g} exceeds a plan's {objective:.6g}, in equivalent MWh, "
                "so one of them is wrong. Please report this, with the study."
            )
        self.bound = min(self.bound, objective)
        self.history.append(Step(time.monotonic() - self._started, objective, self.bound))
        self._checkpoints.save(self._name, self._arrays)
        self.reach(self._done)

    def _arrays(self) -> Arrays:
        ranked = sorted(self.trials.values(), key=lambda trial: trial.score)[:_KEPT]
        return {
            "stages": self._lasting_stages,
            "selections": np.array([trial.selection for trial in (self.chosen, self.best, *ranked)]),
            "firmness": np.zeros(0) if self.firmness is None else self.firmness,
            "notes": np.array(self.notes, np.str_),
            "history": np.array(self.history),
        }

    def _restore(self, saved: Arrays, scorer: PlanScorer) -> None:
        self.chosen, self.best, *others = (scorer.trial(selection) for selection in saved["selections"])
        self.trials |= {trial.selection.tobytes(): trial for trial in (self.chosen, self.best, *others)}
        self.firmness = saved["firmness"] if len(saved["firmness"]) else None
        self.history = [Step(*step) for step in saved["history"].tolist()]
        self.stages = self._lasting_stages = int(saved["stages"])
        self.bound, before_s = self.history[-1].bound, self.history[-1].elapsed_s
        self._started -= before_s
        kept = [note for note in saved["notes"].tolist() if not note.startswith(_RESUMED)]
        self.notes = (*kept, f"{_RESUMED}, after {before_s:.0f} s of earlier work.")
