"""What can break, as groups of like parts, and the damage that a batch of events does to them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from planner.arrays import Bools, Floats, Ints
from planner.damage.fragility.curves import Curve
from planner.damage.fragility.screening import chance_ceilings, flag_at_risk
from planner.damage.fragility.series import broken_units, weakest_draw
from planner.damage.scenarios import first_rows, rows_held
from planner.hazards.exposure import Exposure, Sites
from planner.hazards.random_streams import uniform, uniform_table
from planner.hazards.units import base_per_unit
from planner.investment.combinations import Combinations
from planner.network.grid import Table
from planner.study.sections.repair import Repair, Slower

_ALMOST_CERTAIN = 1 - 1e-15  # keeps an hourly failure rate finite
_HOURS_A_YEAR = 8_760
_NORMAL_CUT = 0.95  # of the mean, on both sides: times stay positive, and the mean stays as given


@dataclass(frozen=True, eq=False)
class Builds(Table):
    """Each way in which an asset can stand, as built or under an item, in the order of asset and item."""

    site: Ints  # the asset's first
    item: Ints
    repair_factor: Floats


@dataclass(frozen=True, eq=False)
class Parts(Table):
    """Units in series that share a curve, with a row for each segment of each build that has them."""

    build: Ints
    site: Ints
    home: Ints  # the first site that holds the same units, since one may stretch over several
    units: Floats  # positive, and not always whole
    strength: Floats  # multiplies the intensity that they withstand
    kept_off: Floats  # is taken off the intensity
    chance_factor: Floats
    cause: str  # names the draws, which every build of an asset shares
    curve: Curve
    unit_repair_h: float
    repair_each: bool

    @property
    def hourly(self) -> bool:
        return self.curve.settings.per == "hour"

    @cached_property
    def _ceilings(self) -> Floats:
        return chance_ceilings(self.curve)

    def at_risk(self, event: "Event", draw: Floats, units: Floats) -> tuple[Ints, Ints]:
        """The scenarios and rows, in that order, in which the weakest of `units` might break."""
        trials = np.array(event.exposure.end_h, np.float64) if self.hourly else np.ones(len(draw))
        flags = np.zeros((len(draw), len(self)), np.bool_)
        columns = self.site, units, self.strength, self.kept_off, self.chance_factor
        flag_at_risk(event.peak, draw, trials, self._ceilings, event.wanted[self.build], *columns, flags)
        return _cells(flags)

    def chance(self, intensity: Floats, row: Ints) -> Floats:
        felt = (intensity - self.kept_off[row]) / self.strength[row]
        return np.minimum(self.chance_factor[row] * self.curve.chance(felt), 1.0)

    def capacity(self, draw: Floats, row: Ints) -> Floats:
        return self.curve.capacity(draw / self.chance_factor[row]) * self.strength[row] + self.kept_off[row]


@dataclass(frozen=True, eq=False)
class Event:
    """One event in each of a batch of scenarios."""

    scenario_key: Ints
    exposure: Exposure
    scale: float  # multiplies the exposure's intensity
    wanted: Bools  # the builds whose damage is asked for

    @cached_property
    def peak(self) -> Floats:
        return np.multiply(self.scale, self.exposure.peak, dtype=np.float64, order="C")


class _Breakages(NamedTuple):
    """Wherever a unit breaks: when the first goes, and the work that they all make."""

    scenario: Ints
    build: Ints
    first_h: Floats
    work_h: Floats


class Hits(NamedTuple):
    """Builds that fail."""

    scenario: Ints
    build: Ints
    fails_at_h: Floats
    repair_h: Floats


@dataclass(frozen=True, eq=False)
class Failures(Table):
    """The damage columns of `Scenarios`."""

    first_row: Ints
    asset: Ints
    item: Ints
    fails_at_h: Floats
    repair_h: Floats


@dataclass(frozen=True, eq=False)
class DamageModel:
    """An asset fails with the first of its parts, and is mended once they all are."""

    sites: Sites
    builds: Builds
    parts: tuple[Parts, ...]
    repair: Repair
    shared_draws: bool
    step_h: float
    combinations: Combinations

    def builds_with(self, items: Bools | None) -> Bools:
        """The builds that take nothing but the flagged items. None stands for all items."""
        if items is None:
            return np.ones(len(self.builds), np.bool_)
        return rows_held(self.builds.item, self.combinations.builds_within(items))

    def hits(self, event: Event) -> Hits:
        """The damage of one event, in the order of scenario and build."""
        breakages = []
        for cause, group in groupby(self.parts, lambda parts: parts.cause):
            draw = uniform_table(cause, event.scenario_key, self.sites.key)
            breakages += [self._breakages(parts, event, draw) for parts in group]
        scenario, build, fails_at_h, work_h = _by_build(breakages, len(self.builds))
        mean_h = self.repair.setup_h + work_h
        if self.repair.slower is not None and len(build):
            firsts, asset = np.unique(self.builds.site, return_inverse=True)
            peak = np.maximum.reduceat(event.peak, firsts, axis=1)[scenario, asset[build]]
            mean_h *= slowing(self.repair.slower, peak)
        repair_h = mean_h * self._repair_factors("repair", event.scenario_key[scenario], build)
        return Hits(scenario, build, fails_at_h, repair_h)

    def recovery_hits(self, scenario_key: Ints, from_h: Floats, wanted: Bools) -> list[Hits]:
        """Everyday faults after the event, which strike an asset at the same time under every option."""
        if (faults := self.repair.recovery_failures) is None:
            return []
        draw = uniform_table("recovery fault", scenario_key, self.sites.key)
        wait_h = -np.log(draw) * _HOURS_A_YEAR / faults.per_year
        scenario, build = _cells((wait_h < faults.window_h).take(self.builds.site, axis=1) & wanted)
        repair_h = faults.repair_h * self._repair_factors("recovery repair", scenario_key[scenario], build)
        return [Hits(scenario, build, from_h[scenario] + wait_h[scenario, self.builds.site[build]], repair_h)]

    def failures(self, scenarios: int, events: list[Hits]) -> Failures:
        """The hits of successive events, in the order of scenario, asset, item and time."""
        hits = events[0]
        if len(events) > 1:
            hits = Hits(*(np.concatenate(column) for column in zip(*events, strict=True)))
            order = np.lexsort((hits.fails_at_h, hits.build, hits.scenario))
            hits = Hits(hits.scenario[order], hits.build[order], hits.fails_at_h[order], hits.repair_h[order])
        return Failures(
            first_row=first_rows(np.bincount(hits.scenario, minlength=scenarios)),
            asset=self.sites.asset[self.builds.site[hits.build]],
            item=self.builds.item[hits.build],
            fails_at_h=hits.fails_at_h,
            repair_h=hits.repair_h,
        )

    def _repair_factors(self, use: str, scenario_key: Ints, build: Ints) -> Floats:
        draw = uniform(use, scenario_key, self.sites.key[self.builds.site[build]])
        return self.builds.repair_factor[build] * repair_factors(self.repair, draw)

    def _breakages(self, parts: Parts, event: Event, draw: Floats) -> _Breakages:
        """`draw` is the cause's, scenarios by sites."""
        scenario, row, weakest = self._weakest_at_risk(parts, event, draw)
        chance = self._chance(parts, event, scenario, row)
        breaks = np.flatnonzero(weakest < chance)
        scenario, row, weakest, chance = scenario[breaks], row[breaks], weakest[breaks], chance[breaks]
        first_h, build = self._first_break_h(parts, event, scenario, row, weakest), parts.build[row]
        counted = (np.diff(scenario) == 0) & (np.diff(build) == 0)  # with the row before
        if parts.repair_each:
            site_key = self.sites.key[parts.site[row]]
            extent = uniform(f"{parts.cause} extent", event.scenario_key[scenario], site_key)
            repairs = broken_units(chance, weakest, parts.units[row], extent)
            counted &= np.diff(parts.home[row]) == 0
        else:
            repairs = np.ones(len(row))
        repairs[1:][counted] = 0
        return _Breakages(scenario, build, first_h, repairs * parts.unit_repair_h)

    def _weakest_at_risk(self, parts: Parts, event: Event, draw: Floats) -> tuple[Ints, Ints, Floats]:
        """The scenarios and rows in which a unit might break, and the draw of the weakest unit in each."""
        if self.shared_draws:
            return _shared_weakest_at_risk(parts, event, draw)
        scenario, row = parts.at_risk(event, draw, parts.units)
        return scenario, row, weakest_draw(draw[scenario, parts.site[row]], parts.units[row])

    def _chance(self, parts: Parts, event: Event, scenario: Ints, row: Ints) -> Floats:
        """That one unit breaks during the whole event."""
        if not parts.hourly:
            return parts.chance(event.peak[scenario, parts.site[row]], row)
        scenarios = len(event.scenario_key)
        if 3 * len(row) > scenarios * len(parts):  # a whole table is then quicker than picking from it
            every = np.arange(scenarios)[:, None], np.arange(len(parts))
            return self._hourly_chance(parts, event, *every)[scenario, row]
        return self._hourly_chance(parts, event, scenario, row)

    def _hourly_chance(self, parts: Parts, event: Event, scenario: Ints, row: Ints) -> Floats:
        worn = np.zeros(np.broadcast_shapes(scenario.shape, row.shape))
        for _, hours, rate in self._rates(parts, event, scenario, row):
            worn += hours * rate
        return np.asarray(-np.expm1(-worn))

    def _first_break_h(
        self, parts: Parts, event: Event, scenario: Ints, row: Ints, weakest: Floats
    ) -> Floats:
        if not parts.hourly:
            withstood = parts.capacity(weakest, row) / event.scale
            return event.exposure.first_reaches_h(scenario, parts.site[row], withstood)
        first_h, left = np.zeros(len(row)), -np.log1p(-weakest)
        for start_h, hours, rate in self._rates(parts, event, scenario, row):
            wearing = (left > 0) & (hours * rate > 0)
            first_h[wearing] = start_h + np.minimum(left[wearing] / rate[wearing], hours[wearing])
            left -= hours * rate
        return first_h

    def _rates(
        self, parts: Parts, event: Event, scenario: Ints, row: Ints
    ) -> Iterator[tuple[float, Floats, Floats]]:
        """Each step's start and length, and the failure rate that gives the curve's chance in one hour."""
        exposure, site = event.exposure, parts.site[row]
        # A whole number of steps to each of the hazard's own, so that none of those is passed over.
        step_h = exposure.step_h / np.ceil(exposure.step_h / self.step_h)
        for step in range(int(np.ceil(exposure.end_h.max(initial=0) / step_h - 1e-9))):
            start_h = step * step_h
            hours = np.clip(exposure.end_h[scenario] - start_h, 0, step_h)
            intensity = event.scale * exposure.at(scenario, site, start_h + hours / 2)
            yield start_h, hours, -np.log1p(-np.minimum(parts.chance(intensity, row), _ALMOST_CERTAIN))


def _shared_weakest_at_risk(parts: Parts, event: Event, draw: Floats) -> tuple[Ints, Ints, Floats]:
    """The event's one number sets each build's weakest draw, and the other segments keep their lead.

    Draws on a log scale are exponential, so that lead does not depend on how weak the weakest is.
    """
    _, starts, owner = np.unique(parts.build, return_index=True, return_inverse=True)
    level = -np.log1p(-np.minimum(weakest_draw(draw.take(parts.site, axis=1), parts.units), _ALMOST_CERTAIN))
    whole = np.add.reduceat(parts.units, starts)[owner]
    whole.flags.writeable = False  # like `parts.units`, or the screen would be compiled twice
    fate = uniform("shared fate", event.scenario_key)
    scenario, row = parts.at_risk(event, np.repeat(fate[:, None], draw.shape[1], axis=1), whole)
    lead = level[scenario, row] - np.minimum.reduceat(level, starts, axis=1)[scenario, owner[row]]
    return scenario, row, -np.expm1(np.log(fate[scenario]) / whole[row] - lead)


def _cells(flags: Bools) -> tuple[Ints, Ints]:
    """Like `np.nonzero`, which is many times slower in two dimensions than in one."""
    cell = np.flatnonzero(flags)
    scenario = cell // max(flags.shape[1], 1)
    return scenario, cell - scenario * flags.shape[1]


def _by_build(breakages: list[_Breakages], builds: int) -> _Breakages:
    """One entry for each build that fails in a scenario, in that order."""
    none = _Breakages(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    scenario, build, first_h, work_h = (np.concatenate(each) for each in zip(none, *breakages, strict=True))
    cell = scenario * builds + build
    order = np.argsort(cell, kind="stable")
    is_first = np.diff(cell[order], prepend=-1) > 0
    starts = np.flatnonzero(is_first)
    return _Breakages(
        scenario[order[starts]],
        build[order[starts]],
        np.minimum.reduceat(first_h[order], starts),
        np.asarray(np.bincount(np.cumsum(is_first) - 1, work_h[order]), np.float64),
    )


def repair_factors(repair: Repair, draw: Floats) -> Floats:
    """What multiplies a mean repair time, for uniform draws. Its own mean is `repair.factor`."""
    if repair.distribution == "lognormal":
        luck = np.exp(repair.log_sd * ndtri(draw) - repair.log_sd**2 / 2)
    elif repair.distribution == "exponential":
        luck = -np.log1p(-draw)
    elif repair.distribution == "normal" and repair.sd_share:
        cut = ndtr(-_NORMAL_CUT / repair.sd_share)
        luck = 1 + repair.sd_share * ndtri(cut + draw * (1 - 2 * cut))
    else:
        luck = np.ones(len(draw))
    return np.asarray(repair.factor * luck)


def slowing(slower: Slower, intensity: Floats) -> Floats:
    """What multiplies the repair time of an asset that saw this peak."""
    levels, factors = np.array(slower.points).T
    return np.asarray(np.interp(intensity / base_per_unit(slower.unit, slower.averaging), levels, factors))
