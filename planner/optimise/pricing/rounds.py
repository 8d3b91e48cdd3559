"""Rounds of cuts and purchases, each answering the average of the other, until the bound settles."""

from collections.abc import Callable, Collection

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.models.investment import Choices
from planner.optimise.pricing.knapsack import Knapsack
from planner.optimise.pricing.radial_cuts import DenseCut, Point, RadialCuts, Terms
from planner.optimise.problem import Problem
from planner.optimise.projects import Projects, Selection

_TAIL_MARGIN = 1.15  # the cuts rank the scenarios a little differently from the simulator
_ROWS_A_TASK = 60_000
_ROWS_A_ROUND, _MOST_TURNS = 200_000, 8
_SOFTNESS = 0.5
_PERIODS = {1: 16, 2: 16, 4: 16, 7: 32, 13: 64, 25: 96}  # by the rounds at which crew-hours are priced anew
_PERIODS_IN_TURNS = 64
_GUIDING_PERIODS = {1: 16, 3: 16, 7: 32, 18: 32}

Programmes = Callable[[Floats], dict[int, DenseCut]]
"""Gives further cuts of some scenarios at a point."""

_Task = tuple[Ints, list[Terms | None], Point, int, bool, Clock]


def _cut_each(shared: tuple[RadialCuts, Scenarios], task: _Task) -> list[tuple[Terms, DenseCut]]:
    (cuts, scenarios), (numbers, known, point, periods, proving, clock) = shared, task
    answers = []
    for scenario, prices in zip(numbers.tolist(), known, strict=True):
        if clock.over():
            break
        prices = prices or cuts.prices(scenarios, scenario, point, proving, periods)
        answers.append((prices, cuts.cut(scenarios, scenario, point, prices, proving)))
    return answers


def _changes(shared: tuple[RadialCuts, Scenarios], task: tuple[Ints, Floats, Point]) -> Floats:
    (cuts, scenarios), (numbers, share, point) = shared, task
    return np.asarray(
        sum(
            (share[one] * cuts.changes_mwh(scenarios, one, point) for one in numbers.tolist()),
            np.zeros(len(point.buy)),
        )
    )


class TailCutter:
    """Cuts the objective of one sample: the scenarios' cuts, weighted as the tail weights them."""

    def __init__(self, problem: Problem, cuts: RadialCuts, workers: Workers) -> None:
        self.problem, self.cuts, self._workers = problem, cuts, workers
        self._shared, self._tail = (cuts, problem.scenarios), np.zeros(len(problem.scenarios), np.bool_)

    def for_(self, problem: Problem) -> "TailCutter":
        """A cutter with a tail of its own on the same scenarios, which workers already hold."""
        other = TailCutter(problem, self.cuts, self._workers)
        other._shared = self._shared
        return other

    def equipped(self, selection: Selection) -> "TailCutter":
        """For the plans that have just these devices and ties. It proves nothing of the others."""
        problem, plan = self.problem, self.problem.projects.plan(selection)
        cuts = RadialCuts(problem.simulator, plan)
        return TailCutter(problem.equipped(plan), cuts, self._workers)

    def cover(self, losses: Floats) -> None:
        """Take in the scenarios that these losses put in the tail."""
        aversion, weight = self.problem.settings.risk, self.problem.scenarios.weight
        order = np.argsort(-losses, kind="stable")
        reach = np.inf if aversion.mean_weight > 0 else _TAIL_MARGIN * (1 - aversion.alpha)
        self._tail[order] |= (np.cumsum(weight[order]) - weight[order] < reach) & (losses[order] > 0)

    @property
    def turns(self) -> int:
        """The rounds in which each scenario is cut once. In a large tail they take turns."""
        rows = np.diff(self.problem.scenarios.first_row)[self._tail].sum()
        return int(np.clip(rows // _ROWS_A_ROUND, 1, _MOST_TURNS))

    def due(self, count: int, known: Collection[int]) -> Ints:
        """The scenarios whose turn it is in this round, and those without a cut. Each turn has all sizes."""
        tail = np.flatnonzero(self._tail)
        rank = np.argsort(np.argsort(np.diff(self.problem.scenarios.first_row)[tail], kind="stable"))
        return np.asarray(tail[((rank - count) % self.turns == 0) | ~np.isin(tail, list(known))])

    def cut_each(
        self,
        scenarios: Ints,
        buy: Floats,
        prices: dict[int, Terms],
        periods: int,
        proving: bool,
        clock: Clock,
    ) -> dict[int, DenseCut] | None:
        """None if time ran out. Prices that are missing are worked out, and added to `prices`."""
        point = self.cuts.point(buy)
        tasks = (
            (numbers, [prices.get(one) for one in numbers.tolist()], point, periods, proving, clock)
            for numbers in self._batches(scenarios)
        )

        def cut_all() -> list[tuple[Terms, DenseCut]] | None:
            found = [one for part in self._workers.map(_cut_each, self._shared, tasks) for one in part]
            return found if len(found) == len(scenarios) else None

        if (answers := clock.whole_answer(cut_all)) is None:
            return None
        cuts = {}
        for scenario, answer in zip(scenarios.tolist(), answers, strict=True):
            prices[scenario], cuts[scenario] = answer
        return cuts

    def joined(self, cuts: dict[int, DenseCut], buy: Floats, proving: bool) -> DenseCut:
        """The scenarios' cuts as one cut of the objective."""
        problem = self.problem
        charges = problem.least_charges if proving else problem.charges(problem.projects.least)
        value, constant, slope = np.zeros(len(problem.scenarios)), charges.constant, charges.slope
        value[list(cuts)] = [max(cut.at(buy), 0.0) for cut in cuts.values()]
        share = problem.objective_weights(value) * (value > 0)  # no loss is below 0
        for scenario, cut in cuts.items():
            constant, slope = constant + share[scenario] * cut.constant, slope + share[scenario] * cut.slope
        return DenseCut(float(constant), slope)

    def changes_mwh(self, selection: Selection, losses: Floats) -> Floats:
        """By hardening project: about what buying or dropping it adds to the plan's risk."""
        share, point = self.problem.objective_weights(losses), self.cuts.point(selection.astype(np.float64))
        tasks = ((numbers, share, point) for numbers in self._batches(np.flatnonzero(share)))
        return np.asarray(sum(self._workers.map(_changes, self._shared, tasks)))

    def _batches(self, numbers: Ints) -> list[Ints]:
        batch = np.cumsum(np.diff(self.problem.scenarios.first_row)[numbers]) // _ROWS_A_TASK
        return np.split(numbers, np.flatnonzero(np.diff(batch)) + 1)


class Rounds:
    """Later rounds weigh more, since they cut nearer the answer and on finer periods.

    With `known_slope`, which stands in wherever it is not NaN, the rounds only guide and prove nothing.
    """

    def __init__(
        self, cutter: TailCutter, budget: float, start: Floats, known_slope: Floats | None = None
    ) -> None:
        self._cutter, self._known_slope, self._choices = cutter, known_slope, cutter.problem.choices(budget)
        self._knapsack, self._prices = knapsack_of(cutter.problem, self._choices), dict[int, Terms]()
        self.buy, self.average = start, DenseCut(0.0, np.zeros(len(start)))
        self.cuts: list[DenseCut] = []
        self._latest: dict[int, DenseCut] = {}  # by scenario, where they take turns
        self.added: dict[int, float] = {}  # by scenario: what its programme added in the last round
        self.bound, self.value, self._weight = 0.0, np.inf, 0.0

    def step(self, clock: Clock, programmes: Programmes | None = None) -> bool:
        """False if time ran out. A programme's cut replaces the closed form's where it is the higher."""
        count, proving = len(self.cuts) + 1, self._known_slope is None
        schedule = _PERIODS if proving else _GUIDING_PERIODS
        if count in schedule:
            self._prices = {}
        cutter, buy = self._cutter, self.buy
        periods = max(periods for first, periods in schedule.items() if first <= count)
        periods = periods if cutter.turns == 1 else min(periods, _PERIODS_IN_TURNS)
        due = cutter.due(count, self._latest)
        if (fresh := cutter.cut_each(due, buy, self._prices, periods, proving, clock)) is None:
            return False
        cuts = self._latest | fresh
        self._latest = dict(cuts) if cutter.turns > 1 else {}
        others = {} if programmes is None else programmes(buy)
        self.added = {one: cut.at(buy) - cuts[one].at(buy) for one, cut in others.items() if one in cuts}
        cuts |= {one: others[one] for one, added in self.added.items() if added > 0}
        cut = cutter.joined(cuts, buy, proving)
        if (known := self._known_slope) is not None:
            cut = DenseCut(cut.constant, np.where(np.isnan(known), cut.slope, known))
        self.cuts.append(cut)
        self._weight += count**2
        self.value, self.average = cut.at(self.buy), self.average.towards(cut, count**2 / self._weight)
        self.bound = max(self.average.constant + self._knapsack.least(self.average.slope)[0], 0.0)
        answer = self._knapsack.spread(self.average.slope, _SOFTNESS / np.sqrt(count))
        self.buy = self.buy + (answer - self.buy) * 2 / (count + 2)
        return True

    def rounded(self) -> Selection:
        return rounded(self._cutter.problem.projects, self.buy, self.average.slope, self._choices.budget)


def rounded(projects: Projects, buy: Floats, slope: Floats, budget: float) -> Selection:
    """The most bought projects that fit, and then whatever is worth most for the money that is left."""
    slope = projects.over_fallback(slope)
    order = np.lexsort((slope / np.maximum(projects.extra_cost, 1e-9), -buy * (buy > 0.05)))
    order = order[~projects.forbidden[order]]
    return projects.bought_in_order(order[slope[order] < 0], budget, order)


def knapsack_of(problem: Problem, choices: Choices) -> Knapsack:
    return Knapsack(choices, 0.0 if problem.other_costs is None else 1 / problem.unit)
