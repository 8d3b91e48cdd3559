"""Crews, relaxed or whole, and what they bring back. Numbers refer to docs/concepts/optimisation.md."""

from collections.abc import Sequence

import numpy as np
from pyomo.environ import Binary, Block, ConstraintList, VarList, quicksum

from planner.models.event import NONE, Event, Failures, Ints, Term, Terms

_SLIVER = 1e-9


def add_relaxed_repairs(model: Block, event: Event, linking: Sequence[Term]) -> Terms:
    """Crews as a flow of work that may be split. Returns the share in which each job's asset is sound."""
    failures, periods, workforce = event.failures, event.periods, event.workforce
    model.progress, model.sound = VarList(bounds=(0, None)), VarList(bounds=(0, 1))
    model.pace, model.mended, model.soonest = ConstraintList(), ConstraintList(), ConstraintList()
    model.finishing, model.crew_capacity = ConstraintList(), ConstraintList()
    broken, workable, mendable = (
        failures.broken.tolist(),
        failures.workable.tolist(),
        failures.mendable.tolist(),
    )
    repair_h, longest_h = failures.repair_h.tolist(), periods.longest_h.tolist()
    work: Terms = [[] for _ in range(len(periods))]
    sound: Terms = []
    for own_failures in failures_by_job(failures):
        sound.append([])
        under_way_h = []
        for period in range(len(periods)):
            up = model.sound.add()
            sound[-1].append(up)
            out = [broken[failure][period] * linking[failure] for failure in own_failures]
            done = []
            for failure in own_failures:
                if workable[failure][period] > 0:
                    done.append(model.progress.add())
                    model.pace.add(done[-1] <= workable[failure][period] * linking[failure])  # (R1)
                    work[period].append(repair_h[failure] * done[-1])
            model.mended.add(quicksum([up, *out, *(-share for share in done)]) <= 1)  # (R3)
            if done:
                under_way_h.append(longest_h[period] * (1 - up - quicksum(out) + quicksum(done)))
            if any(
                mendable[failure][period] < workable[failure][period] - _SLIVER for failure in own_failures
            ):
                waiting = (
                    (broken[failure][period] - mendable[failure][period]) * linking[failure]
                    for failure in own_failures
                )
                model.soonest.add(up + quicksum(waiting) <= 1)  # (R4)
        if under_way_h:
            half_h = quicksum(
                float(failures.fastest_h[failure]) / 2 * linking[failure] for failure in own_failures
            )
            model.finishing.add(quicksum(under_way_h) >= half_h)  # (R5)
    extra = 0 if event.crew_linking == NONE else linking[event.crew_linking]
    for period, terms in enumerate(work):
        if terms:
            capacity_h = float(workforce.work_h[period]) + float(workforce.extra_work_h[period]) * extra
            model.crew_capacity.add(quicksum(terms) <= capacity_h)  # (R2)
    return sound


def add_integer_repairs(model: Block, event: Event, linking: Sequence[Term], step_h: float) -> Terms:
    """Whole crews that start on a grid of equal steps and never pause. Returns as `add_relaxed_repairs`.

    Times that lie off the grid are rounded down, so that the model never overstates the loss.
    """
    failures, periods, workforce = event.failures, event.periods, event.workforce
    model.start, model.sound = VarList(domain=Binary), VarList(bounds=(0, 1))
    model.once, model.mended, model.crew_capacity = ConstraintList(), ConstraintList(), ConstraintList()
    step_of = np.floor((periods.edges_h[:-1] - workforce.starts_h) / step_h + _SLIVER).astype(int).tolist()
    steps = max(step_of[-1] + 1, 0)
    busy: Terms = [[] for _ in range(steps)]
    finishing: Terms = []
    for failure in range(len(failures.job)):
        lasts = int(failures.fastest_h[failure] / step_h + _SLIVER)
        first = int((failures.release_h[failure] - workforce.starts_h) / step_h + _SLIVER)
        starts = {step: model.start.add() for step in range(first, steps - lasts)}
        for step, start in starts.items():
            for during in range(step, step + lasts):
                busy[during].append(start)
        if starts:
            model.once.add(quicksum(starts.values()) <= linking[failure])  # (I1)
        finishing.append([(step + lasts, start) for step, start in starts.items()])
    extra = 0 if event.crew_linking == NONE else linking[event.crew_linking]
    for terms in busy:
        if terms:
            model.crew_capacity.add(quicksum(terms) <= workforce.crews + extra)  # (I2)
    sound: Terms = []
    for own_failures in failures_by_job(failures):
        sound.append([model.sound.add() for _ in step_of])
        for period, step in enumerate(step_of):
            out = quicksum(
                float(failures.broken[failure, period]) * linking[failure] for failure in own_failures
            )
            done = quicksum(
                start for failure in own_failures for finish, start in finishing[failure] if finish <= step
            )
            model.mended.add(sound[-1][period] + out - done <= 1)  # (I3)
    return sound


def add_elements(model: Block, event: Event, linking: Sequence[Term], sound: Terms) -> Terms:
    """An element is up while all its assets are sound, and a protection zone while none has tripped it."""
    failures, periods = event.failures, range(len(event.periods))
    model.element_up, model.needs = VarList(bounds=(0, 1)), ConstraintList()
    reasons = np.bincount(
        np.concatenate([failures.job_element, failures.job_zone[failures.job_zone != NONE]]),
        minlength=failures.elements,
    )
    alone = {int(element): job for job, element in enumerate(failures.job_element) if reasons[element] == 1}
    up = [
        sound[alone[element]] if element in alone else [model.element_up.add() for _ in periods]
        for element in range(failures.elements)
    ]
    for job, own_failures in enumerate(failures_by_job(failures)):
        element, zone = failures.job_element[job], failures.job_zone[job]
        for period in periods:
            if reasons[element] > 1:
                model.needs.add(up[element][period] <= sound[job][period])  # (R6)
            if zone != NONE and failures.tripped[own_failures, period].any():
                dark = quicksum(
                    float(failures.tripped[failure, period]) * linking[failure] for failure in own_failures
                )
                model.needs.add(up[zone][period] + dark <= 1)  # (R7)
    return up


def failures_by_job(failures: Failures) -> list[list[int]]:
    """Each job's failures. The plan lets at most one of them happen."""
    own_failures: list[list[int]] = [[] for _ in failures.job_element]
    job: Ints = failures.job
    for failure, owner in enumerate(job.tolist()):
        own_failures[owner].append(failure)
    return own_failures
