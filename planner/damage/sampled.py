"""Scenarios drawn from a hazard model, on demand."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints, freeze
from planner.damage.lines import line_damage
from planner.damage.parts import DamageModel
from planner.damage.scenarios import Purpose, Scenarios
from planner.damage.starts import Starts
from planner.damage.strata import Strata, tail_weighted_strata
from planner.hazards.exposure import Hazard
from planner.hazards.registry import HAZARDS
from planner.hazards.streams import scenario_keys, uniform
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.study.errors import InputError
from planner.study.loading import StudyFile
from planner.study.storms import MAX_SCENARIOS, Sampling

_CELLS_AT_ONCE = 100_000  # scenarios times builds: bounds the working memory, and keeps it in the cache


@dataclass(frozen=True, eq=False)
class StormModel:
    """A hazard and the damage that it does."""

    hazard: Hazard
    damage: DamageModel
    starts: Starts
    sampling: Sampling
    seed: int
    alpha: float
    can_fail: Bools
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    def sample(self, purpose: Purpose, count: int | None = None) -> "DrawnSample":
        count = getattr(self.sampling, purpose) if count is None else count
        if not 1 <= count <= MAX_SCENARIOS:
            raise InputError(f"scenarios: cannot draw {count:,}. Ask for 1 to {MAX_SCENARIOS:,}.")
        return DrawnSample(self, purpose, tail_weighted_strata(count, self.sampling.strata, self.alpha))


@dataclass(frozen=True, eq=False)
class DrawnSample:
    model: StormModel
    purpose: Purpose
    strata: Strata

    @property
    def weight(self) -> Floats:
        return self.strata.weight

    @property
    def stratum(self) -> Ints:
        return self.strata.stratum

    @property
    def fresh(self) -> bool:
        return self.purpose != "optimise"

    def batch(self, start: int, stop: int) -> Scenarios:
        start, stop, _ = slice(start, stop).indices(len(self.weight))
        step = max(_CELLS_AT_ONCE // max(len(self.model.damage.builds), 1), 1)
        firsts = range(start, stop, step) or [start]
        return Scenarios.join([self._draw(first, min(first + step, stop)) for first in firsts])

    def _draw(self, start: int, stop: int) -> Scenarios:
        model = self.model
        key = scenario_keys(model.seed, self.purpose, start, stop)
        exposure = model.hazard.expose(key, self.strata.exceedance(start, stop, uniform("strength", key)))
        return Scenarios(
            weight=self.weight[start:stop],
            stratum=self.stratum[start:stop],
            key=key,
            event_end_h=exposure.end_h,
            start_hour=model.starts.start_hour(key),
            start_charge=model.starts.start_charge(key),
            **vars(model.damage.failures(key, exposure)),
        )


def storm_model(study: StudyFile, grid: Grid, catalogue: Catalogue) -> StormModel:
    settings = study.settings
    damage, notes = line_damage(settings, grid, catalogue)
    hazard = HAZARDS[settings.hazard.kind](settings.hazard, damage.sites, grid, study)
    can_fail = np.zeros(len(grid.assets), bool)
    for parts in damage.parts:
        can_fail[damage.sites.asset[damage.builds.site[parts.build]]] = True
    return StormModel(
        hazard=hazard,
        damage=damage,
        starts=Starts.of(settings.hazard, grid.profiles, default_hour="random"),
        sampling=settings.sampling,
        seed=settings.seed,
        alpha=settings.risk.alpha,
        can_fail=can_fail,
        notes=(*hazard.notes, *notes),
    )
