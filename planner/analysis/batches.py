"""Simulate plans on a sample, batch by batch. Batches are fixed, so workers never change a digit."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from planner.analysis.tallies import KEPT, Tallier, Tally
from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import Sample, Scenarios
from planner.economics.ledger import ENTRIES
from planner.errors import SolverError
from planner.execution.checkpoints import Arrays
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.indices import risk
from planner.investment.catalogue import Plan
from planner.simulate.simulator import Simulator

LOSSES = ("ens_mwh", "critical_ens_mwh", "objective_mwh", *ENTRIES, "event_end_h")

# The first scenarios show roughly where the tail begins. Later ones that lie well within it are tallied as
# they are met, and so need no second simulation.
_PILOT_SHARE, _LEAST_PILOT = 0.05, 200
_SURE_SHARE_OF_TAIL = 0.75


@dataclass(frozen=True, eq=False)
class Candidate:
    simulator: Simulator
    plan: Plan
    tallier: Tallier | None = None  # without one, only the energy not supplied in each scenario
    brief: bool = False  # all of LOSSES, but no tallies

    @property
    def tallied(self) -> bool:
        return self.tallier is not None and not self.brief


@dataclass(frozen=True, eq=False)
class Simulated:
    losses: Floats  # LOSSES by scenario; only the first without detail
    mean: Tally | None
    tail: Tally | None = None
    kept: Floats | None = None  # `tallies.KEPT` by scenario


@dataclass(frozen=True, eq=False)
class _Shared:
    sample: Sample
    candidates: tuple[Candidate, ...]
    items: Bools  # those that any of the plans holds
    tail_weight: float  # of all the scenarios in the tail


def batch_size(simulator: Simulator) -> int:
    fewest = 2 if simulator.burden > 100 else 16
    return int(np.clip(200_000 // (len(simulator.system.assets.kind) * simulator.burden), fewest, 1024))


def simulate(
    candidates: Sequence[Candidate], sample: Sample, alpha: float, workers: Workers, progress: Progress
) -> list[Simulated]:
    """All candidates meet each batch in turn. A second pass tallies what the first missed of their tails."""
    run = _Run(candidates, sample, alpha, workers, progress)
    books = run.books
    if (saved := workers.checkpoints.load(books.name)) is not None:
        books.restore(saved)
    try:
        run.second_pass(run.first_pass())
    except SolverError:  # such as a lost cluster, which comes between two batches and leaves the books whole
        workers.checkpoints.save(books.name, books.arrays, now=True)
        raise
    workers.checkpoints.save(books.name, books.arrays, now=True)  # in case the result cannot be saved
    progress("Simulating", 1.0, f"{len(sample.weight):,} scenarios")
    return [
        Simulated(*parts) for parts in zip(books.losses, books.means, books.tails, books.kept, strict=True)
    ]


class _Run:
    """The two passes over a sample. Each takes up where the books leave off."""

    def __init__(
        self,
        candidates: Sequence[Candidate],
        sample: Sample,
        alpha: float,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self._weight, self._alpha, self._workers, self._progress = sample.weight, alpha, workers, progress
        items = np.logical_or.reduce([one.plan for one in candidates])
        self._shared = _Shared(sample, tuple(candidates), items, (1 - alpha) * float(self._weight.sum()))
        count, size = len(self._weight), batch_size(candidates[0].simulator)
        self._spans = [(start, min(start + size, count)) for start in range(0, count, size)]
        pilot = max(_PILOT_SHARE * count, _LEAST_PILOT) if any(one.tallied for one in candidates) else count
        self._size, self._pilot_batches = size, math.ceil(pilot / size)
        self.books = _Books(candidates, count)

    def first_pass(self) -> list[Bools]:
        """Simulate everything, and return the scenarios that each candidate's tail has been given."""
        self._simulate(self._spans[: self._pilot_batches], [np.inf] * len(self.books.losses))
        pilot, losses = self._pilot_batches * self._size, [each[0] for each in self.books.losses]
        weight, level = self._weight[:pilot], 1 - _SURE_SHARE_OF_TAIL * (1 - self._alpha)
        sure_mwh = [risk.var(each[:pilot], weight, level) for each in losses]
        self._simulate(self._spans, sure_mwh)
        late = np.arange(len(self._weight)) >= pilot
        return [late & (each > sure) for each, sure in zip(losses, sure_mwh, strict=True)]

    def second_pass(self, tallied: list[Bools]) -> None:
        books, count = self.books, len(self._weight)
        shares = np.array([self._shares_left(number, each) for number, each in enumerate(tallied)])
        numbers = np.flatnonzero(shares.any(axis=0))
        batches = [numbers[start : start + self._size] for start in range(0, len(numbers), self._size)]
        left = batches[books.batches - len(self._spans) :]
        tasks = ((batch, shares[:, batch]) for batch in left)
        answers = self._workers.map(_tails, self._shared, tasks) if left else ()
        for batch, tallies in zip(left, answers, strict=True):
            books.tails = [_plus(*pair) for pair in zip(books.tails, tallies, strict=True)]
            self._finish_batch(0.85 + 0.15 * int(batch[-1]) / count, f"{count:,} scenarios")

    def _simulate(self, spans: list[tuple[int, int]], sure_mwh: list[float]) -> None:
        left, count = spans[self.books.batches :], len(self._weight)
        tasks = ((start, stop, sure_mwh) for start, stop in left)
        batches = self._workers.map(_whole, self._shared, tasks) if left else ()
        for (start, stop), answers in zip(left, batches, strict=True):
            self.books.enter(slice(start, stop), answers)
            self._finish_batch(0.85 * stop / count, f"{stop:,} of {count:,} scenarios")

    def _shares_left(self, number: int, tallied: Bools) -> Floats:
        """The shares in a candidate's tail that have still to be tallied."""
        if not self._shared.candidates[number].tallied:
            return np.zeros(len(self._weight))
        losses = self.books.losses[number][0]
        share = risk.tail_weights(losses, self._weight, self._alpha)
        if (losses[tallied] > risk.var(losses, self._weight, self._alpha)).all():
            return np.where(tallied, 0.0, share)
        if self.books.batches == len(self._spans):  # the pilot misled, so the tail starts afresh, once
            self.books.tails[number] = None
        return share

    def _finish_batch(self, share_done: float, detail: str) -> None:
        self.books.batches += 1
        self._workers.checkpoints.save(self.books.name, self.books.arrays)
        self._progress("Simulating", share_done, detail)


class _Books:
    """What the batches so far have given, over both passes."""

    def __init__(self, candidates: Sequence[Candidate], count: int) -> None:
        self.batches = 0
        self.losses = [np.zeros((len(LOSSES) if one.tallier else 1, count)) for one in candidates]
        self.kept = [np.zeros((len(KEPT), count)) if one.tallier else None for one in candidates]
        self.means: list[Tally | None] = [None] * len(candidates)
        self.tails: list[Tally | None] = [None] * len(candidates)
        traits = [
            (one.plan.tobytes(), one.simulator.rules, one.tallier is None, one.brief) for one in candidates
        ]
        pilot = _PILOT_SHARE, _LEAST_PILOT, _SURE_SHARE_OF_TAIL  # decides what the tails hold by each batch
        self.name = f"storms-{count}-{hashlib.sha256(repr((traits, pilot)).encode()).hexdigest()[:16]}"

    def enter(self, span: slice, answers: Sequence[Simulated]) -> None:
        for number, answer in enumerate(answers):
            self.losses[number][:, span] = answer.losses
            self.means[number] = _plus(self.means[number], answer.mean)
            self.tails[number] = _plus(self.tails[number], answer.tail)
            if (values := self.kept[number]) is not None:
                values[:, span] = answer.kept

    def arrays(self) -> Arrays:
        arrays: dict[str, Any] = {"batches": self.batches}
        for number, (losses, kept) in enumerate(zip(self.losses, self.kept, strict=True)):
            arrays |= {f"losses{number}": losses} | ({} if kept is None else {f"kept{number}": kept})
            for kind, tally in (("mean", self.means[number]), ("tail", self.tails[number])):
                arrays |= {
                    f"{kind}{number}{name}": one for name, one in (vars(tally) if tally else {}).items()
                }
        return arrays

    def restore(self, saved: Arrays) -> None:
        self.batches = int(saved["batches"])
        for number in range(len(self.losses)):
            self.losses[number], self.kept[number] = saved[f"losses{number}"], saved.get(f"kept{number}")
            for kind, tallies in (("mean", self.means), ("tail", self.tails)):
                if f"{kind}{number}curves" in saved:
                    tallies[number] = Tally(*(saved[f"{kind}{number}{one.name}"] for one in fields(Tally)))


def _plus(total: Tally | None, more: Tally | None) -> Tally | None:
    return more if total is None else total if more is None else total + more


def _whole(shared: _Shared, task: tuple[int, int, list[float]]) -> list[Simulated]:
    start, stop, sure_mwh = task
    scenarios = shared.sample.batch(start, stop, shared.items)
    return [
        _simulated(one, scenarios, sure, shared.tail_weight)
        for one, sure in zip(shared.candidates, sure_mwh, strict=True)
    ]


def _simulated(one: Candidate, scenarios: Scenarios, sure_mwh: float, tail_weight: float) -> Simulated:
    """Scenarios that lose more than `sure_mwh` are tallied for the tail too."""
    if one.tallier is None:
        return Simulated(one.simulator.ens_mwh(scenarios, one.plan)[None], None)
    outcomes = one.simulator.run(scenarios, one.plan)
    objective_mwh = (outcomes.load_ens_mwh * one.simulator.system.demand.weight).sum(axis=1)
    entries = [*one.tallier.ledger.entries(outcomes), scenarios.event_end_h]
    losses = np.array([outcomes.ens_mwh, outcomes.critical_mwh, objective_mwh, *entries])
    if one.brief:
        return Simulated(losses, None)
    figures, in_tail = one.tallier.figures(outcomes, scenarios), outcomes.ens_mwh > sure_mwh
    tail = figures.tally(in_tail * scenarios.weight / tail_weight) if in_tail.any() else None
    return Simulated(losses, figures.tally(scenarios.weight), tail, figures.kept)


def _tails(shared: _Shared, task: tuple[Ints, Floats]) -> list[Tally | None]:
    """The task is some scenarios' numbers, and their shares in the tails, candidates by scenarios."""
    numbers, shares = task
    scenarios = shared.sample.take(numbers, shared.items)
    return [_tail(one, scenarios, share) for one, share in zip(shared.candidates, shares, strict=True)]


def _tail(one: Candidate, scenarios: Scenarios, share: Floats) -> Tally | None:
    if one.tallier is None or not share.any():
        return None
    rows = np.flatnonzero(share)
    part = scenarios.take(rows)
    return one.tallier.figures(one.simulator.run(part, one.plan), part).tally(share[rows])
