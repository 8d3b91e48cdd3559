"""Simulate faults one at a time, in calm weather and with a crew at hand, and add up a year of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from planner.arrays import Bools, Floats, Ints
from planner.economics.lost_load import lost_load_prices
from planner.investment.catalogue import Catalogue, Plan, equip
from planner.network.feeders import Feeders
from planner.network.grid import Batteries, Grid, Profiles
from planner.reliability.regions import EVERYWHERE, NOWHERE, Regions, find_regions
from planner.simulate import records as column
from planner.simulate.recent import Recent
from planner.simulate.simulator import Simulator
from planner.simulate.system import Damage
from planner.simulate.timeline.changes import changes_of
from planner.simulate.timeline.run import Timeline, no_orders
from planner.study.schema import Study
from planner.study.sections.base import MOST_EVENT_H

BY_LOAD = ("interruptions", "outage_h", "momentary_interruptions", "ens_mwh", "lost_load_cost")
MOMENTARY_H = 5 / 60 + 1e-4  # IEEE 1366, with room for five minutes written as 0.0834
LOAD_LEVELS = 6
_LEVEL_H = 2.0 * MOST_EVENT_H  # outlasts any repair
_LOADS_AT_ONCE = 2_000_000
_AMPLE_MW = 1e5


class SingleFaults:
    """With `relaxed`, no limit binds and no store runs out. More equipment can then only lower each cost,
    and it is at most what the study's own operation gives."""

    def __init__(
        self, settings: Study, in_storms: Simulator, feeders: Feeders, can_fail: Bools, relaxed: bool = False
    ) -> None:
        grid, catalogue, calm = in_storms.grid, in_storms.catalogue, _calm(settings)
        if relaxed:
            grid, catalogue, calm = _without_limits(grid, catalogue, calm)
        most = LOAD_LEVELS if _load_matters(in_storms) and not relaxed else 1
        (levels, self._level_share), self._feeders = _load_levels(grid, most), feeders
        self._grid, self._switching_h = replace(grid, profiles=levels), calm.restoration.switching_h
        self._simulator = Simulator(self._grid, catalogue, calm, can_fail, in_storms.loss_function)
        self._prices = lost_load_prices(grid.loads, settings.economics, least=relaxed)
        self._regions = Recent[Regions](8)

    def yearly(self, plan: Plan, assets: Ints, per_year: Floats, repair_h: Floats) -> Floats:
        """BY_LOAD by loads, for these faults under the plan's devices, ties and stores.

        The result is linear in the rates, so a negative rate takes a fault away.
        """
        own, total = self._simulator.equipped(plan), np.zeros((len(BY_LOAD), len(self._grid.loads)))
        regions, (first, alike) = self._regions_under(plan), _by_section(own, assets, repair_h)
        per_year = np.bincount(alike, per_year, len(first)).astype(np.float64)
        assets, repair_h, per_year = (
            assets[first][per_year != 0],
            repair_h[first][per_year != 0],
            per_year[per_year != 0],
        )
        for held, row, timeline, jobs in self._batches(plan, assets, repair_h):
            rate = _rates_by_load(regions, row, regions.of_fault[assets[held]], per_year[held])
            for level, share in enumerate(self._level_share):
                effects = self._effects(timeline, jobs, level, own.switches_remotely)
                total += share * np.array([np.einsum("sl,sl->l", rate, each) for each in effects])
        return total

    def costs(self, plan: Plan, assets: Ints, repair_h: Floats, weight: Floats) -> Floats:
        """The value of the load that each of these faults loses, with `weight` by load."""
        regions, loads = self._regions_under(plan), np.arange(len(weight))
        first, alike = _by_section(self._simulator.equipped(plan), assets, repair_h)
        sums = csr_array((weight, (loads, regions.of_load)), shape=(len(loads), len(regions.colour)))
        cost = np.zeros(len(first))
        for held, row, timeline, jobs in self._batches(plan, assets[first], repair_h[first]):
            region = regions.of_fault[assets[first[held]]]
            for level, share in enumerate(self._level_share):
                lost = self._prices.cost(*_follow(timeline, jobs, level)) @ sums
                cost[held] += share * np.where(region == EVERYWHERE, lost.sum(axis=1)[row], lost[row, region])
        return cost[alike]

    def _batches(
        self, plan: Plan, assets: Ints, repair_h: Floats
    ) -> Iterator[tuple[Ints, Ints, Timeline, Floats]]:
        """Some of the faults that are felt, the scenario of each, and what it takes to follow those."""
        own, regions = self._simulator.equipped(plan), self._regions_under(plan)
        felt = np.flatnonzero(regions.of_fault[assets] != NOWHERE)
        scenario, step = (
            regions.scenarios(assets[felt]),
            max(_LOADS_AT_ONCE // max(len(regions.of_load), 1), 1),
        )
        timeline = Timeline(own.system_with(plan), own.survey, own.rules, no_orders(), own.wiring.by_sections)
        for first in range(0, scenario.max(initial=-1) + 1, step):
            now = (first <= scenario) & (scenario < first + step)
            held, row, jobs = felt[now], scenario[now] - first, np.zeros((now.sum(), column.JOB_COLUMNS))
            jobs[:, column.ROW], jobs[:, column.ASSET] = row, assets[held]
            jobs[:, column.ISOLATED_AT], jobs[:, column.FINISH] = self._switching_h, repair_h[held]
            yield held, row, timeline, jobs

    def _regions_under(self, plan: Plan) -> Regions:
        simulator = self._simulator
        return self._regions.get(
            np.flatnonzero(plan & simulator.catalogue.equipment).tobytes(),
            lambda: find_regions(
                equip(self._grid, simulator.catalogue, plan), self._feeders, simulator.equipped(plan)
            ),
        )

    def _effects(self, timeline: Timeline, jobs: Floats, level: int, remote: bool) -> list[Floats]:
        """BY_LOAD, each as scenarios by loads."""
        ens_mwh, outage_h, interruptions = _follow(timeline, jobs, level)
        cost = self._prices.cost(ens_mwh, outage_h, interruptions)
        sustained, sustained_h, remote_h = interruptions, outage_h, timeline.rules.remote_h
        by_hand = self._switching_h <= MOMENTARY_H
        if by_hand or (remote and remote_h <= MOMENTARY_H):
            # If what acts within five minutes acts at once, only the sustained interruptions are left.
            rules = timeline.rules._replace(remote_h=0.0 if remote_h <= MOMENTARY_H else remote_h)
            jobs = jobs.copy()
            jobs[:, column.ISOLATED_AT] = 0.0 if by_hand else self._switching_h
            _, sustained_h, sustained = _follow(replace(timeline, rules=rules), jobs, level)
        return [sustained, sustained_h, interruptions - sustained, ens_mwh, cost]


def _follow(timeline: Timeline, jobs: Floats, level: int) -> Floats:
    """ENS, OUTAGE and INTERRUPTED, each as scenarios by loads."""
    count, none, never = int(jobs[:, column.ROW].max()) + 1, np.zeros(0, np.int64), np.zeros(0)
    start = np.zeros(count), np.full(count, level * _LEVEL_H), np.full(count, np.nan)
    calm = Damage(none, *start, none, none, none, never, never, never)
    records = column.new_records(count, len(timeline.system.demand.mw), detail=True)
    changes = changes_of(timeline.system.assets, jobs, calm, np.arange(count), timeline.rules.remote_h)
    timeline.run(changes, records)
    return np.swapaxes(records.loads, 0, 1)


def _by_section(simulator: Simulator, assets: Ints, repair_h: Floats) -> tuple[Ints, Ints]:
    """One fault stands for all in its section that take as long to mend: those, and each fault's own."""
    hours, kind = np.unique(repair_h, return_inverse=True)
    key = simulator.system.assets.element[assets] * len(hours) + kind
    return np.unique(key, return_index=True, return_inverse=True)[1:]


def _without_limits(grid: Grid, catalogue: Catalogue, settings: Study) -> tuple[Grid, Catalogue, Study]:
    def ample(stores: Batteries) -> Batteries:
        mw, mwh = (np.full(len(stores), amount) for amount in (_AMPLE_MW, _AMPLE_MW * MOST_EVENT_H))
        return replace(stores, discharge_mw=mw, min_e_mwh=0 * mwh, max_e_mwh=mwh, start_e_mwh=mwh)

    forming, restoration, storage = grid.sources.forming, settings.restoration, settings.storage
    most_mw, profile = np.where(forming, np.inf, grid.sources.max_p_mw), grid.sources.profile * ~forming
    if not forming.all() or restoration.shedding == "sections":  # a reserve then serves other load too
        storage = storage.model_copy(update={"policy": "serve"})
    plain = restoration.model_copy(
        update={"physics": "connectivity", "cascades": False, "shedding": "partial"}
    )
    return (
        replace(
            grid,
            batteries=ample(grid.batteries),
            sources=replace(grid.sources, max_p_mw=most_mw, profile=profile),
        ),
        replace(catalogue, batteries=ample(catalogue.batteries), islanding=catalogue.nothing),
        settings.model_copy(update={"restoration": plain, "storage": storage}),
    )


def _rates_by_load(regions: Regions, row: Ints, region: Ints, per_year: Floats) -> Floats:
    """Scenarios by loads: the rate of the one fault that can reach the load."""
    rate, wide = np.zeros((row.max() + 1, len(regions.colour))), region == EVERYWHERE
    rate[row[~wide], region[~wide]] = per_year[~wide]
    rate[row[wide]] = per_year[wide, None]
    return rate.take(regions.of_load, axis=1)


def _calm(settings: Study) -> Study:
    assert settings.reliability is not None
    times_h = settings.reliability.model_dump(
        include={"switching_h", "remote_switching_h"}, exclude_none=True
    )
    physics = "connectivity" if settings.restoration.physics == "connectivity" else "linear"
    restoration = settings.restoration.model_copy(update={"teams": (), "physics": physics, **times_h})
    return settings.model_copy(update={"restoration": restoration})


def _load_matters(simulator: Simulator) -> bool:
    """Whether the hour of a fault can change who is supplied."""
    sources = simulator.grid.sources
    limited = sources.forming & (np.isfinite(sources.max_p_mw) | (sources.profile > 0))
    return simulator.physics.linear or len(simulator.wiring.batteries) > 0 or bool(limited.any())


def _load_levels(grid: Grid, most: int) -> tuple[Profiles, Floats]:
    """The duration curve of net demand in steps, and the share of the year in each. Every mean is kept."""
    value, loads, sources = grid.profiles.value, grid.loads, grid.sources
    supply_mw = np.where(np.isfinite(sources.max_p_mw), sources.max_p_mw, 0.0)
    net_mw = np.bincount(
        np.append(loads.profile, sources.profile), np.append(loads.p_mw, -supply_mw), len(value)
    )
    bands = np.array_split(np.argsort(net_mw @ value, kind="stable"), min(most, value.shape[1]))
    levels = np.column_stack([value[:, band].mean(axis=1) for band in bands])
    share = np.array([len(band) for band in bands]) / value.shape[1]
    return Profiles(grid.profiles.name, levels, _LEVEL_H), share
