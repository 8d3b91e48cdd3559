"""What can break, as groups of like parts, and the damage that a batch of events does to them."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.curves import Curve
from planner.damage.scenarios import first_rows
from planner.damage.series import broken_units, weakest_draw
from planner.hazards.exposure import Exposure, Sites
from planner.hazards.streams import normal, uniform
from planner.network.grid import Table


@dataclass(frozen=True, eq=False)
class Builds(Table):
    """Each way in which an asset can stand, as built or under an item, in the order of asset and item."""

    site: Ints
    item: Ints
    setup_h: Floats
    repair_factor: Floats


@dataclass(frozen=True, eq=False)
class Parts(Table):
    """Units in series that share a curve, with a row for each build that has them."""

    build: Ints  # no build twice
    units: Floats  # positive, and not always whole
    cause: str  # names the draws, which every build of an asset shares
    curve: Curve
    chance_factor: float
    unit_repair_h: float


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
    repair_log_sd: float

    def failures(self, scenario_key: Ints, exposure: Exposure) -> Failures:
        fails_at_h = np.full((len(scenario_key), len(self.builds)), np.inf)
        work_h = np.zeros(fails_at_h.shape)
        for parts in self.parts:
            scenario, build, first_h, broken = self._breakages(parts, scenario_key, exposure)
            fails_at_h[scenario, build] = np.minimum(fails_at_h[scenario, build], first_h)
            work_h[scenario, build] += broken * parts.unit_repair_h

        scenario, build = np.nonzero(np.isfinite(fails_at_h))
        site = self.builds.site[build]
        mean_h = (self.builds.setup_h[build] + work_h[scenario, build]) * self.builds.repair_factor[build]
        luck = normal("repair", scenario_key[scenario], self.sites.key[site])
        return Failures(
            first_row=first_rows(np.bincount(scenario, minlength=len(scenario_key))),
            asset=self.sites.asset[site],
            item=self.builds.item[build],
            fails_at_h=fails_at_h[scenario, build],
            repair_h=mean_h * np.exp(self.repair_log_sd * luck - self.repair_log_sd**2 / 2),
        )

    def _breakages(
        self, parts: Parts, scenario_key: Ints, exposure: Exposure
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """Wherever a unit breaks: the scenario, the build, when the first goes and how many go in all."""
        site = self.builds.site[parts.build]
        site_key = self.sites.key[site]
        chance = parts.chance_factor * parts.curve.chance(exposure, site)
        weakest = weakest_draw(uniform(parts.cause, scenario_key[:, None], site_key), parts.units)

        scenario, row = np.nonzero(weakest < chance)
        chance, weakest = chance[scenario, row], weakest[scenario, row]
        first_h = parts.curve.fails_at_h(exposure, scenario, site[row], weakest / parts.chance_factor)
        extent = uniform(f"{parts.cause} extent", scenario_key[scenario], site_key[row])
        return scenario, parts.build[row], first_h, broken_units(chance, weakest, parts.units[row], extent)
