"""Simulate plans on a sample, batch by batch. Batches are fixed, so workers never change a digit."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from planner.analysis.tallies import KEPT, Tallier, Tally
from planner.arrays import Floats
from planner.damage.scenarios import Sample
from planner.economics.ledger import ENTRIES
from planner.errors import SolverError
from planner.execution.checkpoints import Arrays
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.indices import risk
from planner.investment.catalogue import Plan
from planner.simulate.simulator import Simulator

LOSSES = ("ens_mwh", "critical_ens_mwh", "objective_mwh", *ENTRIES, "event_end_h")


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


def batch_size(simulator: Simulator) -> int:
    return int(
        np.clip(
            200_000 // (len(simulator.system.assets.kind) * simulator.burden),
            2 if simulator.burden > 100 else 16,
            1024,
        )
    )


def simulate(
    candidates: Sequence[Candidate], sample: Sample, alpha: float, workers: Workers, progress: Progress
) -> list[Simulated]:
    """All candidates meet each batch in turn. A second pass tallies the tails that the first found."""
    shared, weight, size = (
        _Shared(sample, tuple(candidates)),
        sample.weight,
        batch_size(candidates[0].simulator),
    )
    spans = [(start, min(start + size, len(weight))) for start in range(0, len(weight), size)]
    books = _Books(candidates, len(weight))
    if (saved := workers.checkpoints.load(books.name)) is not None:
        books.restore(saved)
    try:
        _first_pass(shared, spans, books, workers, progress)
        _second_pass(shared, spans, books, alpha, workers, progress)
    except SolverError:  # such as a lost cluster, which comes between two batches and leaves the books whole
        workers.checkpoints.save(books.name, books.arrays, now=True)
        raise
    workers.checkpoints.save(books.name, books.arrays, now=True)  # in case the result cannot be saved
    progress("Simulating", 1.0, f"{len(weight):,} scenarios")
    return [
        Simulated(*parts) for parts in zip(books.losses, books.means, books.tails, books.kept, strict=True)
    ]


def _first_pass(
    shared: _Shared, spans: list[tuple[int, int]], books: "_Books", workers: Workers, progress: Progress
) -> None:
    left, weight = spans[books.batches :], shared.sample.weight
    for (start, stop), answers in zip(left, workers.map(_whole, shared, left), strict=True):
        for number, answer in enumerate(answers):
            books.losses[number][:, start:stop] = answer.losses
            books.means[number] = _plus(books.means[number], answer.mean)
            if (values := books.kept[number]) is not None:
                values[:, start:stop] = answer.kept
        books.batches += 1
        workers.checkpoints.save(books.name, books.arrays)
        progress("Simulating", 0.7 * stop / len(weight), f"{stop:,} of {len(weight):,} scenarios")


def _second_pass(
    shared: _Shared,
    spans: list[tuple[int, int]],
    books: "_Books",
    alpha: float,
    workers: Workers,
    progress: Progress,
) -> None:
    candidates, weight = shared.candidates, shared.sample.weight
    shares = [
        risk.tail_weights(each[0], weight, alpha) if one.tallier else None
        for each, one in zip(books.losses, candidates, strict=True)
    ]
    left = spans[books.batches - len(spans) :] if any(one.tallier for one in candidates) else []
    tasks = (
        (start, stop, [None if each is None else each[start:stop] for each in shares]) for start, stop in left
    )
    for (_, stop), tallies in zip(left, workers.map(_tails, shared, tasks), strict=True):
        books.tails = [_plus(*pair) for pair in zip(books.tails, tallies, strict=True)]
        books.batches += 1
        workers.checkpoints.save(books.name, books.arrays)
        progress("Simulating", 0.7 + 0.3 * stop / len(weight), f"{len(weight):,} scenarios")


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
        self.name = f"storms-{count}-{hashlib.sha256(repr(traits).encode()).hexdigest()[:16]}"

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


def _whole(shared: _Shared, span: tuple[int, int]) -> list[Simulated]:
    scenarios, answers = shared.sample.batch(*span), []
    for one in shared.candidates:
        if one.tallier is None:
            answers.append(Simulated(one.simulator.ens_mwh(scenarios, one.plan)[None], None))
            continue
        outcomes = one.simulator.run(scenarios, one.plan)
        objective_mwh = (outcomes.load_ens_mwh * one.simulator.system.demand.weight).sum(axis=1)
        entries = [*one.tallier.ledger.entries(outcomes), scenarios.event_end_h]
        losses = np.array([outcomes.ens_mwh, outcomes.critical_mwh, objective_mwh, *entries])
        tally, kept = (None, None) if one.brief else one.tallier.tally(outcomes, scenarios, scenarios.weight)
        answers.append(Simulated(losses, tally, kept=kept))
    return answers


def _tails(shared: _Shared, task: tuple[int, int, list[Floats | None]]) -> list[Tally | None]:
    start, stop, shares = task
    tallies: list[Tally | None] = [None] * len(shares)
    wanted = [(number, share) for number, share in enumerate(shares) if share is not None and share.any()]
    if wanted:
        scenarios = shared.sample.batch(start, stop)
        for number, share in wanted:
            one, rows = shared.candidates[number], np.flatnonzero(share)
            part = scenarios.take(rows)
            assert one.tallier is not None
            tallies[number] = one.tallier.tally(one.simulator.run(part, one.plan), part, share[rows])[0]
    return tallies
