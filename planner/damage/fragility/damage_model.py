"""What can break, as groups of like parts, and the damage that a batch of events does to them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.fragility.curves import Curve
from planner.damage.fragility.repair_times import repair_factors, slowing
from planner.damage.fragility.series import broken_units, weakest_draw
from planner.damage.scenarios import first_rows
from planner.hazards.exposure import Exposure, Sites
from planner.hazards.random_streams import uniform
from planner.network.grid import Table
from planner.study.sections.repair import Repair

_ALMOST_CERTAIN = 1 - 1e-15  # keeps an hourly failure rate finite
_HOURS_A_YEAR = 8_760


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

    def chance(self, intensity: Floats, row: Ints) -> Floats:
        felt = (intensity - self.kept_off[row]) / self.strength[row]
        return np.minimum(self.chance_factor[row] * self.curve.chance(felt), 1.0)

    def capacity(self, draw: Floats, row: Ints) -> Floats:
        return self.curve.capacity(draw / self.chance_factor[row]) * self.strength[row] + self.kept_off[row]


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

    def hits(self, scenario_key: Ints, exposure: Exposure, scale: float = 1.0) -> Hits:
        """The damage of one event, whose intensity is `scale` times the exposure's."""
        fails_at_h = np.full((len(scenario_key), len(self.builds)), np.inf)
        work_h = np.zeros(fails_at_h.shape)
        for parts in self.parts:
            scenario, build, first_h, broken = self._breakages(parts, scenario_key, exposure, scale)
            np.minimum.at(fails_at_h, (scenario, build), first_h)
            if parts.repair_each:
                np.add.at(work_h, (scenario, build), broken * parts.unit_repair_h)
            else:
                work_h[scenario, build] += parts.unit_repair_h  # a repeated index counts once

        scenario, build = np.nonzero(np.isfinite(fails_at_h))
        mean_h = self.repair.setup_h + work_h[scenario, build]
        if self.repair.slower is not None and len(build):
            firsts, asset = np.unique(self.builds.site, return_inverse=True)
            peak = np.maximum.reduceat(exposure.peak, firsts, axis=1)[scenario, asset[build]]
            mean_h *= slowing(self.repair.slower, scale * peak)
        repair_h = mean_h * self._repair_factors("repair", scenario_key[scenario], build)
        return Hits(scenario, build, fails_at_h[scenario, build], repair_h)

    def recovery_hits(self, scenario_key: Ints, from_h: Floats) -> list[Hits]:
        """Everyday faults after the event, which strike an asset at the same time under every option."""
        if (faults := self.repair.recovery_failures) is None:
            return []
        draw = uniform("recovery fault", scenario_key[:, None], self.sites.key[self.builds.site])
        wait_h = -np.log(draw) * _HOURS_A_YEAR / faults.per_year
        scenario, build = np.nonzero(wait_h < faults.window_h)
        repair_h = faults.repair_h * self._repair_factors("recovery repair", scenario_key[scenario], build)
        return [Hits(scenario, build, from_h[scenario] + wait_h[scenario, build], repair_h)]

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

    def _breakages(
        self, parts: Parts, scenario_key: Ints, exposure: Exposure, scale: float
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """Wherever a unit breaks: the scenario, the build, when the first goes and how many go in all."""
        site_key, rows = self.sites.key[parts.site], np.arange(len(parts))
        hourly = parts.curve.settings.per == "hour"
        if hourly:
            worn = np.zeros((len(scenario_key), len(parts)))
            for _, hours, rate in self._rates(parts, exposure, scale, np.arange(len(worn))[:, None], rows):
                worn += hours * rate
            chance = -np.expm1(-worn)
        else:
            chance = parts.chance(scale * exposure.peak.take(parts.site, axis=1), rows)
        weakest = weakest_draw(uniform(parts.cause, scenario_key[:, None], site_key), parts.units)
        if self.shared_draws:
            weakest = self._shared(parts, scenario_key, weakest)

        scenario, row = np.nonzero(weakest < chance)
        chance, weakest = chance[scenario, row], weakest[scenario, row]
        if hourly:
            first_h, left = np.zeros(len(row)), -np.log1p(-weakest)
            for start_h, hours, rate in self._rates(parts, exposure, scale, scenario, row):
                wearing = (left > 0) & (hours * rate > 0)
                first_h[wearing] = start_h + np.minimum(left[wearing] / rate[wearing], hours[wearing])
                left -= hours * rate
        else:
            first_h = exposure.first_reaches_h(
                scenario, parts.site[row], parts.capacity(weakest, row) / scale
            )
        extent = uniform(f"{parts.cause} extent", scenario_key[scenario], site_key[row])
        broken = broken_units(chance, weakest, parts.units[row], extent)
        build = parts.build[row]
        broken[1:][(np.diff(scenario) == 0) & (np.diff(build) == 0) & (np.diff(parts.home[row]) == 0)] = 0
        return scenario, build, first_h, broken

    def _shared(self, parts: Parts, scenario_key: Ints, weakest: Floats) -> Floats:
        """The event's one number sets each build's weakest draw, and the other segments keep their lead.

        Draws on a log scale are exponential, so that lead does not depend on how weak the weakest is.
        """
        _, starts, owner = np.unique(parts.build, return_index=True, return_inverse=True)
        level = -np.log1p(-np.minimum(weakest, _ALMOST_CERTAIN))
        lead = level - np.minimum.reduceat(level, starts, axis=1)[:, owner]
        whole = np.add.reduceat(parts.units, starts)[owner]
        return np.asarray(-np.expm1(np.log(uniform("shared fate", scenario_key[:, None])) / whole - lead))

    def _rates(
        self, parts: Parts, exposure: Exposure, scale: float, scenario: Ints, row: Ints
    ) -> Iterator[tuple[float, Floats, Floats]]:
        """Each step's start and length, and the failure rate that gives the curve's chance in one hour."""
        # A whole number of steps to each of the hazard's own, so that none of those is passed over.
        step_h = exposure.step_h / np.ceil(exposure.step_h / self.step_h)
        for step in range(int(np.ceil(exposure.end_h.max(initial=0) / step_h - 1e-9))):
            start_h = step * step_h
            hours = np.clip(exposure.end_h[scenario] - start_h, 0, step_h)
            intensity = scale * exposure.at(scenario, parts.site[row], start_h + hours / 2)
            yield start_h, hours, -np.log1p(-np.minimum(parts.chance(intensity, row), _ALMOST_CERTAIN))
