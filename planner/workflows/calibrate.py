"""Fit a study to past storms, test the fit, and write the fitted study."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.calibration.cross_validation import STAGE, forecast_all
from planner.calibration.evidence import Evidence, gather
from planner.calibration.findings import fit_notes, fit_warnings, parameter_table
from planner.calibration.forecasts import curve_table, error_table, reading_table
from planner.calibration.history.past_storms import History
from planner.calibration.parameters import ParameterSpace, parameter_space
from planner.calibration.past_winds import events_of
from planner.calibration.replay import Replay, as_built_damage
from planner.calibration.risk_range import risk_range
from planner.calibration.search import Effort, Fit, Search
from planner.calibration.study_text import study_text
from planner.case import Case
from planner.errors import InputError
from planner.execution import cut_short
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock, OutOfTime
from planner.execution.workers import Workers
from planner.results.calibration import Calibration
from planner.study.loading import StudyFile
from planner.tables.files_read import noting_files

_SEARCH_SHARE, _SAVING_SHARE, _MOST_SAVING_S = 0.6, 0.08, 6.0
_LOOSE_FIT, _NEAR_BAND = 0.1, 0.01  # of customers
_MANY_READINGS = 0.15  # outside the band of 95% of events
_USUAL_STUDIES = 300  # that a whole fit simulates, counting its large runs as several


@cut_short.recording()
@cut_short.stage("the fit")
def calibrate(
    case: Case,
    history: History,
    hold_out: Sequence[str],
    seed: int,
    workers: Workers,
    progress: Progress,
    started: float,
    time_limit_s: float,
    effort: Effort,
) -> Calibration:
    clock = Clock(started + time_limit_s - min(_SAVING_SHARE * time_limit_s, _MOST_SAVING_S))
    with noting_files() as tracks:
        space, evidence = _prepare(case, history, hold_out)
    curves_read = [replace(one, storm=replace(one.storm, track=None)) for one in history.curves]
    case = case.for_command("calibrate", curves_read, list(tracks.values()), hold_out, seed, time_limit_s)
    replay = Replay(case, workers, seed, clock.share(_SEARCH_SHARE))
    with clock.catching_interrupts():
        fit = _fit(replay, evidence, space, effort, progress, time_limit_s)
        progress(STAGE, 0.0, "the intervals")
        draws = fit.best.draws(effort.draws, np.random.default_rng(seed), clock.share(0.2))
        testing = replace(replay, clock=clock.share(0.4 if evidence.held_out else 0.75))
        held_out, forecasts = forecast_all(testing, evidence, space, fit, effort, progress)
        progress(STAGE, 0.7, "the risk across the fit")
        risk = risk_range(case, fit.space, fit.choice.point, draws, effort, workers, clock)
        progress(STAGE, 1.0, "")
    curves = curve_table(evidence.curves, len(evidence.used), forecasts)
    result = Calibration(
        provenance=case.provenance,
        stop=_stop(clock),
        cut_short=cut_short.record_so_far(),
        elapsed_s=time.monotonic() - started,
        fitted=fit.space.overrides(fit.choice.point),
        cvar=risk.cvar,
        uncalibrated_cvar=risk.uncalibrated_cvar,
        held_out=held_out,
        noise=fit.best.residuals.noise._asdict(),
        parameters=parameter_table(fit, draws),
        errors=error_table(curves),
        curves=curves,
        readings=reading_table(evidence.curves, forecasts),
        study_toml="",
        source_study=str(case.study.path),
        left_out=dict(history.left_out),
        notes=(*history.notes, *evidence.notes, *fit_notes(fit), *_study_notes(case, evidence), *case.notes),
    )
    warnings = (*history.warnings, *evidence.warnings, *fit_warnings(fit), *_warnings(result, fit))
    study = _fitted_study(result, fit, evidence, risk.alternatives)
    provenance = replace(case.provenance, seed=seed, settings=study.settings.model_dump(mode="json"))
    return replace(
        result, provenance=provenance, study_toml=study_text(study), warnings=(*warnings, *case.grid.warnings)
    )


def _prepare(case: Case, history: History, hold_out: Sequence[str]) -> tuple[ParameterSpace, Evidence]:
    only_wind = all(event.measure == "gust" for event in events_of(case.settings))
    damage = as_built_damage(case, case.settings)
    if not damage.parts:
        raise InputError(
            "fragility: nothing in this study can fail in wind, so past storms say nothing about it. Give it "
            "overhead lines with fragility.default_parts = true, or a part whose curve takes a wind speed."
        )
    space = parameter_space(case.study, {parts.cause for parts in damage.parts}, only_wind)
    return space, gather(case, damage.sites, history.curves, hold_out)


def _fit(
    replay: Replay,
    evidence: Evidence,
    space: ParameterSpace,
    effort: Effort,
    progress: Progress,
    limit_s: float,
) -> Fit:
    try:
        return Search(replay, evidence.used, effort, progress).run(space)
    except OutOfTime:
        if replay.clock.interrupted.is_set():
            raise KeyboardInterrupt from None
    curves = len(evidence.used)
    needed_s = _USUAL_STUDIES * (replay.setup_s + curves * effort.design_events(curves) * replay.event_s)
    remedy = f"A full fit here takes up to about {float(f'{needed_s:.1g}'):,.0f} s. " * (needed_s > limit_s)
    raise InputError(
        f"time limit: {limit_s:g} s is too short for even a first fit. {remedy}Raise --time-limit, or "
        "calibrate on part of the network."
    )


def _stop(clock: Clock) -> str:
    if clock.interrupted.is_set():
        return "interrupted"
    return "time limit" if cut_short.record_so_far() else "converged"


def _study_notes(case: Case, evidence: Evidence) -> list[str]:
    settings, notes = case.settings, []
    if any(event.measure != "gust" for event in events_of(settings)):
        notes.append(
            "The past storms are winds, so only the curves for wind are fitted. "
            "The fitted repair time and workforce hold in the study's other hazards too."
        )
    if settings.restoration.physics == "ac":
        notes.append("The fit and its CVaR use linear physics in place of AC. The fitted study keeps AC.")
    if settings.calibration is not None:
        again = set(settings.calibration.storms) & set(evidence.storms)
        notes.append("The study was already calibrated, and this fit starts from those values.")
        if again:
            notes.append("Storms that both fits use count twice, and are no blind test when left out.")
    if settings.network.source is None:
        notes.append("The network came from Python, so the fitted study needs it too.")
    return notes


def _warnings(result: Calibration, fit: Fit) -> list[str]:
    warnings = []
    if result.stop != "converged":
        cause = "The run was interrupted" if result.stop == "interrupted" else "The time limit was too short"
        effect = (
            "it used fewer simulations"
            if fit.complete
            else "the fit is unfinished and its intervals are rough"
        )
        warnings.append(f"{cause}, so {effect}. Run it again with a longer --time-limit.")
    if not fit.choice.fitted.any():
        warnings.append(
            "These storms are too few or too mild to tell any value, so nothing was changed. "
            "Add storms that put more customers out."
        )
    readings, own = result.readings, result.error_of("fitted") or 0.0
    beyond = np.maximum(readings["low"] - readings["observed"], readings["observed"] - readings["high"])
    if own > _LOOSE_FIT and (beyond > _NEAR_BAND).mean() > _MANY_READINGS:
        warnings.append(
            f"The fit misses its own curves by {own:.0%} of customers, which is more than chance "
            "explains. Look at the charts before you rely on the fitted study."
        )
    held_out, naive = result.error_of("held_out"), result.error_of("naive")
    if held_out is not None and naive is not None and naive < held_out:
        warnings.append("On the curves that were left out, the naive forecast does better than the fit.")
    strongest = result.curves.loc[result.curves["in_fit"], "observed_peak"].max()
    if strongest < 0.2:
        warnings.append(
            f"No storm put more than {strongest:.0%} of customers out, so the risk of severe storms is an "
            "extrapolation."
        )
    return warnings


def _fitted_study(result: Calibration, fit: Fit, evidence: Evidence, alternatives: Floats) -> StudyFile:
    space, unfitted = fit.space, result.parameters[~result.parameters["fitted"]]
    errors = {f"{name}_error": result.error_of(name) for name in ("held_out", "naive")}
    point, left_at = fit.choice.point, dict[str, Any]()
    for other in alternatives:
        left_at |= space.overrides(point, other)
    record = {
        "storms": evidence.storms,
        "not_fitted": unfitted["title"].tolist(),
        **{key: round(error, 4) for key, error in errors.items() if error is not None},
        "fitted": result.fitted,
        "alternatives": [space.overrides(other, point) for other in alternatives],
        "left_at": {key: value for key, value in left_at.items() if key not in result.fitted},
    }
    return space.study.with_overrides(result.fitted | space.sources(result.fitted) | {"calibration": record})
