"""Several hazards, each weighted by how often it comes."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats, Ints, freeze
from planner.damage.sampling.monte_carlo import DrawnSample, StormModel, hazard_model, refuse_misfits
from planner.damage.scenarios import Purpose, Scenarios
from planner.errors import InputError
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid
from planner.study.loading import StudyFile
from planner.study.sections.storms import MAX_SCENARIOS, Mix


@dataclass(frozen=True, eq=False)
class MixedSample:
    """Scenarios take the hazards in turn, so that a rare one is sampled as well as a common one."""

    samples: tuple[DrawnSample, ...]
    weight: Floats
    stratum: Ints
    fresh: bool

    def __post_init__(self) -> None:
        freeze(self)

    def batch(self, start: int, stop: int, items: Bools | None = None) -> Scenarios:
        return self.take(np.arange(*slice(start, stop).indices(len(self.weight))), items)

    def take(self, numbers: Ints, items: Bools | None = None) -> Scenarios:
        within, hazard = np.divmod(numbers, len(self.samples))
        batches = [sample.take(within[hazard == turn], items) for turn, sample in enumerate(self.samples)]
        joined = Scenarios.join(batches).take(np.argsort(np.argsort(hazard, kind="stable")))
        return replace(joined, weight=self.weight[numbers], stratum=self.stratum[numbers])


@dataclass(frozen=True, eq=False)
class MixedModel:
    models: tuple[StormModel, ...]
    share: Floats
    annual_rate: float
    can_fail: Bools
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    def sample(self, purpose: Purpose, count: int | None = None) -> MixedSample:
        sampling, turns = self.models[0].sampling, len(self.models)
        count = getattr(sampling, purpose) if count is None else count
        if not turns <= count <= MAX_SCENARIOS:
            raise InputError(f"scenarios: cannot draw {count:,}. Ask for {turns} to {MAX_SCENARIOS:,}.")
        weight, stratum, samples, used = np.empty(count), np.empty(count, np.int64), [], 0
        for turn, model in enumerate(self.models):
            samples.append(sample := model.sample(purpose, len(weight[turn::turns])))
            weight[turn::turns] = self.share[turn] * sample.weight
            stratum[turn::turns] = used + sample.stratum
            used += int(sample.stratum.max()) + 1
        return MixedSample(tuple(samples), weight, stratum, samples[0].fresh)


def mixed_model(study: StudyFile, grid: Grid, catalogue: Catalogue) -> MixedModel:
    mix = study.settings.hazard
    assert isinstance(mix, Mix)
    refuse_misfits(study, mix.events, grid)
    models, rates = [], []
    for number, event in enumerate(mix.events, 1):
        inherited = {
            key: getattr(mix, key)
            for key in ("start_hour", "start_charge", "later")
            if getattr(event, key) in (None, ())
        }
        model = hazard_model(study, event.model_copy(update=inherited), grid, catalogue, f"/{number}")
        if model.annual_rate is None:
            raise InputError(f"hazard.events.{number}.annual_rate is missing. Give its events a year.")
        models.append(model)
        rates.append(model.annual_rate)
    total = sum(rates)
    shares = ", ".join(f"{one.kind} {rate / total:.1%}" for one, rate in zip(mix.events, rates, strict=True))
    notes = [f"Figures are for one event of any kind, of which {total:.3g} come a year: {shares}."]
    notes += [
        f"{one.kind}: {note}" for one, model in zip(mix.events, models, strict=True) for note in model.notes
    ]
    can_fail = np.logical_or.reduce([model.can_fail for model in models])
    return MixedModel(tuple(models), np.array(rates) / total, total, can_fail, tuple(dict.fromkeys(notes)))
