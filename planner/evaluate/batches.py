"""Simulate plans on a sample, batch by batch. Batches are fixed, so workers never change a digit."""

import hashlib
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.sampling.strata import reweighted
from planner.damage.scenarios import Sample
from planner.errors import SolverError
from planner.evaluate.batch_work import (
    Candidate,
    Job,
    RunningTotals,
    Simulated,
    simulate_batch,
    tally_tails,
)
from planner.execution.checkpoints import Arrays
from planner.execution.cut_short import turn
from planner.execution.progress import Progress
from planner.execution.time_limit import OutOfTime
from planner.execution.workers import Workers
from planner.indices import risk
from planner.indices.tallies import Figures, Tally
from planner.simulate.simulator import Simulator
from planner.simulate.work import batch_size

# The first scenarios show roughly where the tail begins. Later ones that lie well within it are tallied as
# they are met, and so need no second simulation. Nor do those of the first that there is room to hold.
_PILOT_SHARE, _LEAST_PILOT = 0.05, 200
_SURE_SHARE_OF_TAIL = 0.75
_HELD_BYTES = 400e6
_FEWEST_BATCHES = 16  # so that every core has work, and a deadline is noticed in time
_AGAIN_IN_PILOT, _AGAIN_LATER = 0.5, 0.1  # about the shares of scenarios that the second pass runs


def first_weights(sample: Sample, count: int) -> Floats:
    """The weights of the first scenarios as a sample of their own, in which each stratum keeps its chance."""
    whole = count == len(sample.weight)
    return sample.weight if whole else reweighted(sample.stratum, sample.weight, slice(count))


def simulate(
    candidates: Sequence[Candidate],
    sample: Sample,
    alpha: float,
    workers: Workers,
    progress: Progress,
    deadline: float = math.inf,
) -> list[Simulated]:
    """All candidates meet each batch in turn. A second pass tallies what the first missed of their tails.

    To keep a deadline it stops after two or more whole rounds of the strata. The answers are then those of
    the first scenarios, under `first_weights`. Only a drawn sample may be given a deadline.
    """
    with turn() as cut_at:
        if cut_at == [0]:
            raise OutOfTime
        run = _Run(candidates, sample, alpha, workers, progress, deadline, min(cut_at, default=math.inf))
        try:
            run.second_pass(run.first_pass())
        except OutOfTime:
            cut_at[:] = [0]
            raise
        except SolverError:  # such as a lost cluster, which comes between batches and leaves the totals whole
            run.save(now=True)
            raise
        cut_at[:] = [len(run.weight)] * (len(run.weight) < len(sample.weight))
    run.save(now=True)  # in case the result cannot be saved
    progress("Simulating", 1.0, f"{len(run.weight):,} scenarios")
    return [totals.result() for totals in run.totals]


def _aligned_size(simulator: Simulator, count: int, strata: int) -> int:
    """A multiple or a divisor of the number of strata, so that batches end where rounds do."""
    size = min(batch_size(simulator), max(count // _FEWEST_BATCHES, 16))
    return size // strata * strata or max(part for part in range(1, size + 1) if strata % part == 0)


def _room(candidates: Sequence[Candidate]) -> int:
    """For how many scenarios the figures can be held."""
    system, tallied = candidates[0].simulator.system, sum(one.tallied for one in candidates)
    each_bytes = 56 * len(system.demand.mw) + 8 * len(system.assets.kind) + 20_000
    return int(_HELD_BYTES / each_bytes / tallied) if tallied else 0


class _Run:
    """The two passes over a sample. Each takes up where the totals leave off."""

    def __init__(
        self,
        candidates: Sequence[Candidate],
        sample: Sample,
        alpha: float,
        workers: Workers,
        progress: Progress,
        deadline: float,
        most: float,
    ) -> None:
        self.weight, self._alpha, self._workers, self._progress = sample.weight, alpha, workers, progress
        count, mass = len(self.weight), np.bincount(sample.stratum, sample.weight)
        self._strata, self._deadline, self._most = len(mass), deadline, most
        self._size = size = _aligned_size(candidates[0].simulator, count, self._strata)
        self._spans = [(start, min(start + size, count)) for start in range(0, count, size)]
        pilot = max(_PILOT_SHARE * count, _LEAST_PILOT) if any(one.tallied for one in candidates) else count
        self._pilot = math.ceil(pilot / size) * size
        self._job = Job(
            sample,
            tuple(candidates),
            np.logical_or.reduce([one.plan for one in candidates]),
            (1 - alpha) * float(self.weight.sum()),
            min(_room(candidates) // size * size, self._pilot),
            mass.astype(np.float64) if deadline < math.inf and count % self._strata else None,
        )
        self.totals = [RunningTotals(count, one.tallier is not None) for one in candidates]
        self._held: dict[int, list[Figures | None]] = {}  # by a batch's first scenario
        self._whole_rounds: tuple[int, list[dict[str, Tally | None]]] | None = None
        self._name, self._batches = self._checkpoint_name(), 0
        if (saved := workers.checkpoints.load(self._name)) is not None:
            self._batches = int(saved["batches"])
            for number, totals in enumerate(self.totals):
                totals.restore(number, saved)
        self._began = time.monotonic(), self._batches * size

    def first_pass(self) -> list[Bools]:
        """Simulate all that there is time for. Returns the scenarios that each tail has been given."""
        pilot, sure_mwh = self._pilot, [np.inf] * len(self.totals)
        if finished := self._simulate(self._spans[: pilot // self._size], sure_mwh):
            level = 1 - _SURE_SHARE_OF_TAIL * (1 - self._alpha)
            sure_mwh = [risk.var(one.losses[0, :pilot], self.weight[:pilot], level) for one in self.totals]
            finished = self._simulate(self._spans, sure_mwh)
        if not finished:
            self._cut()
        late = np.arange(len(self.weight)) >= pilot
        late &= finished or self._job.stratum_weight is None  # otherwise the cut emptied the tails
        return [late & (one.losses[0] > sure) for one, sure in zip(self.totals, sure_mwh, strict=True)]

    def second_pass(self, tallied: list[Bools]) -> None:
        count, size = len(self.weight), self._size
        shares = np.array([self._shares_left(number, each) for number, each in enumerate(tallied)])
        held = min(self._job.held, count)
        batches = [np.arange(start, min(start + size, held)) for start in range(0, held, size)]
        numbers = held + np.flatnonzero(shares[:, held:].any(axis=0))
        batches += [numbers[start : start + size] for start in range(0, len(numbers), size)]
        left = [batch for batch in batches if shares[:, batch].any()][self._batches - len(self._spans) :]
        again = [(batch, shares[:, batch]) for batch in left if batch[0] not in self._held]
        answers = iter(self._workers.map(tally_tails, self._job, again) if again else ())
        for batch in left:
            tallies = self._held_tails(batch, shares) if batch[0] in self._held else next(answers)
            for totals, tally in zip(self.totals, tallies, strict=True):
                totals.add("tail", tally)
            self._finish_batch(0.85 + 0.15 * int(batch[-1]) / count, f"{count:,} scenarios")

    def save(self, now: bool = False) -> None:
        """Totals that were cut short are not kept, so that more time carries on from before the cut."""
        if len(self.weight) == len(self._job.sample.weight):
            self._workers.checkpoints.save(self._name, self._arrays, now=now)

    def _simulate(self, spans: list[tuple[int, int]], sure_mwh: list[float]) -> bool:
        """False if time ran out."""
        left, count = spans[self._batches :], len(self.weight)
        tasks = ((start, stop, sure_mwh) for start, stop in left)
        batches = self._workers.map(simulate_batch, self._job, tasks) if left else ()
        try:
            for (start, stop), answers in zip(left, batches, strict=True):
                for totals, answer in zip(self.totals, answers, strict=True):
                    totals.enter(slice(start, stop), answer)
                pairs = zip(self._job.candidates, answers, strict=True)
                if stop <= self._job.held and all(answer.figures for one, answer in pairs if one.tallied):
                    self._held[start] = [answer.figures for answer in answers]
                self._finish_batch(0.85 * stop / count, f"{stop:,} of {count:,} scenarios")
                if stop < count and self._ends_rounds(stop):
                    self._whole_rounds = stop, [dict(totals.tallies) for totals in self.totals]
                    if stop >= self._most or self._no_time_beyond(stop):
                        return False
        except OutOfTime:
            if self._whole_rounds is None:
                raise
            return False
        return True

    def _ends_rounds(self, stop: int) -> bool:
        if self._deadline == math.inf or stop % self._strata or stop < 2 * self._strata:
            return False
        return bool((np.bincount(self._job.sample.stratum[:stop]) == stop // self._strata).all())

    def _no_time_beyond(self, stop: int) -> bool:
        """Whether the next round and then the second pass would end after the deadline."""
        now, (began, first) = time.monotonic(), self._began
        if stop - first < self._workers.count * self._size:  # the first batches all end at about one time
            return now > self._deadline
        step = max(self._size, self._strata)
        again = _AGAIN_IN_PILOT * max(min(stop + step, self._pilot) - self._job.held, 0)
        again += _AGAIN_LATER * max(stop + step - self._pilot, 0)
        again *= np.mean([one.tallied for one in self._job.candidates]) ** 0.5
        return bool(now + (step + again) * (now - began) / (stop - first) > self._deadline)

    def _cut(self) -> None:
        assert self._whole_rounds is not None
        self.save(now=True)
        count, tallies = self._whole_rounds
        for totals, then in zip(self.totals, tallies, strict=True):
            totals.cut(count, then, count // self._strata)
        self.weight = first_weights(self._job.sample, count)
        self._spans = self._spans[: count // self._size]
        self._batches = len(self._spans)

    def _held_tails(self, batch: Ints, shares: Floats) -> list[Tally | None]:
        pairs = zip(self._held.pop(int(batch[0])), shares[:, batch], strict=True)
        return [figures.tally(share) if figures and share.any() else None for figures, share in pairs]

    def _shares_left(self, number: int, tallied: Bools) -> Floats:
        """The shares in a candidate's tail that have still to be tallied."""
        if not self._job.candidates[number].tallied:
            return np.zeros(len(self.weight))
        losses = self.totals[number].losses[0]
        share = risk.tail_weights(losses, self.weight, self._alpha)
        if (losses[tallied] > risk.var(losses, self.weight, self._alpha)).all():
            return np.where(tallied, 0.0, share)
        if self._batches == len(self._spans):  # the pilot misled, so the tail starts afresh, once
            self.totals[number].tallies["tail"] = None
        return share

    def _finish_batch(self, share_done: float, detail: str) -> None:
        self._batches += 1
        self.save()
        self._progress("Simulating", share_done, detail)

    def _checkpoint_name(self) -> str:
        job = self._job
        traits = [
            (one.plan.tobytes(), one.simulator.rules, one.tallier is None, one.brief, type(one.simulator))
            for one in job.candidates
        ]
        # These decide what the tallies hold by each batch.
        rows = [len(totals.losses) for totals in self.totals]
        layout = rows, self._size, self._pilot, job.held, _SURE_SHARE_OF_TAIL, job.stratum_weight is None
        return f"storms-{len(self.weight)}-{hashlib.sha256(repr((traits, layout)).encode()).hexdigest()[:16]}"

    def _arrays(self) -> Arrays:
        arrays: dict[str, Any] = {"batches": self._batches}
        for number, totals in enumerate(self.totals):
            arrays |= totals.arrays(number)
        return arrays
