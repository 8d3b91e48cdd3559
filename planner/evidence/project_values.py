"""The loss that returns if one project is dropped from a plan and the rest are kept.

A report and a filing value a plan's projects on the same storms, so they give the same figures.
docs/concepts/economics.md states the method and its measured error.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.case import Case
from planner.damage.scenarios import Scenarios
from planner.economics.loss_function import LossFunction
from planner.errors import InputError
from planner.evaluate.evaluation import tail_scenarios
from planner.evaluate.time_budget import TimeBudget
from planner.evidence.valuing_storms import ValuingStorms
from planner.execution.cut_short import stage
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table
from planner.optimise.solution import Solution
from planner.results.risk_columns import ENDS
from planner.simulate.feeder_parts import side_by_side
from planner.simulate.plan_changes import Change, PlanChanges
from planner.simulate.work import timed_work_s

_WORK = 6e7  # for all the projects, in the units of `storm_work`: about a minute of one core
_USUAL_REPORT = 10_000  # storms: a study that reports on more gets more work in proportion
_ENOUGH_STORMS = 2_000
_FEWEST_IN_TAIL = 3
_WORTH_SHARING = 2  # times fewer simulations
_LEAST_S, _MOST_S, _USUAL_SIMULATIONS = 0.5, 20.0, 60_000
NO_TIME = "there was no time to simulate it"
NEVER_HIT = "none of the storms simulated damages it, with or without the project"
_NOT_VALUED = "There was no time to find the risk that returns if each project is dropped."
_THIN_TAIL = (
    "The projects were valued on {:,} storms, of which too few are in the tail to give each one's CVaR."
)
_FEWER = "To keep the time limit, the projects' figures rest on fewer storms than planned."
_LINEAR = "The risk that returns if a project is dropped was found with linear physics."
_SHARED = (
    "{:,} projects were dropped together with projects on other feeders, and each was given the change on "
    "the feeders that it reaches and a charge for the crews' time. That is an estimate, whose error the "
    "intervals do not include: see 'The appraisal' in the manual."
)


@dataclass(frozen=True, eq=False)
class StormValues:
    """Per event. The first two are projects by functions by an estimate and its interval's ends."""

    mean: Floats
    cvar: Floats  # NaN unless it was asked for, and the tail has storms enough
    storms: Scenarios | None = None
    shared: Bools = field(default_factory=lambda: np.zeros(0, np.bool_))  # by project: not dropped alone
    unknown: dict[int, str] = field(default_factory=dict)  # by project: why it has no figures
    fewer: bool = False  # whether time left fewer storms than were planned

    @property
    def sharing_notes(self) -> tuple[str, ...]:
        return (_SHARED.format(self.shared.sum()),) * bool(self.shared.any())


class ProjectDrops:
    """Projects are in the order of their numbers in the plan's table. The dearest are valued first."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self._case, self._plan, self._sample = case, plan, ValuingStorms(case, plan)
        self._work = _WORK * max(case.settings.sampling.report / _USUAL_REPORT, 1.0)
        items = case.problem.projects.items_held(plan)
        self.drops = list(map(Change, items, case.quick.feeder_parts.reaches(plan, items)))
        self._hardens = np.array([case.catalogue.hardening[one].all() for one in items], np.bool_)
        self._dearest = np.argsort([-case.catalogue.cost[one].sum() for one in items], kind="stable")
        # Hardening goes apart from the rest, whose drops need every storm and may need new wiring.
        self.batches: list[list[int]] = [
            numbers[batch].tolist()
            for numbers in (self._dearest[self._hardens[self._dearest] == kind] for kind in (True, False))
            for batch in side_by_side([self.drops[number].reach for number in numbers])
        ]
        rank = np.argsort(self._dearest)
        self.batches.sort(key=lambda batch: rank[batch[0]])

    def in_storms(
        self,
        functions: Sequence[LossFunction],
        workers: Workers,
        clock: Clock,
        progress: Progress,
        tail: bool = False,
        share: bool | None = None,
    ) -> StormValues:
        """Projects share simulations only where that buys many more storms, unless `share` decides."""
        case, count = self._case, len(self.drops)
        if share is None:
            few = not self._sample.fits(self._work / count, _ENOUGH_STORMS)
            share = few and _WORTH_SHARING * len(self.batches) <= count
        batches = self.batches if share else self._dearest[:, None].tolist()
        changes_in = partial(PlanChanges, case.quick, plan=self._plan, functions=functions, sharing=share)
        storms, fewer = self._storms(changes_in, batches, workers, clock)
        mean, cvar = np.full((2, count, len(functions), 3), np.nan)
        if storms is None:
            return StormValues(
                mean, cvar, None, np.zeros(count, np.bool_), dict.fromkeys(range(count), NO_TIME)
            )
        found = StormValues(mean, cvar, storms, np.zeros(count, np.bool_), fewer=fewer)
        changes, design = changes_in(storms), case.design_of(storms)
        # With one storm in the tail, an interval of the CVaR would have no width.
        thin = case.draws_storms and tail_scenarios(design, changes.losses[-1]) < _FEWEST_IN_TAIL
        shared = changes, design, tail and not thin

        def value_each(numbers: list[int]) -> Iterator[tuple[Floats, Bools] | str | None]:
            tasks = (([self.drops[one] for one in batches[number]], clock) for number in numbers)
            for done, answer in enumerate(workers.map(_valued, shared, tasks), start=1):
                progress("Valuing projects", done / len(numbers), f"on {len(storms):,} storms")
                yield answer

        with clock.catching_interrupts():
            answers = clock.finished(len(batches), value_each)
        for batch, answer in zip(batches, answers, strict=True):
            if not isinstance(answer, tuple):
                found.unknown.update(dict.fromkeys(batch, answer or NO_TIME))
                continue
            for number, figures, hit in zip(batch, *answer, strict=True):
                if case.draws_storms and not hit:
                    found.unknown[number] = NEVER_HIT
                else:
                    (mean[number], cvar[number]), found.shared[number] = figures, len(batch) > 1
        return found

    def _storms(
        self,
        changes_in: Callable[[Scenarios], object],
        batches: list[list[int]],
        workers: Workers,
        clock: Clock,
    ) -> tuple[Scenarios | None, bool]:
        """Those that each batch meets, and whether time left fewer than were planned.

        A table of scenarios cannot be thinned, so it is None if there is no time to value even one batch.
        """
        sample, work = self._sample, self._work / len(batches)
        work_s = timed_work_s(changes_in, sample.pilot, sample.pilot_work, 0.1 * clock.left_s())
        wiring_s = self._case.build_s * sum(not self._hardens[batch[0]] for batch in batches)
        seconds = max(0.8 * clock.left_s() - wiring_s, 0.0)
        possible = seconds / work_s / (len(batches) / workers.count**0.85 + 2)
        needed = int(sample.taken_of(work))
        if not self._case.draws_storms and not clock.allows(2 * work_s * needed):
            return None, False
        allowed = clock.granted(needed, possible if sample.taken_of(possible) < needed else needed)
        return sample.within(allowed if allowed < needed else work), allowed < needed


def _valued(
    shared: tuple[PlanChanges, Design, bool], task: tuple[list[Change], Clock]
) -> tuple[Floats, Bools] | str | None:
    """Each drop's mean and CVaR and whether any storm touches it, or why not. None if time ran out."""
    (changes, design, tail), (drops, clock) = shared, task
    if clock.left_s() == 0:
        return None
    try:
        added, touched = changes.added(drops)
    except InputError as error:  # such as where the project is the only crews
        return f"without it, {str(error).rstrip('.')}"
    figures = np.full((len(drops), 2, len(changes.losses), 3), np.nan)
    for drop, function in np.ndindex(added.shape[:2]):
        whole, more = changes.losses[function], added[drop, function]
        figures[drop, 0, function] = design.mean_excess(more, np.zeros(len(more)))
        if tail:
            figures[drop, 1, function] = design.cvar_excess(whole + more, whole)
    return figures, np.asarray(touched.any(axis=1))


def dropping_s(budget: TimeBudget) -> float:
    """The time to set aside for `valued_projects`."""
    settings = budget.case.settings
    usual_s = min(30 * settings.sampling.report, _USUAL_SIMULATIONS) * budget.pace.storm_s(0, 1)
    return min(usual_s, 0.08 * settings.optimiser.time_limit_s, _MOST_S)


@stage("the value of each project")
def valued_projects(
    budget: TimeBudget, solution: Solution, progress: Progress
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`Optimisation.projects`, and notes on it."""
    case, plan = budget.case, solution.plan
    clock = Clock(max(budget.deadline, time.monotonic() + _LEAST_S))
    table, notes = risk_if_dropped(case, plan, budget.workers, clock, progress)
    return table if solution.firmness is None else table.assign(firmness=solution.firmness[plan]), notes


def risk_if_dropped(
    case: Case, plan: Plan, workers: Workers, clock: Clock, progress: Progress
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The plan's table with each row's project and the figures of that, and notes on them."""
    found, table = StormValues(*np.zeros((2, 0, 2, 3))), plan_table(plan, case.grid, case.catalogue)
    if plan.any():
        found = ProjectDrops(case, plan).in_storms(case.twin_losses, workers, clock, progress, tail=True)
    count = len(found.storms or ()) if np.isfinite(found.mean).any() else 0
    notes = found.sharing_notes + (_LINEAR,) * (count > 0 and case.simulator is not case.quick)
    notes += (_NOT_VALUED,) * (count == 0 and NO_TIME in found.unknown.values())
    notes += (_THIN_TAIL.format(count),) * (count > 0 and not np.isfinite(found.cvar).any())
    notes += (_FEWER,) * (count > 0 and found.fewer)
    row, figures = table["project"].to_numpy() - 1, dict[str, Floats]()
    for unit, function in (("_mwh", 0), ("", 1)):
        for name, values in (("cvar_returns", found.cvar), ("mean_returns", found.mean)):
            figures |= {f"{name}{end}{unit}": values[row, function, at] for at, end in enumerate(ENDS)}
    return table.assign(project=case.catalogue.project[plan], scenarios=count, **figures), notes
