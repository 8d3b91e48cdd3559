"""The fitted study's CVaR in its own storms, and how far the uncertainty of the fit moves it."""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from planner.arrays import Floats
from planner.calibration.parameters import ParameterSpace
from planner.calibration.search import Effort
from planner.case import Case
from planner.damage.fragility.asset_parts import damage_model
from planner.damage.sampling.monte_carlo import StormModel
from planner.damage.scenarios import ScenarioSource
from planner.damage.source import scenario_source
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.indices.intervals import Design, Interval
from planner.results.estimates import Estimate
from planner.simulate.simulator import Simulator
from planner.study.loading import StudyFile
from planner.study.sections.storms import Mix, ScenarioTable

ALTERNATIVES = 8
_FEWEST_STORMS, _FEWEST_DRAWS = 20, 4
_CELLS_AT_ONCE = 300_000  # storms times assets
_LARGER = 25  # times as many storms for the fitted study as for a draw


@dataclass(frozen=True, eq=False)
class RiskRange:
    cvar: Estimate  # without ends if there was no time for them
    uncalibrated_cvar: float
    alternatives: Floats  # points whose CVaRs are spread evenly through that uncertainty


def risk_range(
    case: Case,
    space: ParameterSpace,
    point: Floats,
    draws: Floats,
    effort: Effort,
    workers: Workers,
    clock: Clock,
) -> RiskRange:
    """Other values are compared with the fitted ones on a few common storms, and scaled by a larger run."""
    fitted, started = space.study_at(point), time.monotonic()
    _cvar(case, fitted, _FEWEST_STORMS, workers)
    storm_s = (time.monotonic() - started) / _FEWEST_STORMS

    def affordable(wanted: int, runs: float) -> int:
        return max(clock.granted(wanted, clock.left_s() / runs / max(storm_s, 1e-9)), _FEWEST_STORMS)

    started, storms = time.monotonic(), affordable(effort.risk_storms, 20)
    base = _cvar(case, fitted, storms, workers)[0]
    storm_s = (time.monotonic() - started) / storms
    before = _cvar(case, case.study, storms, workers)[0]
    many = affordable(min(_LARGER * effort.risk_storms, case.settings.sampling.report), 3)
    value, low, high = _cvar(case, fitted, max(many, storms), workers)
    tried = []
    for draw in draws[: effort.risk_draws]:
        if not clock.allows(storm_s * storms):
            break
        tried.append(_cvar(case, space.study_at(draw), storms, workers)[0])
    uncalibrated = before * value / base if base > 0 else before
    if len(tried) < _FEWEST_DRAWS or min(value, base, *tried) <= 0:
        return RiskRange(Estimate(value, None, None), uncalibrated, draws[:ALTERNATIVES])
    sampling = 0.0 if low is None or high is None else (high - low) / 2 / value
    ranks = np.unique(((np.arange(ALTERNATIVES) + 0.5) * len(tried) / ALTERNATIVES).astype(np.int64))
    chosen = draws[np.argsort(tried)[ranks]] if len(tried) >= ALTERNATIVES else draws[:ALTERNATIVES]
    return RiskRange(_spread(value, np.log(np.array(tried) / base), sampling), uncalibrated, chosen)


def _spread(value: float, log_ratios: Floats, sampling: float) -> Estimate:
    """The interval of one more draw from a lognormal, widened by the storms' own sampling error."""
    count = len(log_ratios)
    reach = np.hypot(stdtrit(count - 1, 0.975) * log_ratios.std(ddof=1) * np.sqrt(1 + 1 / count), sampling)
    low, high = value * np.exp(log_ratios.mean() + np.array([-reach, reach]))
    return Estimate(value, min(float(low), value), max(float(high), value))


def _source(case: Case, study: StudyFile) -> ScenarioSource:
    """The hazard is slow to build and does not change, so a single one is kept."""
    event = study.settings.hazard
    if not isinstance(case.source, StormModel) or isinstance(event, Mix | ScenarioTable):
        return scenario_source(study, case.grid, case.catalogue)
    return replace(case.source, damage=damage_model(study.settings, event, case.grid, case.catalogue)[0])


def _cvar(case: Case, study: StudyFile, storms: int, workers: Workers) -> Interval:
    source, plan = _source(case, study), case.as_built
    simulator = Simulator(case.grid, case.catalogue, study.settings, source.can_fail)
    sample, step = source.sample("report", storms), min(max(_CELLS_AT_ONCE // len(case.grid.assets), 4), 100)

    def losses(size: int, first: int) -> Floats:
        return np.asarray(
            simulator.measured([case.loss_function], sample.batch(first, first + size, plan), plan)[0]
        )

    found = np.concatenate(list(workers.map(losses, step, range(0, storms, step))))
    return Design(sample.weight, sample.stratum, study.settings.risk.alpha).cvar(found)
