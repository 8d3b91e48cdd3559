"""What a worker does with one batch of scenarios, and the running totals that its answers go into."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import Sample, Scenarios
from planner.economics.loss_function import LossFunction
from planner.execution.checkpoints import Arrays
from planner.indices.tallies import KEPT, Figures, Tallier, Tally
from planner.investment.catalogue import Plan
from planner.simulate.outcomes import Outcomes
from planner.simulate.simulator import Simulator

WEIGHTED_COST = "weighted_lost_load_cost"  # by the groups' weights; no result holds it
LOSSES = (
    "ens_mwh",
    "critical_ens_mwh",
    "objective",
    "customer_outage_h",
    "repairs",
    "repair_work_h",
    "lost_load_cost",
    "event_end_h",
    WEIGHTED_COST,
    "loss",
)
_TALLIES = ("mean", "tail", "by_round")


@dataclass(frozen=True, eq=False)
class Simulated:
    """One plan on one batch, or on a whole sample."""

    losses: Floats  # LOSSES by scenario; only the first and the last without a tallier
    mean: Tally | None
    tail: Tally | None = None
    kept: Floats | None = None  # `tallies.KEPT` by scenario
    by_round: Tally | None = None  # the mean with each scenario weighted as its whole stratum
    figures: Figures | None = None  # of a batch whose share in the tail is not yet known

    @property
    def measured(self) -> Floats:
        """Each scenario's loss in the study's measure."""
        return np.asarray(self.losses[-1])


class RunningTotals:
    """One plan's running totals."""

    def __init__(self, count: int, detailed: bool) -> None:
        self.losses = np.zeros((len(LOSSES) if detailed else 2, count))
        self.kept = np.zeros((len(KEPT), count)) if detailed else None
        self.tallies: dict[str, Tally | None] = dict.fromkeys(_TALLIES)

    def enter(self, span: slice, answer: Simulated) -> None:
        self.losses[:, span] = answer.losses
        if self.kept is not None:
            self.kept[:, span] = answer.kept
        for kind in _TALLIES:
            self.add(kind, getattr(answer, kind))

    def add(self, kind: str, more: Tally | None) -> None:
        if more is not None:
            total = self.tallies[kind]
            self.tallies[kind] = more if total is None else total + more

    def cut(self, count: int, tallies: dict[str, Tally | None], rounds: int) -> None:
        """Keep the first scenarios, which are so many whole rounds of the strata and gave these tallies."""
        mean, tail, by_round = (tallies[kind] for kind in _TALLIES)
        if by_round is None:  # the strata are of one size, so every weight grows by the same factor
            factor = self.losses.shape[1] / count
            mean, tail = (one and one.scaled(factor) for one in (mean, tail))
        else:
            mean, tail = by_round.scaled(1 / rounds), None
        self.tallies = {"mean": mean, "tail": tail, "by_round": None}
        self.losses, self.kept = self.losses[:, :count], None if self.kept is None else self.kept[:, :count]

    def result(self) -> Simulated:
        return Simulated(self.losses, self.tallies["mean"], self.tallies["tail"], self.kept)

    def arrays(self, number: int) -> dict[str, Any]:
        arrays = {f"losses{number}": self.losses} | (
            {} if self.kept is None else {f"kept{number}": self.kept}
        )
        for kind, tally in self.tallies.items():
            arrays |= {f"{kind}{number}{name}": one for name, one in (vars(tally) if tally else {}).items()}
        return arrays

    def restore(self, number: int, saved: Arrays) -> None:
        self.losses, self.kept = saved[f"losses{number}"], saved.get(f"kept{number}")
        for kind in _TALLIES:
            if f"{kind}{number}curves" in saved:
                self.tallies[kind] = Tally(*(saved[f"{kind}{number}{one.name}"] for one in fields(Tally)))


@dataclass(frozen=True, eq=False)
class Candidate:
    simulator: Simulator
    plan: Plan
    tallier: Tallier | None = None  # without one, only each scenario's loss
    brief: bool = False  # all of LOSSES, but no tallies
    measured: tuple[LossFunction, ...] = ()  # without a tallier: `Case.twin_losses`

    @property
    def tallied(self) -> bool:
        return self.tallier is not None and not self.brief


@dataclass(frozen=True, eq=False)
class Job:
    """What all batches share."""

    sample: Sample
    candidates: tuple[Candidate, ...]
    items: Bools  # those that any of the plans holds
    tail_weight: float  # of all the scenarios in the tail
    held: int  # the figures of so many of the first scenarios are handed back whole
    stratum_weight: Floats | None  # where `Simulated.by_round` is wanted


def simulate_batch(job: Job, task: tuple[int, int, list[float]]) -> list[Simulated]:
    """Scenarios that lose more than a candidate's entry in the list are tallied for its tail too."""
    start, stop, sure_mwh = task
    scenarios = job.sample.batch(start, stop, job.items)
    return [
        _simulated(job, one, scenarios, sure, stop <= job.held)
        for one, sure in zip(job.candidates, sure_mwh, strict=True)
    ]


def _simulated(job: Job, one: Candidate, scenarios: Scenarios, sure_mwh: float, held: bool) -> Simulated:
    if one.tallier is None:
        return Simulated(one.simulator.measured(one.measured, scenarios, one.plan), None)
    outcomes = one.simulator.run(scenarios, one.plan)
    losses = _losses(outcomes, scenarios, one.simulator, one.tallier)
    if one.brief:
        return Simulated(losses, None)
    figures, in_tail = one.tallier.figures(outcomes, scenarios), outcomes.ens_mwh > sure_mwh
    tail = figures.tally(in_tail * scenarios.weight / job.tail_weight) if in_tail.any() else None
    by_round = None if job.stratum_weight is None else figures.tally(job.stratum_weight[scenarios.stratum])
    mean = figures.tally(scenarios.weight)
    # The room for held figures allows for a few points on a curve for each asset, and profiles can add far
    # more.
    held &= bool(outcomes.curves.first_point[-1] <= len(scenarios) * (len(one.simulator.asset_ids) + 1000))
    return Simulated(losses, mean, tail, figures.kept, by_round, figures if held else None)


def tally_tails(job: Job, task: tuple[Ints, Floats]) -> list[Tally | None]:
    """The task is some scenarios' numbers, and their shares in the tails, candidates by scenarios."""
    numbers, shares = task
    scenarios = job.sample.take(numbers, job.items)
    # A batch that would have been held is run whole, so that a resumed run adds up in the same order.
    whole = bool(numbers[0] < job.held)
    return [_tail(one, scenarios, share, whole) for one, share in zip(job.candidates, shares, strict=True)]


def _tail(one: Candidate, scenarios: Scenarios, share: Floats, whole: bool) -> Tally | None:
    if one.tallier is None or not share.any():
        return None
    rows = np.flatnonzero((share > 0) | whole)
    part = scenarios.take(rows)
    return one.tallier.figures(one.simulator.run(part, one.plan), part).tally(share[rows])


def _losses(outcomes: Outcomes, scenarios: Scenarios, simulator: Simulator, tallier: Tallier) -> Floats:
    """LOSSES by scenarios."""
    prices, by_load = (
        tallier.prices,
        (outcomes.load_ens_mwh, outcomes.load_outage_h, outcomes.load_interrupted),
    )
    cost = prices.cost(*by_load)
    return np.array(
        [
            outcomes.ens_mwh,
            outcomes.critical_mwh,
            outcomes.measured(simulator.loss_function),
            (outcomes.load_outage_h * prices.customers).sum(axis=1),
            outcomes.repairs,
            outcomes.repair_work_h,
            cost.sum(axis=1),
            scenarios.event_end_h,
            (cost * tallier.group_weight).sum(axis=1),
            outcomes.measured(tallier.loss_function),
        ]
    )
