"""The programmes of the scenarios that form the tail, and all the cuts that they have given."""

import zlib
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.execution.checkpoints import Arrays
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.optimise.decomposition.effort import Effort, Room
from planner.optimise.decomposition.scenario_cut import Cut, sparse_cut
from planner.optimise.decomposition.scenario_lp import ScenarioLP, build_lp
from planner.optimise.model_inputs.events import Events
from planner.optimise.pricing.radial_cuts import DenseCut
from planner.optimise.pricing.rounds import TailCutter
from planner.optimise.problem import Problem

_TAIL_MARGIN = 1.25  # the relaxed losses rank a little differently from the simulated ones
_FEWEST_PERIODS, _USUAL_PERIODS, _MOST_PERIODS = 6, 12, 24
_PROBES, _CLOSED_FORM_PERIODS = 6, 64
_FEW_FAILURES = 8_000  # in a tail that gets all its programmes untried
_FAILURES_TRIED = 3_000
_WORTH_REFINING = 0.003  # what doubling the periods must add to the bound
_SHARE_OF_GAP = 0.05  # and what it must close of the gap, which may have other causes
_LIKELY_SHARE = 0.9  # of a simulated loss, that a few rounds of cuts can be hoped to prove
_USEFUL_SHARE = 0.25  # of the objective, below which a bound tells nothing
# The share of the time left in which the first round, and each later one, may build. Several rounds must fit.
_FIRST_BUILDING, _LATER_BUILDING = 0.6, 0.25

_Task = tuple[int, int, ScenarioLP | None, Floats, Clock, Clock]


def _cut(events: Events, task: _Task) -> tuple[ScenarioLP | None, Cut | None] | None:
    """The programme travels with its task and comes back warm, so it matters not which worker takes it.

    None if time ran out. A solve that is broken off works on a copy, and so leaves no trace.
    """
    scenario, periods, programme, buy, building, clock = task
    building, clock = building.part(1.0), clock.part(1.0)
    if programme is not None:
        programme = programme.copy()
    elif not building.over():
        programme = build_lp(events, scenario, periods, buy, building)
    cut = None if programme is None else programme.cut(buy, clock)
    return None if building.cut_short.is_set() or clock.cut_short.is_set() else (programme, cut)


def _within(scenarios: list[int], failures: Ints, room: float) -> list[int]:
    """In this order, each that still fits."""
    taken = []
    for scenario in scenarios:
        if failures[scenario] <= room:
            taken.append(scenario)
            room -= failures[scenario]
    return taken


class CutPool:
    """Cuts hold for every budget, so one pool serves a whole sweep."""

    def __init__(self, problem: Problem, workers: Workers, closed_form: TailCutter | None = None) -> None:
        """With `closed_form`, its cut of a scenario is kept too wherever it is above the programme's."""
        self._problem, self._workers, self._closed_form = problem, workers, closed_form
        self._programmes: dict[int, ScenarioLP] = {}
        self._periods, self._fine_enough = _USUAL_PERIODS, False
        self._room = Room(np.inf, np.inf)  # for the tail
        self._failures = np.diff(problem.scenarios.first_row)
        self.tail: set[int] = set()
        self.cuts: list[tuple[int, Cut]] = []
        if (saved := workers.checkpoints.load("cuts")) is not None and saved.get("sample") == self._sample:
            self._restore(saved)

    @cached_property
    def events(self) -> Events:
        return Events(self._problem.simulator, self._problem.projects, self._problem.scenarios)

    @cached_property
    def _effort(self) -> Effort:
        return Effort(self.events, self._workers)

    @cached_property
    def _sample(self) -> int:
        """A checksum, since a run may have saved the cuts of another sample."""
        scenarios = self._problem.scenarios
        return zlib.crc32(scenarios.first_row.tobytes() + scenarios.repair_h.tobytes())

    def is_small(self, losses: Floats) -> bool:
        """Whether the programmes of the whole tail are quick."""
        return bool(self._failures[self._wanted(losses)].sum() <= _FEW_FAILURES)

    def to_try(self, losses: Floats) -> list[int]:
        """A few scenarios from all over the tail, whose programmes show what the others' would add."""
        wanted = self._wanted(losses).tolist()
        step = len(wanted) // _PROBES + 1
        return _within(
            wanted[step // 2 :: step] + wanted[: min(step // 2, 1)], self._failures, _FAILURES_TRIED
        )

    def dense_cuts(self, scenarios: Sequence[int], clock: Clock, buy: Floats) -> dict[int, DenseCut]:
        """From these scenarios' programmes, as far as there is time."""
        summed = ((one, cut.summed) for one, cut in self._cuts(scenarios, buy, clock))
        return {
            one: DenseCut(cut.constant, np.bincount(cut.projects, cut.slope, len(buy)).astype(np.float64))
            for one, cut in summed
        }

    def prepare(self, buy: Floats, losses: Floats, bound: float, clock: Clock) -> bool:
        """Fit the periods and the tail to the time. False if what fits is unlikely to beat this bound."""
        wanted, failures = self._wanted(losses), self._failures
        if len(wanted) == 0:
            return False
        built = failures[list(self._programmes)].sum()
        needed = int(failures[np.union1d(wanted, list(self.tail)).astype(np.int64)].sum())
        room = self._effort.room(self._periods, clock.left_s(), wanted, buy)
        self._room = Room(room.in_memory + built / 2, room.in_time + built / 2)
        if not self._room.holds(needed, clock):
            if not self._programmes:
                self._periods = _FEWEST_PERIODS
                self._room = self._effort.room(self._periods, clock.left_s(), wanted, buy)
            self.tail = set(self._programmes)
        self.cover(losses, clock)
        if self.tail >= set(wanted.tolist()):
            return True
        objective, weight = self._problem.objective, self._problem.scenarios.weight
        covered = np.where(np.isin(np.arange(len(failures)), list(self.tail)), losses, 0.0)
        useful = max(bound, _USEFUL_SHARE * objective(losses, weight))
        return bool(_LIKELY_SHARE * objective(covered, weight) > useful)

    def cover(self, losses: Floats, clock: Clock) -> bool:
        """Take in the scenarios that these losses put in the tail, if there is room. True if any is new."""
        failures, new = (
            self._failures,
            [one for one in self._wanted(losses).tolist() if one not in self.tail],
        )
        held = int(failures[list(self.tail)].sum())
        new = _within(new, failures, self._room.in_memory - held)
        new = _within(new, failures, clock.granted(int(failures[new].sum()), self._room.in_time - held))
        self.tail.update(new)
        return bool(new)

    def refine(self, buy: Floats, gap: float, clock: Clock) -> bool:
        """Double the periods if there is time and, tried at this point on a few scenarios, it pays."""
        if self._fine_enough or self._periods >= _MOST_PERIODS or not self.tail:
            return False
        tail = np.array(sorted(self.tail))
        room = self._effort.room(2 * self._periods, clock.left_s(), tail, buy)
        if not room.holds(int(self._failures[tail].sum()), clock):
            return False
        probes = tail[:: len(tail) // _PROBES + 1].tolist()

        def total() -> float:
            return sum(cut.value for _, cut in self._cuts(probes, buy, clock))

        before, coarse = total(), self._programmes
        self._periods, self._programmes = 2 * self._periods, {}
        if total() > before * (1 + max(_WORTH_REFINING, _SHARE_OF_GAP * gap)) and not clock.over():
            self._room = room
            return True
        self._periods, self._programmes, self._fine_enough = self._periods // 2, coarse, True
        return False

    def cut_at(self, buy: Floats, clock: Clock) -> tuple[list[tuple[int, Cut]], float]:
        """A cut for each scenario, and the relaxed objective at the point: inf if time ran out first."""
        weight = self._problem.scenarios.weight
        new_first = sorted(self.tail, key=lambda one: (one in self._programmes, -weight[one], one))
        cuts = self._cuts(new_first, buy, clock)
        whole, cuts = len(cuts) == len(self.tail), cuts + self._higher_in_closed_form(cuts, buy, clock)
        self.cuts += cuts
        self._workers.checkpoints.save("cuts", self._arrays, now=len(self.cuts) == len(cuts))
        losses = np.zeros(len(weight))
        for scenario, cut in cuts:
            losses[scenario] = max(cut.value, 0.0)
        objective = self._problem.objective(losses, weight) + self._problem.least_charges.at(buy)
        return cuts, objective if whole else np.inf

    def _higher_in_closed_form(
        self, cuts: list[tuple[int, Cut]], buy: Floats, clock: Clock
    ) -> list[tuple[int, Cut]]:
        if self._closed_form is None or not cuts:
            return []
        scenarios = np.array([one for one, _ in cuts])
        others = self._closed_form.cut_each(scenarios, buy, {}, _CLOSED_FORM_PERIODS, True, clock) or {}
        return [
            (one, sparse_cut(value, other.constant, other.slope))
            for one, cut in cuts
            if (other := others.get(one)) is not None and (value := other.at(buy)) > cut.value
        ]

    def _wanted(self, losses: Floats) -> Ints:
        """The scenarios in the tail, with those first that add most to it for their size."""
        risk, weight = self._problem.settings.risk, self._problem.scenarios.weight
        order = np.argsort(-losses, kind="stable")
        reach = np.inf if risk.mean_weight > 0 else _TAIL_MARGIN * (1 - risk.alpha)
        share = losses * weight
        inside = order[(np.cumsum(weight[order]) - weight[order] < reach) & (share[order] > 0)]
        return inside[np.argsort(-share[inside] / (self._failures[inside] + 10), kind="stable")]

    def _cuts(self, scenarios: Sequence[int], buy: Floats, clock: Clock) -> list[tuple[int, Cut]]:
        cuts, building = (
            [],
            clock.share(_LATER_BUILDING if len(self._programmes) > _PROBES else _FIRST_BUILDING),
        )

        def run(numbers: list[int]) -> Iterator[tuple[ScenarioLP | None, Cut | None] | None]:
            tasks = (
                (one, self._periods, self._programmes.get(one), buy, building, clock)
                for one in (scenarios[number] for number in numbers)
                if not clock.over()
            )
            return self._workers.map(_cut, self.events, tasks)

        for scenario, answer in zip(scenarios, clock.finished(len(scenarios), run), strict=True):
            programme, cut = answer or (None, None)
            if programme is not None:
                self._programmes[scenario] = programme
            if cut is not None:
                cuts.append((scenario, cut))
        return cuts

    def _arrays(self) -> Arrays:
        cuts = [cut.summed for _, cut in self.cuts]
        heads = [
            (scenario, cut.value, cut.constant, len(cut.slope))
            for (scenario, _), cut in zip(self.cuts, cuts, strict=True)
        ]
        return {
            "sample": self._sample,
            "periods": self._periods,
            "heads": np.array(heads).reshape(-1, 4),
            "projects": np.concatenate([np.zeros(0, np.int64), *(cut.projects for cut in cuts)]),
            "slope": np.concatenate([np.zeros(0), *(cut.slope for cut in cuts)]),
        }

    def _restore(self, saved: Arrays) -> None:
        self._periods, start = int(saved["periods"]), 0
        for scenario, value, constant, length in saved["heads"].tolist():
            span = slice(start, start := start + int(length))
            self.cuts.append(
                (int(scenario), Cut(value, constant, saved["projects"][span], saved["slope"][span]))
            )
            self.tail.add(int(scenario))
