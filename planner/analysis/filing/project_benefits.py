"""What each project avoids: the loss that returns if it alone is dropped from the plan.

docs/concepts/economics.md states the method and its measured error.
"""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from planner.analysis.case import Case
from planner.analysis.fault_rates import FaultRates
from planner.analysis.filing.mean_sample import MeanSample
from planner.analysis.filing.project_facts import items_by_project
from planner.analysis.filing.shared_drops import PartLosses
from planner.analysis.ordinary_faults import ordinary_faults
from planner.arrays import Bools, Floats
from planner.damage.scenarios import Scenarios
from planner.errors import InputError
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.indices.intervals import Design
from planner.investment.catalogue import HARDENING, Plan
from planner.optimise.search.feeder_probes import FeederProbes, side_by_side

_WORK = 6e7  # for all the projects, in the units of `storm_work`: about a minute of one core
_USUAL_REPORT = 10_000  # storms: a study that reports on more gets more work in proportion
_ENOUGH_STORMS = 2_000
_WORTH_SHARING = 2  # times fewer simulations
NO_TIME = "there was no time to simulate it"
NEVER_HIT = "none of the storms simulated damages it, with or without the project"


@dataclass(frozen=True, eq=False)
class StormBenefits:
    """Per event."""

    avoided: Floats  # projects by figures (CUSTOMER_H, ENS and MONEY) by the mean and its interval's ends
    storms: Scenarios | None = None
    shared: Bools = field(default_factory=lambda: np.zeros(0, np.bool_))  # by project: not dropped alone
    unknown: dict[int, str] = field(default_factory=dict)  # by project: why it has no figures
    fewer: bool = False  # whether time left fewer storms than were planned


class ProjectDrops:
    """Projects are in the order of their numbers in the plan's table."""

    def __init__(self, case: Case, plan: Plan, threads: int) -> None:
        effort = max(case.settings.sampling.report / _USUAL_REPORT, 1.0)
        self._case, self._plan, self._threads, self._work = case, plan, threads, effort * _WORK
        self._items, self._sample = items_by_project(case, plan), MeanSample(case, plan)
        catalogue, problem = case.catalogue, case.problem
        with ThreadPoolExecutor(1) as unused:
            probes = FeederProbes(problem, self._sample.pilot, unused)
        moves = [(int(catalogue.project[items[0]]),) for items in self._items]
        self._reaches = [
            np.array(sorted(one)) for one in probes.reaches(problem.projects.selection(plan), moves)
        ]
        self.of_load, self.of_asset = probes.of_load, probes.of_asset
        self._parts = int(max(self.of_load.max(initial=0), self.of_asset.max(initial=0))) + 1
        self._hardens = np.array([catalogue.kind[items[0]] == HARDENING for items in self._items], np.bool_)
        self._batches = self._side_by_side()

    def in_storms(self, clock: Clock, progress: Progress, share: bool | None = None) -> StormBenefits:
        """Projects share simulations only where that buys many more storms, unless `share` decides."""
        count, alone = len(self._items), [[number] for number in range(len(self._items))]
        if share is None:
            share = _WORTH_SHARING * len(self._batches) <= count and not self._sample.fits(
                self._work / count, _ENOUGH_STORMS
            )
        batches = self._batches if share else alone
        work, possible = self._work / len(batches), self._work_in_time(batches, clock)
        needed = int(self._sample.taken_of(work))
        allowed = clock.granted(needed, possible if self._sample.taken_of(possible) < needed else needed)
        storms = self._sample.within(allowed if allowed < needed else work)
        design, hit = Design(storms.weight, storms.stratum, 0.0), self._hits(storms)
        losses = PartLosses(self._case.problem, storms, self._plan, self.of_load, self.of_asset)
        found = StormBenefits(
            np.full((count, 3, 3), np.nan), storms, np.zeros(count, np.bool_), fewer=allowed < needed
        )

        def value(batch: list[int]) -> bool | None:
            if clock.over():
                return None
            try:
                returns = self._returns(batch, losses, hit)
            except InputError as error:  # such as where the project is the only crews
                found.unknown.update(dict.fromkeys(batch, f"without it, {str(error).rstrip('.')}"))
                return True
            for number, figures in zip(batch, returns, strict=True):
                if self._sample.drawn and not hit[number].any():
                    found.unknown[number] = NEVER_HIT
                else:
                    intervals = [design.mean_excess(each, np.zeros(len(each))) for each in figures]
                    found.avoided[number], found.shared[number] = np.array(intervals, float), len(batch) > 1
            return True

        def value_each(numbers: list[int]) -> Iterator[bool | None]:
            for done, valued in enumerate(pool.map(value, [batches[one] for one in numbers]), start=1):
                progress("Valuing projects", done / len(numbers), f"on {len(storms):,} storms")
                yield valued

        with ThreadPoolExecutor(self._threads) as pool, clock.catching_interrupts():
            for batch, valued in zip(batches, clock.finished(len(batches), value_each), strict=True):
                found.unknown.update({} if valued else dict.fromkeys(batch, NO_TIME))
        return found

    def in_ordinary_faults(self, clock: Clock, progress: Progress) -> Floats:
        """Projects by figures, a year. NaN where time ran out. No such fault waits for a crew."""
        found, whole = np.full((len(self._items), 3), np.nan), self._ordinary(self._plan)
        with clock.catching_interrupts():
            for done, batch in enumerate(self._batches, start=1):
                if clock.over():
                    break
                returns = self._ordinary(self._without(batch)) - whole
                for number in batch:
                    found[number] = returns[:, self._reaches[number] if batch[1:] else slice(None)].sum(
                        axis=1
                    )
                progress("Ordinary faults", done / len(self._batches), "")
        return np.where(np.abs(found) < 1e-10 * whole.sum(axis=1), 0.0, found)  # what rounding leaves

    def _ordinary(self, plan: Plan) -> Floats:
        """Figures by parts."""
        case, economics = self._case, self._case.settings.economics
        year, faults = (
            ordinary_faults(case, plan),
            FaultRates(case.grid, case.catalogue, case.settings).under(plan),
        )
        by_load = year.customers * year.outage_h, year.ens_mwh, year.lost_load_cost
        by_part = np.array([np.bincount(self.of_load, each, self._parts) for each in by_load], np.float64)
        each_repair = (economics.cost_per_repair or 0.0) + (
            economics.cost_per_repair_h or 0.0
        ) * faults.repair_h
        by_part[-1] += np.bincount(self.of_asset, faults.per_year * each_repair, self._parts)
        return by_part

    def _side_by_side(self) -> list[list[int]]:
        """Hardening goes apart from the rest, whose drops need every storm and a network wired anew."""
        batches = []
        for numbers in (np.flatnonzero(self._hardens), np.flatnonzero(~self._hardens)):
            reaches = [frozenset(self._reaches[number].tolist()) for number in numbers]
            batches += [numbers[batch].tolist() for batch in side_by_side(reaches)]
        return batches

    def _without(self, batch: Sequence[int]) -> Plan:
        plan = self._plan.copy()
        plan[np.concatenate([self._items[number] for number in batch])] = False
        return plan

    def _hits(self, storms: Scenarios) -> Bools:
        """Projects by storms: whether dropping the one can change the other."""
        hit = np.repeat(~self._hardens[:, None], len(storms), axis=1)
        project = np.full(len(self.of_asset), -1)
        for number in np.flatnonzero(self._hardens):
            project[self._case.catalogue.target[self._items[number]]] = number
        of_row, storm = project[storms.asset], np.repeat(np.arange(len(storms)), np.diff(storms.first_row))
        hit[of_row[of_row >= 0], storm[of_row >= 0]] = True
        return hit

    def _returns(self, batch: list[int], losses: PartLosses, hit: Bools) -> Floats:
        """The batch's projects by figures by storms."""
        returns, rows = np.zeros((len(batch), 3, hit.shape[1])), np.flatnonzero(hit[batch].any(axis=0))
        if len(rows) == 0:
            return returns
        without = losses.under(self._without(batch), rows)
        own, charged = (after - before[:, rows] for after, before in zip(without, losses.whole, strict=True))
        alone = hit[batch][:, rows].sum(axis=0) == 1
        for place, number in enumerate(batch):
            estimate = (own + charged)[:, :, self._reaches[number]].sum(axis=2)
            returns[place][:, rows] = np.where(alone, own.sum(axis=2), estimate) * hit[number, rows]
        return returns

    def _work_in_time(self, batches: Sequence[Sequence[int]], clock: Clock) -> float:
        """For each batch, going by the time that a few storms take."""
        problem, pilot = self._case.problem, self._sample.pilot
        for storms in (pilot.take([0]), pilot):  # the first wires the network, and loads the kernels
            started = time.monotonic()
            PartLosses(problem, storms, self._plan, self.of_load, self.of_asset)
        work_s = (time.monotonic() - started + 1e-6) / self._sample.work_of(pilot)
        wiring_s = self._case.build_s * sum(not self._hardens[batch[0]] for batch in batches)
        seconds = max(0.8 * clock.left_s() - wiring_s, 0.0)
        return float(seconds / work_s / (len(batches) / self._threads**0.85 + 2))
